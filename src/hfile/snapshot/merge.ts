import type { KeyValue } from "../../model/key-value.ts";
import { partitionPoint } from "../../model/search.ts";
import { Cursor, compareKeys } from "./cursor.ts";
import type { StoreFile } from "./store-files.ts";

const BATCH_BYTES = 256 * 1024;

/** The files' cells in order. Of those with one key, that of the file which is given first comes first. */
export async function* merged(files: readonly StoreFile[]): AsyncGenerator<KeyValue[]> {
  type Head = { readonly cursor: Cursor; readonly rank: number };
  /** Sorted so that the next cell is the last's. */
  const heads: Head[] = [];
  const insert = (head: Head): void => {
    const { cell } = head.cursor;
    if (cell === undefined) return;
    const isLater = ({ cursor, rank }: Head): boolean =>
      (compareKeys(cursor.cell as KeyValue, cell) || rank - head.rank) > 0;
    const last = heads.at(-1);
    if (last === undefined || isLater(last)) heads.push(head);
    else heads.splice(partitionPoint(heads, isLater), 0, head);
  };
  for (const [rank, file] of files.entries()) {
    const cursor = new Cursor(file);
    await cursor.advance();
    insert({ cursor, rank });
  }
  while (heads.length > 0) {
    const cells: KeyValue[] = [];
    for (let bytes = 0; heads.length > 0 && bytes < BATCH_BYTES; ) {
      const head = heads.pop() as Head;
      const cell = head.cursor.cell as KeyValue;
      cells.push(cell);
      bytes += cell.byteLength;
      const reading = head.cursor.advance();
      if (reading) await reading;
      insert(head);
    }
    yield cells;
  }
}
