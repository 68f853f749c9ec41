import type { Scanner } from "../client/scanner.ts";
import type { Table } from "../client/table.ts";
import type { CallOptions, ScanOptions } from "../client/types.ts";
import { toBytes } from "../model/bytes.ts";

// What a scan's options mean in HBase's gateways, where that differs from the client.

/** The client decodes a page at once. A caller's own `caching` changes no answer, so it is held to this too. */
const MAX_ROWS_PER_PAGE = 2000;

/** A count of rows or cells, for which clients send 0 or -1 to mean no limit. */
export const positive = (count = 0): number | undefined => (count > 0 ? count : undefined);

/** A scan that stops where it starts is one of that row, unless it says to leave the stop row out. */
export function openScan(table: Table, options: ScanOptions & CallOptions): Scanner {
  const { startRow = "", stopRow = "", includeStopRow } = options;
  const caching = Math.min(options.caching ?? Infinity, MAX_ROWS_PER_PAGE);
  return table.scan({
    ...options,
    caching,
    includeStopRow: includeStopRow ?? toBytes(startRow).equals(toBytes(stopRow)),
  });
}
