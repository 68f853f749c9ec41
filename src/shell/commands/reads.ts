import type { Row } from "../../client/row.ts";
import type { ScanMetrics } from "../../client/scanner.ts";
import type { ScanOptions } from "../../client/types.ts";
import { toStringBinary } from "../../model/bytes.ts";
import type { Filter } from "../../model/filter.ts";
import { unescapedBytes } from "../java/bytes.ts";
import { readableKey } from "../output/readable.ts";
import type { Arguments } from "../ruby/arguments.ts";
import { toText } from "../ruby/inspect.ts";
import { flatten, RubyHash, type Value } from "../ruby/values.ts";
import { cellView } from "./cell-view.ts";
import { type Commands, type Context, MANY } from "./command.ts";
import { asBytes, asFlag, Options, tableName } from "./options.ts";
import { explainRead, type Selection, scanOf, selectionOf } from "./read-options.ts";

const DEFAULT_COUNT_INTERVAL = 1000;
/** Few enough that the first rows, and the progress of a count, show at once. */
const DEFAULT_ROWS_PER_CALL = 5000;

/**
 * Visits a scan's rows in pieces, so that no row has to fit in memory. The first piece of a row comes with the row's
 * number. As in HBase, a user who asks for pieces has each of them counted.
 */
async function visit(
  context: Context,
  table: string,
  scan: ScanOptions,
  take: (piece: Row, number: number | undefined) => void,
): Promise<{ rows: number; metrics: ScanMetrics }> {
  const { client, signal } = context;
  const countsPieces = scan.batch !== undefined || scan.partialRows === true;
  const scanner = client
    .table(table)
    .scan({ ...scan, caching: scan.caching ?? DEFAULT_ROWS_PER_CALL, partialRows: scan.batch === undefined, signal });
  let rows = 0;
  let lastKey: Buffer | undefined;
  for await (const piece of scanner) {
    take(piece, countsPieces || !lastKey?.equals(piece.key) ? ++rows : undefined);
    lastKey = piece.key;
    await context.pace();
  }
  return { rows, metrics: scanner.metrics };
}

function showMetrics({ report }: Context, metrics: ScanMetrics, wanted: string[]): void {
  const all = {
    BYTES_IN_RESULTS: metrics.bytes,
    REGIONS_SCANNED: metrics.regions,
    ROWS_FILTERED: metrics.rowsFiltered,
    ROWS_SCANNED: metrics.rowsScanned,
    RPC_CALLS: metrics.calls,
    RPC_RETRIES: metrics.retries,
  };
  const shown = Object.entries(all).filter(([name]) => wanted.length === 0 || wanted.includes(name));
  report.say("", "METRIC  VALUE", ...shown.map(([name, value]) => ` ${name} ${value}`));
  for (const name of wanted) if (!Object.hasOwn(all, name)) report.hint(`The metric ${name} is not measured.`);
}

/** A key that was copied from a listing has `\xNN` in it, which single quotes leave as four characters. */
async function getPasted(context: Context, table: string, key: Buffer, selection: Selection): Promise<Row | undefined> {
  const { client, report, signal } = context;
  const meant = unescapedBytes(key);
  const row = meant.equals(key) ? undefined : await client.table(table).get(meant, { ...selection, signal });
  if (row === undefined) return undefined;
  // A script's output must stay as HBase's, so only a person is shown the row.
  const shown = report.out.isTerminal;
  const found = `${shown ? "here" : "there"} is the row "${readableKey(meant)}"`;
  report.hint(`Escapes need double quotes. No row has this text as its key, but ${found}.`);
  return shown ? row : undefined;
}

async function get(context: Context, args: Arguments): Promise<void> {
  const { client, report, signal } = context;
  const table = tableName(args);
  const key = asBytes(args.any());
  const rest = args.rest();
  const options = new Options(rest.at(-1) instanceof RubyHash ? rest.pop() : null);
  const listing = report.cells({ command: "get", maxLength: options.positive("MAXLENGTH") });
  const selection = selectionOf(report, options, rest);
  const view = cellView(table, options, selection.columns);
  const row =
    (await client.table(table).get(key, { ...selection, signal })) ?? (await getPasted(context, table, key, selection));
  listing.add(row?.cells.map(view) ?? []);
  listing.flush();
  report.total(row ? 1 : 0);
  explainRead(context, options, selection);
}

async function scan(context: Context, args: Arguments): Promise<void> {
  const { report, signal } = context;
  const table = tableName(args);
  const options = new Options(args.optional());
  const raw = options.read("RAW", asFlag);
  const listing = report.cells({ command: "scan", maxLength: options.positive("MAXLENGTH"), raw });
  const wanted = { ...scanOf(context, options), raw };
  const view = cellView(table, options, wanted.columns);
  const named = options.read("METRICS", (names) => flatten([names]).map(toText));
  const metricNames = options.read("ALL_METRICS", asFlag) ? (named ?? []) : named;
  // What arrived before a failure or Ctrl-C is shown ahead of it.
  let hasCells = false;
  const release = (): void => {
    if (hasCells) listing.flush();
  };
  signal.addEventListener("abort", release);
  const { rows, metrics } = await visit(context, table, wanted, (piece) => {
    listing.add(piece.cells.map(view));
    hasCells = true;
  }).finally(() => {
    signal.removeEventListener("abort", release);
    release();
  });
  listing.flush();
  report.total(rows);
  if (metricNames) showMetrics(context, metrics, metricNames);
  explainRead(context, options, wanted);
}

async function count(context: Context, args: Arguments): Promise<Value> {
  const { report } = context;
  const table = tableName(args);
  const given = args.optional();
  const options = new Options(typeof given === "bigint" ? new RubyHash([["INTERVAL", given]]) : given);
  const interval = options.positive("INTERVAL") ?? DEFAULT_COUNT_INTERVAL;
  const wanted = scanOf(context, options);
  // A filter of the user's must see every cell. HBase's shell shows it only the start of a row, and miscounts.
  const filters: Filter[] = [wanted.filter ?? { type: "FirstKeyOnlyFilter" }, { type: "KeyOnlyFilter" }];
  const filter: Filter = { type: "FilterList", operator: "MUST_PASS_ALL", filters };
  const keysOnly = { ...wanted, filter, cacheBlocks: wanted.cacheBlocks ?? false };
  const { rows } = await visit(context, table, keysOnly, ({ key }, number) => {
    if (number === undefined || number % interval !== 0) return;
    report.progress(`Current count: ${number}, row: ${toStringBinary(key)}`);
  });
  report.answer([`${rows} row(s)`], [{ count: rows }]);
  explainRead(context, options, wanted);
  return BigInt(rows);
}

export const READ_COMMANDS: Commands = {
  get: {
    parameters: "'TABLE', 'ROW'[, 'COLUMN', ...][, {options}]",
    arity: [2, MANY],
    about: `Shows one row. A column is 'family', 'family:qualifier' or 'family:qualifier:toLong'.
Options: COLUMN or COLUMNS, VERSIONS, TIMESTAMP, TIMERANGE, FILTER, FORMATTER, MAXLENGTH.`,
    examples: [
      "'student', 'ann'",
      "'student', 'ann', 'info:name', 'info:visits:toLong'",
      "'student', 'ann', {COLUMN => 'info:age', VERSIONS => 3}",
      `'student', "key\\x00\\xFF"`,
    ],
    run: get,
  },
  scan: {
    parameters: "'TABLE'[, {options}]",
    arity: [1, 2],
    about: `Shows a table's rows in key order. Ctrl-C stops it. See also help 'filters'.
Which rows: STARTROW, STOPROW (left out), ROWPREFIXFILTER, LIMIT, REVERSED, FILTER.
Which cells: COLUMNS, VERSIONS, TIMESTAMP, TIMERANGE, RAW (delete markers too).
How to show them: FORMATTER, MAXLENGTH, ALL_METRICS, METRICS.
How to fetch them: BATCH, CACHE, CACHE_BLOCKS, MAX_RESULT_SIZE, ALLOW_PARTIAL_RESULTS.`,
    examples: [
      "'student', {LIMIT => 10}",
      "'student', {STARTROW => 'a', STOPROW => 'c', COLUMNS => ['info:name', 'info:visits:toLong']}",
      `'student', {FILTER => "ValueFilter(=, 'substring:ann')"}`,
    ],
    run: scan,
  },
  count: {
    parameters: "'TABLE'[, {options}]",
    arity: [1, 2],
    about: "Counts rows. It takes the options of scan, and shows its progress every INTERVAL rows (1000).",
    examples: ["'student'", `'student', {INTERVAL => 100000, FILTER => "PrefixFilter('a')"}`],
    run: count,
  },
};
