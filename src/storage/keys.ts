import { randomBytes } from "node:crypto";
import type { KeyRange } from "../model/region.ts";
import { bodyStart, KEY_START, type Key, type KeySpan } from "./record.ts";

// The keys of a region's records.
//
//   "c"                                       the latest time that the server gave to a cell
//   "n" nonceGroup:i64 nonce:i64 row          the answer to an increment or append that may be retried
//   "p" familyId:u16 escapedRow 00 01 pageId  a page of a wide row, or a large value
//   "r" familyId:u16 row                      one family of one row, or the root of its pages
//
// In an escaped row 0x00 becomes 00 FF. Pages thus sort by row, whatever ids follow.

export const CLOCK_KEY: Key = "c";
export const NONCE_SPAN: KeySpan = { from: "n", to: "o" };
export const ALL_KEYS: KeySpan = { from: "a", to: "z" };

const PREFIX_BYTES = 3;
const prefix = (space: "p" | "r", familyId: number): Key => space + String.fromCharCode(familyId >> 8, familyId & 0xff);

/** A row key as part of a record's key. */
export type RowText = string;
export const rowText = (row: Buffer): RowText => row.toString("latin1");

export const rowKey = (familyId: number, row: RowText): Key => prefix("r", familyId) + row;
const familyEnd = (familyId: number): Key => prefix("r", familyId + 1);

/** Where the row starts within one of the "r" records. It ends where the body starts. */
export const ROW_START = KEY_START + PREFIX_BYTES;
export const rowOf = (record: Buffer): Buffer => record.subarray(ROW_START, bodyStart(record));

/** The row that a key of the "r" or "p" space belongs to. */
export function rowOfKey(key: Key): RowText | undefined {
  if (key[0] === "r") return key.slice(PREFIX_BYTES);
  return key[0] === "p" ? key.slice(PREFIX_BYTES, -PAGE_ID_BYTES - 2).replaceAll("\0\xff", "\0") : undefined;
}

const pagesFrom = (familyId: number, row: RowText): Key => prefix("p", familyId) + row.replaceAll("\0", "\0\xff");

export function pageKey(rootKey: Key, pageId: Buffer): Key {
  const familyId = (rootKey.charCodeAt(1) << 8) | rootKey.charCodeAt(2);
  return `${pagesFrom(familyId, rootKey.slice(PREFIX_BYTES))}\0\x01${pageId.toString("latin1")}`;
}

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
  const numbers = Buffer.allocUnsafe(16);
  numbers.writeBigInt64BE(nonce, numbers.writeBigInt64BE(group));
  return NONCE_SPAN.from + numbers.toString("latin1") + row;
}

/** The records that hold a family's rows within a range, without their pages. */
export function rowSpan(familyId: number, range: KeyRange): KeySpan {
  const to = range.endKey.length > 0 ? rowKey(familyId, rowText(range.endKey)) : familyEnd(familyId);
  return { from: rowKey(familyId, rowText(range.startKey)), to };
}

function pageSpan(familyId: number, range: KeyRange): KeySpan {
  const to = range.endKey.length > 0 ? pagesFrom(familyId, rowText(range.endKey)) : prefix("p", familyId + 1);
  return { from: pagesFrom(familyId, rowText(range.startKey)), to };
}

/** What a store is meant to hold. */
export interface Extent {
  readonly range: KeyRange;
  readonly familyIds: readonly number[];
  /** The ids from this one on are never foreign, since a family may be added while a trim runs. */
  readonly nextFamilyId: number;
}

/** Every record of the extent's rows, in key order. */
export function ownSpans({ familyIds, range }: Extent): KeySpan[] {
  const ids = familyIds.toSorted((a, b) => a - b);
  return [...ids.map((id) => pageSpan(id, range)), ...ids.map((id) => rowSpan(id, range))];
}

/** Where a split parent's other rows and dropped families lie: around `ownSpans`. */
export function foreignSpans(extent: Extent): KeySpan[] {
  const gaps: KeySpan[] = [];
  for (const space of ["p", "r"] as const) {
    const end = prefix(space, extent.nextFamilyId);
    let from = prefix(space, 0);
    for (const span of [...ownSpans(extent).filter((own) => own.from[0] === space), { from: end, to: end }]) {
      if (from < span.from) gaps.push({ from, to: span.from });
      from = span.to;
    }
  }
  return gaps;
}
