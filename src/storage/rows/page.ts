import { copyRange, EMPTY } from "../../model/bytes.ts";
import { CellType, LATEST_TIMESTAMP } from "../../model/cell.ts";
import { compareInFamily, compareQualifiers, KeyValue, keyValuesOf } from "../../model/key-value.ts";
import { bisect } from "../../model/search.ts";
import { DamageError } from "../damage.ts";
import { pageKey } from "../keys.ts";
import { allocateRecord, bodyEnd, bodyOf, bodyStart, type Key, type RecordKind, type RecordSource } from "../record.ts";
import { findTag, TagType, ttlOf, ttlTags } from "./tags.ts";

// One family of one row is a B-tree of pages, whose root is the row's own record. Nearly every row is just that root.
//
//   body := cellCount:u16 cell*
//
// The cells are sorted and in the wire's format. In a branch each has an empty row and family, a key that divides a page
// below from the one before, and that page's id as its value. It may have a summary as a tag; see page-summary.ts.

const COUNT_BYTES = 2;

/** Up to this size a row stays one record, which a read can send as it is. */
export const MAX_ROOT_BYTES = 16 * 1024;
/** Smaller than the root, because a write to a wide row rewrites a whole page. */
export const MAX_PAGE_BYTES = 4 * 1024;
/** A larger value gets a record of its own, which writes to its neighbours do not touch. */
export const MAX_INLINE_VALUE_BYTES = 8 * 1024;

export const cellsStart = (record: Buffer): number => bodyStart(record) + COUNT_BYTES;
export const cellCountOf = (record: Buffer): number => record.readUInt16BE(bodyStart(record));

export const decodePage = (record: Buffer): KeyValue[] => keyValuesOf(record, cellsStart(record), bodyEnd(record));

export function sizeOfCells(cells: readonly KeyValue[]): number {
  let bytes = 0;
  for (const cell of cells) bytes += cell.byteLength;
  return bytes;
}

export function encodePage(kind: RecordKind, key: Key, cells: readonly KeyValue[]): Buffer {
  const record = allocateRecord(kind, key, COUNT_BYTES + sizeOfCells(cells));
  let at = record.writeUInt16BE(cells.length, bodyStart(record));
  // Neighbours from one block are copied together.
  for (let index = 0; index < cells.length; ) {
    const { block, start } = cells[index] as KeyValue;
    let end = start;
    for (let cell = cells[index]; cell?.block === block && cell.start === end; cell = cells[++index]) end = cell.end;
    at = copyRange(block, start, end, record, at);
  }
  return record;
}

/** Whether sorted cells qualify as RecordKind.PlainCells. */
export function arePlain(cells: readonly KeyValue[]): boolean {
  let previous: KeyValue | undefined;
  for (const cell of cells) {
    if (cell.type !== CellType.Put || cell.hasTags || (previous && compareQualifiers(previous, cell) >= 0))
      return false;
    previous = cell;
  }
  return true;
}

/** A key to search for. Without a type, it sorts before every cell of the column that is no newer than `timestamp`. */
export function probe(
  qualifier: Buffer,
  timestamp: bigint = LATEST_TIMESTAMP,
  type: CellType = CellType.DeleteFamily,
): KeyValue {
  return KeyValue.of({ row: EMPTY, family: EMPTY, qualifier, timestamp, type, value: EMPTY });
}

export const holdsKeyAt = (cells: readonly KeyValue[], index: number, key: KeyValue): boolean =>
  index < cells.length && compareInFamily(cells[index] as KeyValue, key) === 0;

export const holdsKey = (cells: readonly KeyValue[], key: KeyValue): boolean =>
  holdsKeyAt(cells, lowerBound(cells, key), key);

/** The index of the first cell at or after `target`. */
export function lowerBound(cells: readonly KeyValue[], target: KeyValue, from = 0): number {
  return bisect(from, cells.length, (index) => compareInFamily(cells[index] as KeyValue, target) < 0);
}

/** Which of a branch's pages `target` belongs in. The first also takes whatever sorts before its key. */
export function childIndex(entries: readonly KeyValue[], target: KeyValue): number {
  const index = lowerBound(entries, target, 1);
  const entry = entries[index];
  return entry && compareInFamily(entry, target) === 0 ? index : index - 1;
}

export function readPage(source: RecordSource, rootKey: Key, pageId: Buffer): Buffer {
  const record = source.get(pageKey(rootKey, pageId));
  if (record === undefined) throw new DamageError("a row file", "a page of a row is missing");
  return record;
}

/** The cell with its value, which is fetched if it is stored apart. */
export function withValue(cell: KeyValue, source: RecordSource, rootKey: Key): KeyValue {
  const id = findTag(cell, TagType.LargeValue);
  return id ? cell.with({ value: bodyOf(readPage(source, rootKey, id)) }, ttlTags(ttlOf(cell))) : cell;
}
