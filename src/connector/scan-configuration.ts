import { parseSerializedScan } from "../client/serialized-scan.ts";
import { type Configuration, countSetting, setting, wholeNumber } from "../client/site-configuration.ts";
import type { ScanOptions } from "../client/types.ts";
import { fromStringBinary } from "../model/bytes.ts";
import { SetupError } from "../model/errors.ts";
import { isTrue } from "../model/schema.ts";

const SCAN = "hbase.mapreduce.scan";
/** What may follow it. A misspelt bound would otherwise widen the scan in silence; caching and batching lose no cell. */
const PIECES =
  /^(row\.(start|stop)|columns|column\.family|timestamp|timerange\.(start|end)|maxversions|cach.*|batch.*)$/;

/** The scan that HBase's keys describe. A serialised one overrides all the others. */
export function scanOf(configuration: Configuration): ScanOptions {
  const serialized = setting(configuration, SCAN, parseSerializedScan);
  if (serialized) return serialized;

  const unknown = Object.keys(configuration).find(
    (key) => key.startsWith(`${SCAN}.`) && !PIECES.test(key.slice(SCAN.length + 1)),
  );
  if (unknown) throw new SetupError(`${unknown} is not one of TableInputFormat's keys.`);

  const read = <T>(name: string, parse: (text: string) => T): T | undefined =>
    setting(configuration, `${SCAN}.${name}`, parse);
  const count = (name: string): number | undefined => countSetting(configuration, `${SCAN}.${name}`);
  const list = (name: string, separator: RegExp): string[] =>
    read(name, (text) => text.split(separator).filter(Boolean)) ?? [];
  const from = read("timerange.start", wholeNumber);
  const to = read("timerange.end", wholeNumber);
  if ((from === undefined) !== (to === undefined)) {
    throw new SetupError(`Set both ${SCAN}.timerange.start and ${SCAN}.timerange.end, or neither.`);
  }
  const startRow = read("row.start", fromStringBinary);
  const stopRow = read("row.stop", fromStringBinary);
  return {
    startRow,
    stopRow,
    // As in HBase, equal bounds mean that one row.
    includeStopRow: stopRow !== undefined && startRow?.equals(stopRow),
    columns: [...list("columns", /\s+/), ...list("column.family", /\s*,\s*/)],
    ...(from === undefined ? { timestamp: read("timestamp", wholeNumber) } : { timeRange: { from, to } }),
    versions: count("maxversions"),
    caching: count("cachedrows"),
    batch: count("batchsize"),
    cacheBlocks: read("cacheblocks", isTrue) ?? false,
  };
}
