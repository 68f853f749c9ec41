// From the options of get, scan and count to those of the client.
import type { ReadOptions, ScanOptions } from "../../client/types.ts";
import { unsupported } from "../../model/errors.ts";
import type { Filter } from "../../model/filter.ts";
import { asFilter } from "../java/filters.ts";
import { readableKey } from "../output/readable.ts";
import type { Report } from "../output/report.ts";
import { wrongType } from "../ruby/arguments.ts";
import { flatten, type Value } from "../ruby/values.ts";
import { type ColumnSpec, columnName, FORMATTERS_HINT, parseColumn } from "./columns.ts";
import type { Context } from "./command.ts";
import { asBytes, asFlag, asWhole, type Options } from "./options.ts";

export type Selection = Omit<ReadOptions, "columns" | "filter"> & { columns: ColumnSpec[]; filter: Filter | undefined };

function asTimeRange(value: Value, name: string): { from: bigint; to: bigint } {
  if (!Array.isArray(value) || value.length !== 2) throw wrongType(`[from, to] for ${name}`, value);
  return { from: asWhole(value[0] ?? null, name), to: asWhole(value[1] ?? null, name) };
}

export function selectionOf(report: Report, options: Options, moreColumns: Value[] = []): Selection {
  options.takeCommon();
  // With one copy of each region, and no read that sees half a write, these change no answer.
  options.take("CONSISTENCY", "ISOLATION_LEVEL", "READ_TYPE");
  if (options.positive("REGION_REPLICA_ID")) throw unsupported("region replicas (REGION_REPLICA_ID)");
  const timeRange = options.read("TIMERANGE", asTimeRange);
  const timestamp = options.read("TIMESTAMP", asWhole);
  if (timeRange && timestamp !== undefined) report.hint("As in HBase, TIMERANGE replaces TIMESTAMP.");
  const [many, one] = [options.take("COLUMNS"), options.take("COLUMN")];
  if (many !== undefined && one !== undefined) report.hint("COLUMNS replaces COLUMN; list all the columns in one.");
  const columns = flatten([moreColumns, many ?? one ?? []]);
  return {
    columns: columns.filter((column) => column !== null).map(parseColumn),
    filter: options.read("FILTER", asFilter),
    versions: options.positive("VERSIONS"),
    ...(timeRange ? { timeRange } : { timestamp }),
  };
}

export function scanOf({ report }: Context, options: Options): Omit<ScanOptions, keyof Selection> & Selection {
  const startRow = options.read("STARTROW", asBytes);
  const stopRow = options.read("STOPROW", asBytes);
  const prefix = options.read("ROWPREFIXFILTER", asBytes);
  const reversed = options.read("REVERSED", asFlag);
  if (prefix && (startRow || stopRow)) {
    report.hint("As in HBase, ROWPREFIXFILTER replaces STARTROW and STOPROW.");
  } else if (startRow?.length && stopRow?.length && startRow.compare(stopRow) === (reversed ? -1 : 1)) {
    const bound = reversed ? "upper bound with" : "lower bound without";
    report.hint(`STARTROW must be the ${bound} REVERSED => true. Keys compare as bytes.`);
  }
  // As in HBase, a scan from a row to the same row returns that row.
  const includeStopRow = stopRow !== undefined && startRow?.equals(stopRow);
  return {
    ...selectionOf(report, options),
    ...(prefix ? { prefix } : { startRow, stopRow, includeStopRow }),
    reversed,
    limit: options.positive("LIMIT"),
    raw: options.read("RAW", asFlag),
    batch: options.positive("BATCH"),
    partialRows: options.read("ALLOW_PARTIAL_RESULTS", asFlag),
    caching: options.positive("CACHE"),
    maxResultBytes: options.positive("MAX_RESULT_SIZE"),
    cacheBlocks: options.read("CACHE_BLOCKS", asFlag),
  };
}

function partsOf(filter: Filter): Filter[] {
  if (filter.type === "FilterList") return filter.filters.flatMap(partsOf);
  return "filter" in filter ? partsOf(filter.filter) : [filter];
}

function explainMisspeltFormatters(report: Report, columns: readonly ColumnSpec[]): void {
  for (const { qualifier } of columns) {
    const suffix = /:(to[A-Z]\w*)$/.exec(qualifier?.toString("latin1") ?? "")?.[1];
    if (suffix) report.hint(`${suffix} was read as part of the qualifier. ${FORMATTERS_HINT}`);
  }
}

function explainUnseenColumns(report: Report, columns: readonly ColumnSpec[], filter: Filter): void {
  for (const part of partsOf(filter)) {
    if (!("family" in part)) continue;
    const selects = ({ family, qualifier }: ColumnSpec): boolean =>
      family.equals(part.family) && (qualifier?.equals(part.qualifier) ?? true);
    if (columns.some(selects)) continue;
    const name = readableKey(columnName(part));
    const passes = part.type.startsWith("Single") && !("filterIfMissing" in part && part.filterIfMissing);
    report.hint(
      `${part.type} tests ${name}, which COLUMNS does not select. It never sees that column, ` +
        `so ${passes ? "every" : "no"} row passes it. Add '${name}' to COLUMNS.`,
    );
  }
}

/** Says which options had no effect, and which columns the filter tests without ever seeing them. */
export function explainRead({ report }: Context, options: Options, { columns, filter }: Selection): void {
  for (const name of options.left()) report.hint(`${name} is not an option of this command, and was ignored.`);
  explainMisspeltFormatters(report, columns);
  if (filter && columns.length > 0) explainUnseenColumns(report, columns, filter);
}
