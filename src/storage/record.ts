import { compareRanges, FEW_BYTES } from "../model/bytes.ts";
import { DamageError } from "./damage.ts";

// The unit of storage, with the same bytes in the journal, the memstore and the row files.
//
//   record := kind:u8 keyLength:u24 key body stamp:f64le
//
// The stamp tells when the record was written (see clock.ts).

export enum RecordKind {
  /** The key is deleted. */
  Tombstone = 0,
  /** Cells that a read may send as they are: puts without tags, one for each column. */
  PlainCells = 1,
  Cells = 2,
  /** The first cell key and the id of each page below this one. */
  Branch = 3,
  Bytes = 4,
  /** Stands for a record that a damaged journal has lost, so that no read gets an older one. Its body is the error. */
  Lost = 5,
  /** The same for a record in a damaged block. It is never stored, since the file may yet be put back. */
  Unreadable = 6,
}

/** A key is a latin1 string, one character a byte, which JavaScript orders as the bytes are ordered. */
export type Key = string;

export const KEY_START = 4;
export const STAMP_BYTES = 8;

/** Where the key ends of a record that starts at `start`. */
export const keyEndAt = (bytes: Buffer, start: number): number =>
  start +
  KEY_START +
  (((bytes[start + 1] as number) << 16) | ((bytes[start + 2] as number) << 8) | (bytes[start + 3] as number));

export const kindOf = (record: Buffer): RecordKind => record[0] as RecordKind;
export const bodyStart = (record: Buffer): number => keyEndAt(record, 0);
export const bodyEnd = (record: Buffer): number => record.length - STAMP_BYTES;
export const bodyOf = (record: Buffer): Buffer => record.subarray(bodyStart(record), bodyEnd(record));
export const keyOf = (record: Buffer): Key => record.toString("latin1", KEY_START, bodyStart(record));
export const keyToBytes = (key: Key): Buffer => Buffer.from(key, "latin1");
export const stampOf = (record: Buffer): number => record.readDoubleLE(bodyEnd(record));

export function setStamp(record: Buffer, stamp: number): void {
  record.writeDoubleLE(stamp, bodyEnd(record));
}

export function compareKeys(a: Buffer, b: Buffer): number {
  return compareRanges(a, KEY_START, bodyStart(a), b, KEY_START, bodyStart(b));
}

/** Orders the key of the record that starts at `start` against `key`. */
export const compareKeyAt = (bytes: Buffer, start: number, key: Key): number =>
  compareRangeWith(bytes, start + KEY_START, keyEndAt(bytes, start), key);

/** Orders some bytes against a key, or against its rest from `keyFrom` on. */
export function compareRangeWith(bytes: Buffer, from: number, to: number, key: Key, keyFrom = 0): number {
  const length = to - from;
  const shared = Math.min(length, key.length - keyFrom);
  for (let index = 0; index < shared; index++) {
    const difference = (bytes[from + index] as number) - key.charCodeAt(keyFrom + index);
    if (difference !== 0) return difference;
  }
  return length - (key.length - keyFrom);
}

/** A record whose body the caller fills from `bodyStart` on. A commit gives it its stamp. */
export function allocateRecord(kind: RecordKind, key: Key, bodyBytes: number): Buffer {
  const record = Buffer.allocUnsafe(KEY_START + key.length + bodyBytes + STAMP_BYTES);
  const { length } = key;
  record[0] = kind;
  record[1] = length >> 16;
  record[2] = length >> 8;
  record[3] = length;
  if (length > FEW_BYTES) record.write(key, KEY_START, "latin1");
  else for (let index = 0; index < length; index++) record[KEY_START + index] = key.charCodeAt(index);
  return record;
}

export function bytesRecord(key: Key, body: Buffer, kind = RecordKind.Bytes): Buffer {
  const record = allocateRecord(kind, key, body.length);
  record.set(body, bodyStart(record));
  return record;
}

export function damageRecord(kind: RecordKind.Lost | RecordKind.Unreadable, key: Key, error: DamageError): Buffer {
  const record = bytesRecord(key, Buffer.from(JSON.stringify([error.file, error.detail])), kind);
  setStamp(record, 0);
  return record;
}

export function damageIn(record: Buffer): DamageError {
  const [file, detail] = JSON.parse(bodyOf(record).toString()) as [string, string];
  return new DamageError(file, detail);
}

/** The record as readers get it: undefined for a tombstone, and an error for one that is damaged. */
export function readable(record: Buffer): Buffer | undefined {
  const kind = kindOf(record);
  if (kind >= RecordKind.Lost) throw damageIn(record);
  return kind === RecordKind.Tombstone ? undefined : record;
}

/** Somewhere to look records up. Tombstones are never returned. */
export interface RecordSource {
  get(key: Key): Buffer | undefined;
}

/** A change in the making, which sees its own writes. */
export interface RecordEditor extends RecordSource {
  put(key: Key, record: Buffer): void;
  delete(key: Key): void;
  /** For a large record that the change has not read, so that its bytes count as garbage all the same. */
  deleteUnread(key: Key): void;
}

/** Includes `from` and excludes `to`. */
export interface KeySpan {
  readonly from: Key;
  readonly to: Key;
}
