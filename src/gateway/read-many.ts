import type { Row } from "../client/row.ts";
import type { Table } from "../client/table.ts";
import type { Read } from "../client/types.ts";
import { badRequest } from "../model/errors.ts";

const ROWS_PER_BATCH = 500;
/** A request names its columns and its filter once, but each row's get repeats them. */
const COLUMNS_PER_BATCH = 5000;
const MAX_COLUMNS_ASKED = 5_000_000;

interface Gets<Item> {
  readonly items: readonly Item[];
  readonly getOf: (item: Item) => Read;
  /** Over all the rows. */
  readonly columnsAsked: number;
  /** The length of the filter's text. */
  readonly filterBytes?: number;
}

/** The rows that exist, in the order asked for. They are fetched a batch at a time, so that the caller can stop. */
export async function* readMany<Item>(table: Table, gets: Gets<Item>): AsyncGenerator<Row[]> {
  const { items, getOf, columnsAsked, filterBytes = 0 } = gets;
  if (columnsAsked > MAX_COLUMNS_ASKED) {
    throw badRequest(`one call may ask for at most ${MAX_COLUMNS_ASKED} columns over all its rows`);
  }
  // A term of a filter takes a few bytes at least, and costs as much as a column.
  const weight = columnsAsked / items.length + filterBytes / 8;
  const size = Math.min(ROWS_PER_BATCH, Math.ceil(COLUMNS_PER_BATCH / weight));
  for (let start = 0; start < items.length; start += size) {
    const rows = await table.readEach(items.slice(start, start + size).map(getOf));
    yield rows.filter((row) => row !== undefined);
  }
}
