import { toColumn } from "../../client/arguments.ts";
import { prepareFilter } from "../../client/reads.ts";
import type { ReadOptions } from "../../client/types.ts";
import { EMPTY } from "../../model/bytes.ts";
import type { Filter } from "../../model/filter.ts";
import { parseInSteps } from "../../model/filter-language.ts";
import { FOREVER } from "../../model/schema.ts";
import { runSteps, Slice } from "../../model/slices.ts";
import { Cursor } from "../cursor.ts";
import { inSlices, mapped } from "../pace.ts";
import { readMany } from "../read-many.ts";
import { positive } from "../scans.ts";
import { binary, i32, i64, list, type Struct, struct, type Type, type Value } from "./declarations.ts";
import { type Context, checkAttributes, given, illegalArgument, type Method, method, tableOf } from "./method.ts";
import { RowResults, rowResults } from "./row-results.ts";
import { Attributes as attributes, Columns as columns, TCell, TScan } from "./structs.ts";

// Most of these methods are one call with fewer or more of its parameters, whose places differ from one to the next.

const INVALID_SCANNER = "scanner ID is invalid";

// The types of the parameters, under their names, so that a method's struct reads as its signature.
const [table, row, column, startRow, stopRow, prefix] = [binary, binary, binary, binary, binary, binary];
const rows = list(binary);
const [timestamp, versions] = [i64, i32];

type Read = Struct<{
  table: typeof binary;
  row: typeof binary;
  rows: typeof rows;
  column: typeof binary;
  columns: typeof columns;
  timestamp: typeof i64;
  versions: typeof i32;
  attributes: typeof attributes;
}>;
type ScanRead = Read & Value<typeof TScan> & { prefix?: Buffer };

/** A read's timestamp is the end of its time range, and so is left out. */
async function optionsOf(read: Read): Promise<ReadOptions> {
  checkAttributes(read.attributes);
  return {
    columns: read.column ? [read.column] : read.columns && (await inSlices(mapped(read.columns, toColumn))),
    versions: read.versions,
    timeRange: read.timestamp === undefined ? undefined : { to: read.timestamp },
  };
}

const getCells = (parameters: Type<Read>): Method =>
  method(parameters, list(TCell), async (context, read) => {
    const found = await tableOf(context, read.table).get(given(read.row, "row"), await optionsOf(read));
    return found?.views ?? [];
  });

const getRow = (parameters: Type<Read>): Method =>
  method(parameters, RowResults, async (context, read) => {
    const found = await tableOf(context, read.table).get(given(read.row, "row"), await optionsOf(read));
    return rowResults(found ? [[found]] : []);
  });

const getRows = (parameters: Type<Read>): Method =>
  method(parameters, RowResults, async (context, read) => {
    const options = await optionsOf(read);
    const { rows: items = [], columns = [] } = read;
    const columnsAsked = items.length * columns.length;
    return rowResults(
      readMany(tableOf(context, read.table), { items, getOf: (row) => ({ row, options }), columnsAsked }),
    );
  });

async function filterOf(text: Buffer): Promise<Filter> {
  const slice = new Slice();
  return prepareFilter(await runSteps(parseInSteps(text, slice), slice));
}

async function openScanner(context: Context, read: ScanRead): Promise<number> {
  const { filterString = EMPTY, sortColumns = false } = read;
  const cursor = new Cursor(tableOf(context, read.table), {
    ...(await optionsOf(read)),
    startRow: read.startRow,
    stopRow: read.stopRow,
    prefix: read.prefix,
    reversed: read.reversed,
    filter: filterString.length > 0 ? await filterOf(filterString) : undefined,
    caching: positive(read.caching),
    batch: positive(read.batchSize),
    cacheBlocks: read.cacheBlocks,
  });
  // Ids are positive 32-bit numbers, and start over at the largest.
  context.lastScannerId = (context.lastScannerId % FOREVER) + 1;
  context.scanners.add(context.lastScannerId, { cursor, sortColumns });
  return context.lastScannerId;
}

const scannerOpen = (parameters: Type<ScanRead>): Method => method(parameters, i32, openScanner);

/** Clients take a short page for the last, so every other page is full, however large its rows are. */
const scannerGet = (parameters: Type<{ id?: number; count?: number }>): Method =>
  method(
    parameters,
    RowResults,
    async ({ scanners }, { id = 0, count = 1 }, call) => {
      const scanner = scanners.use(id);
      if (scanner === undefined) throw illegalArgument(INVALID_SCANNER);
      if (count < 0) throw illegalArgument(`The number of rows cannot be negative, as ${count} is`);
      call.cursor = scanner.cursor;
      return rowResults(scanner.cursor.take(count), scanner.sortColumns);
    },
    "IllegalArgument",
  );

export const READ_METHODS: Record<string, Method> = {
  get: getCells(struct({ table, row, column, attributes })),
  getVer: getCells(struct({ table, row, column, versions, attributes })),
  getVerTs: getCells(struct({ table, row, column, timestamp, versions, attributes })),

  getRow: getRow(struct({ table, row, attributes })),
  getRowTs: getRow(struct({ table, row, timestamp, attributes })),
  getRowWithColumns: getRow(struct({ table, row, columns, attributes })),
  getRowWithColumnsTs: getRow(struct({ table, row, columns, timestamp, attributes })),

  getRows: getRows(struct({ table, rows, attributes })),
  getRowsTs: getRows(struct({ table, rows, timestamp, attributes })),
  getRowsWithColumns: getRows(struct({ table, rows, columns, attributes })),
  getRowsWithColumnsTs: getRows(struct({ table, rows, columns, timestamp, attributes })),

  scannerOpen: scannerOpen(struct({ table, startRow, columns, attributes })),
  scannerOpenTs: scannerOpen(struct({ table, startRow, columns, timestamp, attributes })),
  scannerOpenWithStop: scannerOpen(struct({ table, startRow, stopRow, columns, attributes })),
  scannerOpenWithStopTs: scannerOpen(struct({ table, startRow, stopRow, columns, timestamp, attributes })),
  scannerOpenWithPrefix: scannerOpen(struct({ table, prefix, columns, attributes })),
  scannerOpenWithScan: method(struct({ table, scan: TScan, attributes }), i32, (context, { scan, ...rest }) =>
    openScanner(context, { ...rest, ...scan }),
  ),

  scannerGet: scannerGet(struct({ id: i32 })),
  scannerGetList: scannerGet(struct({ id: i32, count: i32 })),
  scannerClose: method(
    struct({ id: i32 }),
    undefined,
    async ({ scanners }, { id = 0 }) => {
      if (!scanners.close(id)) throw illegalArgument(INVALID_SCANNER);
    },
    "IllegalArgument",
  ),
};
