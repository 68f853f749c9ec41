import type { ReadOptions } from "../../client/types.ts";
import { EMPTY } from "../../model/bytes.ts";
import type { Cell } from "../../model/cell.ts";
import { badRequest } from "../../model/errors.ts";
import { parseFilter } from "../../model/filter-language.ts";
import { FOREVER } from "../../model/schema.ts";
import { columnName } from "../columns.ts";
import { Cursor, type RowCells } from "../cursor.ts";
import { readMany } from "../read-many.ts";
import { positive } from "../scans.ts";
import { binary, i32, i64, list, type Struct, struct, type Type, type Value } from "./declarations.ts";
import { type Context, checkAttributes, given, illegalArgument, type Method, method, tableOf } from "./method.ts";
import { Attributes as attributes, TCell, TRowResult, TScan } from "./structs.ts";

// Most of these methods are one call with fewer or more of its parameters, whose places differ from one to the next.

/** A scanner's reply ends after the row that passes this, however many were asked for. */
const MAX_SCAN_REPLY_BYTES = 64 * 1024 * 1024;
const MAX_ROWS_REPLY_BYTES = 256 * 1024 * 1024;
/** About what a cell takes in a reply besides its qualifier and value, so that small cells reach these limits too. */
const CELL_OVERHEAD_BYTES = 32;
const INVALID_SCANNER = "scanner ID is invalid";

// The types of the parameters, under their names, so that a method's struct reads as its signature.
const [table, row, column, startRow, stopRow, prefix] = [binary, binary, binary, binary, binary, binary];
const [rows, columns] = [list(binary), list(binary)];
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
function optionsOf(read: Read): ReadOptions {
  checkAttributes(read.attributes);
  return {
    columns: read.column ? [read.column] : read.columns,
    versions: read.versions,
    timeRange: read.timestamp === undefined ? undefined : { to: read.timestamp },
  };
}

const bytesOf = ({ key, cells }: RowCells): number =>
  cells.reduce((sum, { qualifier, value }) => sum + CELL_OVERHEAD_BYTES + qualifier.length + value.length, key.length);

function resultOf({ key, cells }: RowCells, sortColumns = false): Value<typeof TRowResult> {
  return sortColumns
    ? { row: key, sortedColumns: cells.map((cell) => ({ columnName: columnName(cell), cell })) }
    : { row: key, columns: cells.map((cell): [Buffer, Cell] => [columnName(cell), cell]) };
}

const getCells = (parameters: Type<Read>): Method =>
  method(parameters, list(TCell), async (context, read) => {
    const found = await tableOf(context, read.table).get(given(read.row, "row"), optionsOf(read));
    return found?.cells ?? [];
  });

const getRow = (parameters: Type<Read>): Method =>
  method(parameters, list(TRowResult), async (context, read) => {
    const found = await tableOf(context, read.table).get(given(read.row, "row"), optionsOf(read));
    return found ? [resultOf(found)] : [];
  });

const getRows = (parameters: Type<Read>): Method =>
  method(parameters, list(TRowResult), async (context, read) => {
    const options = optionsOf(read);
    const gets = (read.rows ?? []).map((key) => ({ type: "get" as const, row: key, ...options }));
    const results: Value<typeof TRowResult>[] = [];
    let bytes = 0;
    for await (const found of readMany(tableOf(context, read.table), gets)) {
      bytes += bytesOf(found);
      if (bytes > MAX_ROWS_REPLY_BYTES) {
        throw badRequest(`these rows hold more than ${MAX_ROWS_REPLY_BYTES} bytes; ask for fewer`);
      }
      results.push(resultOf(found));
    }
    return results;
  });

async function openScanner(context: Context, read: ScanRead): Promise<number> {
  const { filterString = EMPTY, sortColumns = false } = read;
  const cursor = new Cursor(tableOf(context, read.table), {
    ...optionsOf(read),
    startRow: read.startRow,
    stopRow: read.stopRow,
    prefix: read.prefix,
    reversed: read.reversed,
    filter: filterString.length > 0 ? parseFilter(filterString) : undefined,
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

const scannerGet = (parameters: Type<{ id?: number; count?: number }>): Method =>
  method(
    parameters,
    list(TRowResult),
    async ({ scanners }, { id = 0, count = 1 }) => {
      const scanner = scanners.use(id);
      if (scanner === undefined) throw illegalArgument(INVALID_SCANNER);
      const results: Value<typeof TRowResult>[] = [];
      for (let bytes = 0; results.length < count && bytes < MAX_SCAN_REPLY_BYTES; ) {
        const next = await scanner.cursor.next();
        if (next === undefined) break;
        bytes += bytesOf(next);
        results.push(resultOf(next, scanner.sortColumns));
      }
      return results;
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
