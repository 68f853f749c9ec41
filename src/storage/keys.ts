import { randomBytes } from "node:crypto";
import type { KeyRange } from "../model/region.ts";
import { KEY_START, type Key, type KeySpan } from "./record.ts";

// The keys of a region's records.
//
//   "n" nonceGroup:i64 nonce:i64 row          the answer to an increment or append that may be retried
//   "p" familyId:u16 escapedRow 00 01 pageId  a page of a wide row, or a large value
//   "r" familyId:u16 row                      one family of one row, or the root of its pages
//
// In an escaped row 0x00 becomes 00 FF. Pages thus sort by row, whatever ids follow.
//
// A _space_ is the nonces, the pages of one family, or the rows of one family. It goes by the prefix of its keys.

export const NONCE_SPACE: Key = "n";
const NONCE_SPAN: KeySpan = { from: NONCE_SPACE, to: "o" };
const NONCE_BYTES = 16;

const PREFIX_BYTES = 3;
const prefix = (letter: string, familyId: number): Key => letter + String.fromCharCode(familyId >> 8, familyId & 0xff);

export const rowSpace = (familyId: number): Key => prefix("r", familyId);
export const pageSpace = (familyId: number): Key => prefix("p", familyId);
export const spaceOf = (key: Key): Key => (key[0] === NONCE_SPACE ? NONCE_SPACE : key.slice(0, PREFIX_BYTES));

/** Undefined for a nonce. It takes a key or a space. */
export const familyIdOf = (key: Key): number | undefined =>
  key[0] === NONCE_SPACE ? undefined : (key.charCodeAt(1) << 8) | key.charCodeAt(2);

/** A row key as part of a record's key. */
export type RowText = string;
export const rowText = (row: Buffer): RowText => row.toString("latin1");

export const rowKey = (familyId: number, row: RowText): Key => rowSpace(familyId) + row;

/** Where the row starts within one of the "r" records. It ends where the body starts. */
export const ROW_START = KEY_START + PREFIX_BYTES;

/** The row that a key belongs to. */
export function rowOfKey(key: Key): RowText {
  if (key[0] === "r") return key.slice(PREFIX_BYTES);
  if (key[0] === NONCE_SPACE) return key.slice(NONCE_SPACE.length + NONCE_BYTES);
  return key.slice(PREFIX_BYTES, -PAGE_ID_BYTES - 2).replaceAll("\0\xff", "\0");
}

const escaped = (row: RowText): string => row.replaceAll("\0", "\0\xff");

export const pageKey = (rootKey: Key, pageId: Buffer): Key =>
  `p${rootKey.slice(1, PREFIX_BYTES)}${escaped(rootKey.slice(PREFIX_BYTES))}\0\x01${pageId.toString("latin1")}`;

const PAGE_ID_BYTES = 12;
const PROCESS_ID = randomBytes(6);
let pagesMade = 0;

/** Unique without stored state: random for each run of the process, then counting. */
export function newPageId(): Buffer {
  const id = Buffer.concat([PROCESS_ID], PAGE_ID_BYTES);
  id.writeUIntBE(pagesMade++, PROCESS_ID.length, 6);
  return id;
}

export function nonceKey(group: bigint, nonce: bigint, row: RowText): Key {
  const numbers = Buffer.allocUnsafe(NONCE_BYTES);
  numbers.writeBigInt64BE(nonce, numbers.writeBigInt64BE(group));
  return NONCE_SPACE + numbers.toString("latin1") + row;
}

/** A range of rows, in the form in which keys hold them. An empty `end` leaves that side open. */
export interface RowRange {
  readonly start: RowText;
  readonly end: RowText;
}

export const rowRange = ({ startKey, endKey }: KeyRange): RowRange => ({
  start: rowText(startKey),
  end: rowText(endKey),
});

export const holdsRow = ({ start, end }: RowRange, row: RowText): boolean => row >= start && (end === "" || row < end);

/** Undefined if the two share no row. */
export function sharedRows(a: RowRange, b: RowRange): RowRange | undefined {
  const start = a.start > b.start ? a.start : b.start;
  const end = a.end === "" || (b.end !== "" && b.end < a.end) ? b.end : a.end;
  return end === "" || start < end ? { start, end } : undefined;
}

/** The keys of a space that belong to a range of rows. Nonces do not sort by row, so for them it is all. */
export function spanIn(space: Key, { start, end }: RowRange): KeySpan {
  if (space === NONCE_SPACE) return NONCE_SPAN;
  const keyAt = (row: RowText): Key => space + (space[0] === "p" ? escaped(row) : row);
  const next = prefix(space[0] as string, (familyIdOf(space) as number) + 1);
  return { from: keyAt(start), to: end === "" ? next : keyAt(end) };
}

/** The records that hold a family's rows within a range, without their pages. */
export const rowSpan = (familyId: number, range: KeyRange): KeySpan => spanIn(rowSpace(familyId), rowRange(range));

export const sharedKeys = (a: KeySpan, b: KeySpan): KeySpan => ({
  from: a.from > b.from ? a.from : b.from,
  to: a.to < b.to ? a.to : b.to,
});
