import { parseSerializedScan } from "../client/serialized-scan.ts";
import { type Configuration, countSetting, setting, wholeNumber } from "../client/site-configuration.ts";
import type { ScanOptions } from "../client/types.ts";
import { fromStringBinary } from "../model/bytes.ts";
import { SetupError } from "../model/errors.ts";
import { isTrue } from "../model/schema.ts";

const SCAN = "hbase.mapreduce.scan";

/** The scan that HBase's keys describe. A serialised one overrides all the others. */
export function scanOf(configuration: Configuration): ScanOptions {
  const serialized = setting(configuration, SCAN, parseSerializedScan);
  if (serialized) return serialized;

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
  return {
    startRow: read("row.start", fromStringBinary),
    stopRow: read("row.stop", fromStringBinary),
    columns: [...list("columns", /\s+/), ...list("column.family", /\s*,\s*/)],
    ...(from === undefined ? { timestamp: read("timestamp", wholeNumber) } : { timeRange: { from, to } }),
    versions: count("maxversions"),
    caching: count("cachedrows"),
    batch: count("batchsize"),
    cacheBlocks: read("cacheblocks", isTrue) ?? false,
  };
}
