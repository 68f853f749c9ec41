import type { Table } from "../../client/table.ts";
import type { ScanOptions } from "../../client/types.ts";
import type { Cell } from "../../model/cell.ts";
import type { Filter } from "../../model/filter.ts";
import { columnName, splitColumn } from "../columns.ts";

// The data browser's reads. Bytes go to the page in base64, and timestamps as text to keep their digits.

const PAGE_ROWS = 25;
const MAX_CELLS_PER_ROW = 100;
const PREVIEW_BYTES = 200;
const MAX_VERSIONS = 100;
const MAX_VALUE_BYTES = 64 * 1024;

interface CellView {
  readonly column: string;
  readonly timestamp: string;
  /** Only its start, if `length` is greater. */
  readonly value: string;
  readonly length: number;
}

interface RowView {
  readonly key: string;
  readonly cells: CellView[];
  /** Whether the row has more cells. */
  cut: boolean;
}

/** `previous` is the key that the page before ends below, and `next` the key that the page after starts at. */
interface Page {
  readonly rows: readonly RowView[];
  readonly previous: string | undefined;
  readonly next: string | undefined;
}

interface PageQuery {
  readonly start: Buffer;
  /** Unless it is empty, the page ends below this key instead. */
  readonly before: Buffer;
  readonly filter: Filter | undefined;
  readonly signal: AbortSignal;
}

const cellView = (cell: Cell, maxBytes: number): CellView => ({
  column: columnName(cell).toString("base64"),
  timestamp: String(cell.timestamp),
  value: cell.value.toString("base64", 0, maxBytes),
  length: cell.value.length,
});

/** A page and one row more, in bounded memory however wide the rows are. */
async function readRows(table: Table, options: ScanOptions): Promise<RowView[]> {
  // A filter must see the whole row, so then the surplus cells are dropped here instead of at the server.
  const familyLimit = options.filter ? undefined : MAX_CELLS_PER_ROW + 1;
  const rows: RowView[] = [];
  for await (const piece of table.scan({ ...options, familyLimit, partialRows: true, limit: PAGE_ROWS + 1 })) {
    const key = piece.key.toString("base64");
    if (rows.at(-1)?.key !== key) rows.push({ key, cells: [], cut: false });
    const row = rows.at(-1) as RowView;
    const room = MAX_CELLS_PER_ROW - row.cells.length;
    row.cut ||= piece.cells.length > room;
    row.cells.push(...piece.cells.slice(0, room).map((cell) => cellView(cell, PREVIEW_BYTES)));
  }
  return rows;
}

export async function readPage(table: Table, { start, before, ...options }: PageQuery): Promise<Page> {
  if (before.length > 0) {
    const found = await readRows(table, { ...options, startRow: before, includeStartRow: false, reversed: true });
    const rows = found.slice(0, PAGE_ROWS).reverse();
    if (found.length > PAGE_ROWS) return { rows, previous: rows[0]?.key, next: before.toString("base64") };
  }
  // With no more than a page before the key, the first page is the one to show.
  const startRow = before.length > 0 || start.length === 0 ? undefined : start;
  const rows = await readRows(table, { ...options, startRow });
  return { rows: rows.slice(0, PAGE_ROWS), previous: startRow?.toString("base64"), next: rows[PAGE_ROWS]?.key };
}

export async function readVersions(
  table: Table,
  row: Buffer,
  column: Buffer,
): Promise<{ versions: CellView[]; more: boolean }> {
  const only = { startRow: row, stopRow: row, includeStopRow: true, columns: [splitColumn(column)] };
  const versions: CellView[] = [];
  for await (const { cells } of table.scan({ ...only, versions: MAX_VERSIONS + 1, partialRows: true })) {
    versions.push(...cells.map((cell) => cellView(cell, MAX_VALUE_BYTES)));
  }
  return { versions: versions.slice(0, MAX_VERSIONS), more: versions.length > MAX_VERSIONS };
}
