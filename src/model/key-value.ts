import { compareRanges, copyRange, EMPTY } from "./bytes.ts";
import { type Cell, type CellType, isCellType, LATEST_TIMESTAMP } from "./cell.ts";
import { HBaseError } from "./errors.ts";

// The form of a cell on the wire and on disk alike. Integers are big-endian.
//
//   cell := restLength:i32 keyLength:i32 valueLength:i32 key value [tagsLength:u16 tags]
//   key  := rowLength:i16 row familyLength:u8 family qualifier timestamp:i64 type:u8
const KEY_LENGTH_AT = 4;
const VALUE_LENGTH_AT = 8;
const KEY_AT = 12;
const ROW_AT = KEY_AT + 2;
const TIMESTAMP_AND_TYPE_BYTES = 9;
const FIXED_BYTES = ROW_AT + 1 + TIMESTAMP_AND_TYPE_BYTES;

// Buffer's own readers check their arguments, which shows in a profile of a scan.
const byteAt = (block: Buffer, at: number): number => block[at] as number;
const int16At = (block: Buffer, at: number): number => (byteAt(block, at) << 8) | byteAt(block, at + 1);
export const int32At = (block: Buffer, at: number): number => (int16At(block, at) << 16) | int16At(block, at + 2);

function setInt32(block: Buffer, at: number, value: number): void {
  block[at] = value >> 24;
  block[at + 1] = value >> 16;
  block[at + 2] = value >> 8;
  block[at + 3] = value;
}

function setTime(block: Buffer, at: number, timeMs: number): void {
  setInt32(block, at, Math.floor(timeMs / 2 ** 32));
  setInt32(block, at + 4, timeMs | 0);
}

/** Returns where it ends. The usual ones are spared arithmetic on bigints. */
function setTimestamp(block: Buffer, at: number, timestamp: bigint): number {
  if (timestamp === LATEST_TIMESTAMP) {
    setInt32(block, at, 0x7fff_ffff);
    setInt32(block, at + 4, -1);
    return at + 8;
  }
  const timeMs = Number(timestamp);
  if (!Number.isSafeInteger(timeMs)) return block.writeBigInt64BE(timestamp, at);
  setTime(block, at, timeMs);
  return at + 8;
}

/** Where the cell that starts at `start` ends. */
export const cellEnd = (block: Buffer, start: number): number => start + 4 + int32At(block, start);

/**
 * A view of one encoded cell. It copies nothing, so it is valid for as long as its block stays unchanged, and keeps
 * the whole block alive.
 */
export class KeyValue implements Cell {
  // Only declared, or each field would be set to undefined first, for every cell that is read.
  declare readonly block: Buffer;
  declare readonly start: number;
  declare readonly rowEnd: number;
  declare readonly qualifierStart: number;
  declare readonly qualifierEnd: number;
  declare readonly valueEnd: number;
  declare readonly end: number;

  /** Trusts the bytes. Use `parse` for what comes from outside. */
  constructor(block: Buffer, start: number) {
    this.block = block;
    this.start = start;
    this.rowEnd = start + ROW_AT + int16At(block, start + KEY_AT);
    this.qualifierStart = this.rowEnd + 1 + byteAt(block, this.rowEnd);
    const keyEnd = start + KEY_AT + int32At(block, start + KEY_LENGTH_AT);
    this.qualifierEnd = keyEnd - TIMESTAMP_AND_TYPE_BYTES;
    this.valueEnd = keyEnd + int32At(block, start + VALUE_LENGTH_AT);
    this.end = cellEnd(block, start);
  }

  static parse(block: Buffer, start: number): KeyValue {
    const cell = new KeyValue(block, start);
    const { end, valueEnd } = cell;
    const wellFormed =
      start + FIXED_BYTES <= end &&
      end <= block.length &&
      cell.qualifierStart <= cell.qualifierEnd &&
      cell.valueStart <= valueEnd &&
      (valueEnd === end || valueEnd + 2 + int16At(block, valueEnd) === end) &&
      valueEnd <= end &&
      isCellType(cell.type);
    if (!wellFormed) throw new HBaseError("DoNotRetryIOException", `malformed cell at byte ${start} of a cell block`);
    return cell;
  }

  /** Encodes a cell into a block of its own. */
  static of(cell: Cell, tags: Buffer = EMPTY): KeyValue {
    const { row, family, qualifier, value } = cell;
    const keyLength = 2 + row.length + 1 + family.length + qualifier.length + TIMESTAMP_AND_TYPE_BYTES;
    const block = Buffer.allocUnsafe(KEY_AT + keyLength + value.length + (tags.length > 0 ? 2 + tags.length : 0));
    setInt32(block, 0, block.length - 4);
    setInt32(block, KEY_LENGTH_AT, keyLength);
    setInt32(block, VALUE_LENGTH_AT, value.length);
    let at = block.writeInt16BE(row.length, KEY_AT);
    at = block.writeUInt8(family.length, put(block, at, row));
    at = setTimestamp(block, put(block, put(block, at, family), qualifier), cell.timestamp);
    at = put(block, block.writeUInt8(cell.type, at), value);
    if (tags.length > 0) put(block, block.writeUInt16BE(tags.length, at), tags);
    return new KeyValue(block, 0);
  }

  get rowStart(): number {
    return this.start + ROW_AT;
  }
  get familyStart(): number {
    return this.rowEnd + 1;
  }
  get valueStart(): number {
    return this.qualifierEnd + TIMESTAMP_AND_TYPE_BYTES;
  }
  get byteLength(): number {
    return this.end - this.start;
  }

  get row(): Buffer {
    return this.block.subarray(this.rowStart, this.rowEnd);
  }
  get family(): Buffer {
    return this.block.subarray(this.familyStart, this.qualifierStart);
  }
  get qualifier(): Buffer {
    return this.block.subarray(this.qualifierStart, this.qualifierEnd);
  }
  get timestamp(): bigint {
    const high = int32At(this.block, this.qualifierEnd);
    const low = int32At(this.block, this.qualifierEnd + 4) >>> 0;
    return high >= 0 && high < 2 ** 21 ? BigInt(high * 2 ** 32 + low) : (BigInt(high) << 32n) | BigInt(low);
  }
  get type(): CellType {
    return byteAt(this.block, this.qualifierEnd + 8) as CellType;
  }
  get value(): Buffer {
    return this.block.subarray(this.valueStart, this.valueEnd);
  }
  get hasTags(): boolean {
    return this.end > this.valueEnd;
  }
  get tags(): Buffer {
    return this.hasTags ? this.block.subarray(this.valueEnd + 2, this.end) : EMPTY;
  }
  get bytes(): Buffer {
    return this.block.subarray(this.start, this.end);
  }

  get hasLatestTimestamp(): boolean {
    return int32At(this.block, this.qualifierEnd) === 0x7fff_ffff && int32At(this.block, this.qualifierEnd + 4) === -1;
  }
  get hasNegativeTimestamp(): boolean {
    return byteAt(this.block, this.qualifierEnd) >= 0x80;
  }

  /** Overwrites the timestamp in the block, so only for a cell that no reader holds yet. */
  stamp(timeMs: number): void {
    setTime(this.block, this.qualifierEnd, timeMs);
  }

  /** A copy with some parts replaced. */
  with(changes: Partial<Cell>, tags: Buffer = this.tags): KeyValue {
    const { row, family, qualifier, timestamp, type, value } = this;
    return KeyValue.of({ row, family, qualifier, timestamp, type, value, ...changes }, tags);
  }

  /** A copy of the key with another value and no tags; much quicker than `with`. */
  withValue(value: Buffer): KeyValue {
    const valueAt = this.valueStart - this.start;
    const block = Buffer.allocUnsafe(valueAt + value.length);
    this.block.copy(block, 0, this.start, this.valueStart);
    block.writeInt32BE(block.length - 4, 0);
    block.writeInt32BE(value.length, VALUE_LENGTH_AT);
    put(block, valueAt, value);
    return new KeyValue(block, 0);
  }

  compareRow(row: Buffer): number {
    return compareRanges(this.block, this.rowStart, this.rowEnd, row, 0, row.length);
  }
  compareFamily(family: Buffer): number {
    return compareRanges(this.block, this.familyStart, this.qualifierStart, family, 0, family.length);
  }
  compareQualifier(qualifier: Buffer): number {
    return compareRanges(this.block, this.qualifierStart, this.qualifierEnd, qualifier, 0, qualifier.length);
  }
}

function put(block: Buffer, at: number, bytes: Buffer): number {
  return copyRange(bytes, 0, bytes.length, block, at);
}

export function compareFamilies(a: KeyValue, b: KeyValue): number {
  return compareRanges(a.block, a.familyStart, a.qualifierStart, b.block, b.familyStart, b.qualifierStart);
}

export function compareQualifiers(a: KeyValue, b: KeyValue): number {
  return compareRanges(a.block, a.qualifierStart, a.qualifierEnd, b.block, b.qualifierStart, b.qualifierEnd);
}

/** Orders timestamps as their bytes, which is right since none that is stored is negative. */
export function compareTimestamps(a: KeyValue, b: KeyValue): number {
  return compareRanges(a.block, a.qualifierEnd, a.qualifierEnd + 8, b.block, b.qualifierEnd, b.qualifierEnd + 8);
}

/** The order of cells within one family of one row: by qualifier, then newest first, markers before puts. */
export function compareInFamily(a: KeyValue, b: KeyValue): number {
  return compareQualifiers(a, b) || compareTimestamps(b, a) || b.type - a.type;
}

/** The order of one row's cells. */
export function compareInRow(a: KeyValue, b: KeyValue): number {
  return compareFamilies(a, b) || compareInFamily(a, b);
}

/** Where the first cell of a column starts, among trusted cells of one family of one row; -1 if there is none. */
export function findColumn(block: Buffer, start: number, end: number, qualifier: Buffer): number {
  if (start >= end) return -1;
  const rowEnd = ROW_AT + int16At(block, start + KEY_AT);
  const qualifierAt = rowEnd + 1 + byteAt(block, start + rowEnd);
  const { length } = qualifier;
  const keyLength = qualifierAt - KEY_AT + length + TIMESTAMP_AND_TYPE_BYTES;
  for (let at = start; at < end; at = cellEnd(block, at)) {
    if (int32At(block, at + KEY_LENGTH_AT) !== keyLength) continue;
    // From the end, where the names of neighbours differ.
    let left = length;
    while (left > 0 && block[at + qualifierAt + left - 1] === qualifier[left - 1]) left--;
    if (left === 0) return at;
  }
  return -1;
}

/** Views of the trusted cells that fill `block` from `start` to `end`. */
export function keyValuesOf(block: Buffer, start = 0, end: number = block.length): KeyValue[] {
  const cells: KeyValue[] = [];
  for (let at = start; at < end; ) {
    const cell = new KeyValue(block, at);
    cells.push(cell);
    at = cell.end;
  }
  return cells;
}
