import { EMPTY } from "../model/bytes.ts";
import { ALL_TIME, isAllTime, LATEST_TIMESTAMP, type TimeRange } from "../model/cell.ts";
import { badRequest, unsupported } from "../model/errors.ts";
import type { Decoded, Encodable } from "../model/protobuf.ts";
import type { Get, Scan, Selection } from "../model/query.ts";
import { FOREVER } from "../model/schema.ts";
import { decodeFilter } from "./filter-decoder.ts";
import { encodeFilter } from "./filter-encoder.ts";
import type * as pb from "./messages/client.ts";
import type * as common from "./messages/common.ts";

type Attributes = Decoded<typeof common.NameBytesPair>[];
type WireGet = Decoded<typeof pb.Get>;
type WireScan = Decoded<typeof pb.Scan>;

const RAW_ATTRIBUTE = "_raw_";

/** Ignoring these would leave data open that seems closed, or return cells that were not asked for. */
const REFUSED_ATTRIBUTES = new Map([
  ["VISIBILITY", "visibility labels"],
  ["acl", "cell ACLs"],
  ["hbase.mob.scan.ref.only", "scans of MOB references (hbase.mob.scan.ref.only)"],
]);

export function checkAttributes(attributes: Attributes): void {
  for (const { name } of attributes) {
    const feature = REFUSED_ATTRIBUTES.get(name);
    if (feature !== undefined) throw unsupported(feature);
  }
}

export const attribute = (attributes: Attributes, wanted: string): Buffer | undefined =>
  attributes.length === 0 ? undefined : attributes.find(({ name }) => name === wanted)?.value;

export function decodeTimeRange(range: Decoded<typeof common.TimeRange> | undefined): TimeRange {
  if (range === undefined) return ALL_TIME;
  const { from = 0n, to = LATEST_TIMESTAMP } = range;
  if (from < 0n || to < from) throw badRequest(`invalid time range from ${from} to ${to}`);
  return from === 0n && to === LATEST_TIMESTAMP ? ALL_TIME : { from, to };
}

export const encodeTimeRange = (range: TimeRange): TimeRange | undefined => (isAllTime(range) ? undefined : range);

/** Java sends "not set" as zero or as a negative int in an unsigned field. */
const positive = (value: number | undefined): number | undefined => (value && value <= FOREVER ? value : undefined);

function decodeSelection(wire: WireGet | WireScan): Selection {
  checkAttributes(wire.attribute);
  return {
    columns: wire.column.map(({ family, qualifier }) => ({ family, qualifiers: qualifier })),
    filter: wire.filter && decodeFilter(wire.filter),
    timeRange: decodeTimeRange(wire.timeRange),
    familyTimeRanges: wire.familyTimeRange.map(({ family, timeRange }) => ({
      family,
      timeRange: decodeTimeRange(timeRange),
    })),
    maxVersions: wire.maxVersions ?? 1,
    storeLimit: wire.storeLimit === 0 ? 0 : positive(wire.storeLimit),
    storeOffset: positive(wire.storeOffset) ?? 0,
    raw: Boolean(attribute(wire.attribute, RAW_ATTRIBUTE)?.[0]),
    loadFamiliesOnDemand: wire.loadFamiliesOnDemand,
  };
}

function encodeSelection(selection: Selection): Encodable<typeof pb.Scan> & Omit<Encodable<typeof pb.Get>, "row"> {
  return {
    column: selection.columns.map(({ family, qualifiers }) => ({ family, qualifier: qualifiers })),
    attribute: selection.raw ? [{ name: RAW_ATTRIBUTE, value: Buffer.of(0xff) }] : [],
    filter: selection.filter && encodeFilter(selection.filter),
    timeRange: encodeTimeRange(selection.timeRange),
    familyTimeRange: selection.familyTimeRanges,
    maxVersions: Math.min(selection.maxVersions, FOREVER),
    storeLimit: selection.storeLimit,
    storeOffset: selection.storeOffset || undefined,
    loadFamiliesOnDemand: selection.loadFamiliesOnDemand,
  };
}

export function decodeGet(wire: WireGet): Get {
  return Object.assign(decodeSelection(wire), { row: wire.row, existenceOnly: wire.existenceOnly ?? false });
}

export function encodeGet(get: Get): Encodable<typeof pb.Get> {
  return { ...encodeSelection(get), row: get.row, existenceOnly: get.existenceOnly || undefined };
}

export function decodeScan(wire: WireScan): Scan {
  const { startRow = EMPTY, stopRow = EMPTY, maxResultSize = 0n } = wire;
  return Object.assign(decodeSelection(wire), {
    startRow,
    includeStartRow: wire.includeStartRow ?? true,
    stopRow,
    // Clients that predate inclusive bounds ask for one row with equal bounds.
    includeStopRow: wire.includeStopRow ?? (stopRow.length > 0 && stopRow.equals(startRow)),
    reversed: wire.reversed ?? false,
    batch: positive(wire.batchSize),
    allowPartialResults: wire.allowPartialResults ?? false,
    caching: positive(wire.caching),
    maxResultBytes: maxResultSize > 0n ? Number(maxResultSize) : undefined,
    cacheBlocks: wire.cacheBlocks ?? true,
  });
}

export function encodeScan(scan: Scan): Encodable<typeof pb.Scan> {
  return {
    ...encodeSelection(scan),
    startRow: scan.startRow,
    includeStartRow: scan.includeStartRow,
    stopRow: scan.stopRow,
    includeStopRow: scan.includeStopRow,
    reversed: scan.reversed,
    batchSize: scan.batch,
    allowPartialResults: scan.allowPartialResults,
    caching: scan.caching,
    maxResultSize: scan.maxResultBytes === undefined ? undefined : BigInt(scan.maxResultBytes),
    cacheBlocks: scan.cacheBlocks,
  };
}
