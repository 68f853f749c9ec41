import { type Bytes, compareBytes, EMPTY, prefixEnd, toBytes } from "../model/bytes.ts";
import { badRequest } from "../model/errors.ts";
import type { Filter } from "../model/filter.ts";
import type { FamilySelection, Get, Scan, Selection } from "../model/query.ts";
import { runSteps, Slice } from "../model/slices.ts";
import { encodeAhead } from "../protocol/filter-encoder.ts";
import { CALL_OPTIONS, checkOptions, toColumn, toCount, toRowKey, toTimeRange, toTimestamp } from "./arguments.ts";
import type { Column, ReadOptions, ScanOptions } from "./types.ts";

// From callers' options to the model's gets and scans.

const DEFAULT_RESULT_BYTES = 2 * 1024 * 1024;

const READ_OPTIONS = [
  "columns",
  "versions",
  "timestamp",
  "timeRange",
  "familyTimeRanges",
  "filter",
  "familyLimit",
  "familyOffset",
  ...CALL_OPTIONS,
];
const SCAN_OPTIONS = [
  "startRow",
  "stopRow",
  "includeStartRow",
  "includeStopRow",
  "prefix",
  "reversed",
  "limit",
  "raw",
  "batch",
  "partialRows",
  "caching",
  "maxResultBytes",
  "cacheBlocks",
  ...READ_OPTIONS,
];

export function toGet(key: Bytes, options: ReadOptions, existenceOnly = false): Get {
  checkOptions(options, READ_OPTIONS, "get");
  return Object.assign(toSelection(options, false), { row: toRowKey(key), existenceOnly });
}

export function toScan(options: ScanOptions): Scan {
  checkOptions(options, SCAN_OPTIONS, "scan");
  const { reversed = false, prefix } = options;
  let start = { row: toBytes(options.startRow ?? EMPTY), included: options.includeStartRow ?? true };
  let stop = { row: toBytes(options.stopRow ?? EMPTY), included: options.includeStopRow ?? false };
  if (prefix !== undefined) {
    const low = { row: toBytes(prefix), included: true };
    const high = { row: prefixEnd(low.row), included: false };
    start = reversed ? tighter(start, high, -1) : tighter(start, low, 1);
    stop = reversed ? tighter(stop, low, 1) : tighter(stop, high, -1);
  }
  return {
    ...toSelection(options, options.raw ?? false),
    startRow: start.row,
    includeStartRow: start.included || start.row.length === 0,
    stopRow: stop.row,
    includeStopRow: stop.included && stop.row.length > 0,
    reversed,
    batch: toCount(options.batch, "batch"),
    allowPartialResults: options.partialRows ?? false,
    caching: toCount(options.caching, "caching"),
    maxResultBytes: toCount(options.maxResultBytes, "maxResultBytes") ?? DEFAULT_RESULT_BYTES,
    cacheBlocks: options.cacheBlocks ?? true,
  };
}

/** For a filter that will not change and may have megabytes, which a read would encode without a pause. */
export async function prepareFilter(filter: Filter): Promise<Filter> {
  const slice = new Slice();
  await runSteps(encodeAhead(filter, slice), slice);
  return filter;
}

interface Bound {
  readonly row: Buffer;
  readonly included: boolean;
}

/** The one of two bounds that lets fewer rows through. `inwards` is 1 for lower bounds and -1 for upper ones. */
function tighter(a: Bound, b: Bound, inwards: 1 | -1): Bound {
  if (a.row.length === 0) return b;
  if (b.row.length === 0) return a;
  const order = compareBytes(a.row, b.row) * inwards;
  return order > 0 || (order === 0 && !a.included) ? a : b;
}

function toSelection(options: ReadOptions, raw: boolean): Selection {
  const { timestamp, timeRange } = options;
  if (timestamp !== undefined && timeRange !== undefined) throw badRequest("Give a timestamp or a timeRange, not both");
  return {
    columns: toFamilies(options.columns ?? []),
    // The encoder takes strings wherever it takes bytes.
    filter: options.filter as Filter | undefined,
    timeRange: toTimeRange(timestamp === undefined ? timeRange : { from: timestamp, to: toTimestamp(timestamp) + 1n }),
    familyTimeRanges: Object.entries(options.familyTimeRanges ?? {}).map(([family, span]) => ({
      family: toBytes(family),
      timeRange: toTimeRange(span),
    })),
    maxVersions: toCount(options.versions, "versions") ?? 1,
    storeLimit: toCount(options.familyLimit, "familyLimit", 0),
    storeOffset: toCount(options.familyOffset, "familyOffset", 0) ?? 0,
    raw,
  };
}

interface Selected {
  readonly family: Buffer;
  readonly qualifiers: Buffer[];
  whole: boolean;
}

/** A whole family takes in any of its columns that are named beside it. */
function toFamilies(columns: readonly Column[]): FamilySelection[] {
  if (!Array.isArray(columns)) throw badRequest('columns must be a list, such as ["family:qualifier"]');
  const families = new Map<string, Selected>();
  let selected: Selected | undefined;
  for (const column of columns) {
    const { family, qualifier } = toColumn(column);
    // The columns of a long list mostly share a family, and comparing it is far quicker than looking it up.
    if (selected === undefined || compareBytes(selected.family, family) !== 0) {
      const name = family.toString("latin1");
      selected = families.get(name) ?? { family, qualifiers: [], whole: false };
      families.set(name, selected);
    }
    if (qualifier === undefined) selected.whole = true;
    else selected.qualifiers.push(qualifier);
  }
  return [...families.values()].map(({ family, qualifiers, whole }) => ({
    family,
    qualifiers: whole ? [] : qualifiers,
  }));
}
