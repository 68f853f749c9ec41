import { badRequest } from "../model/errors.ts";
import { Scan } from "../protocol/messages/client.ts";
import { decodeScan } from "../protocol/query-codec.ts";
import type { Column, ScanOptions } from "./types.ts";

/** Reads a Scan as Java's `TableMapReduceUtil.convertScanToString` writes it: the message, in base64. */
export function parseSerializedScan(base64: string): ScanOptions {
  if (!/^[\w+/\s-]*[=\s]*$/.test(base64)) throw badRequest("it is not base64");
  const scan = decodeScan(Scan.decode(Buffer.from(base64, "base64")));
  // When a server loads the families is left to it.
  const { loadFamiliesOnDemand: _, ...asked } = scan;
  const { columns, familyTimeRanges, maxVersions, storeLimit, storeOffset, allowPartialResults, ...alike } = asked;
  return {
    ...alike,
    columns: columns.flatMap(({ family, qualifiers }): Column[] =>
      qualifiers.length === 0 ? [{ family }] : qualifiers.map((qualifier) => ({ family, qualifier })),
    ),
    familyTimeRanges: Object.fromEntries(familyTimeRanges.map(({ family, timeRange }) => [family, timeRange])),
    versions: maxVersions,
    familyLimit: storeLimit,
    familyOffset: storeOffset,
    partialRows: allowPartialResults,
  };
}
