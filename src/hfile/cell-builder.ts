import { compareRanges } from "../model/bytes.ts";
import { isCellType } from "../model/cell.ts";
import { KeyValue } from "../model/key-value.ts";
import { MAX_ROW_BYTES } from "../model/limits.ts";
import { MAX_BLOCK_BYTES, Unsupported } from "./refusal.ts";

// Cells are built in the layout of model/key-value.ts.
export const KEY_AT = 12;
export const TIMESTAMP_BYTES = 8;
/** A key ends with its timestamp and its type. */
export const KEY_TAIL_BYTES = TIMESTAMP_BYTES + 1;
const ROW_AT = KEY_AT + 2;
const MAX_TAGS_BYTES = 0xffff;
/** Up to this many bytes, a loop is quicker than a call of the runtime. */
const SHORT_COPY_BYTES = 16;

const malformed = (): Error => new Error("a cell is malformed");

/**
 * Reads one data block, and builds its cells from pieces of the block and of the cells before. The block and the cells
 * share one buffer, because a copy within a buffer allocates nothing, where one between buffers makes a view.
 *
 *   bytes := block keyBeforeTheBlock cell...
 */
export class CellBuilder {
  count = 0;
  /** Where the cell that is being built starts, and how far it has come. */
  start: number;
  end: number;
  /** Where the cell before it starts, or -1. */
  previous = -1;
  private bytes: Buffer;
  private at = 0;
  private readonly blockEnd: number;
  private readonly cellsStart: number;
  private keyEnd = 0;
  private previousKeyEnd = 0;

  /** `before` is the last cell of the block before, which the first of this one must not precede. */
  constructor(block: Buffer, expectedBytes: number, before: KeyValue | undefined) {
    this.blockEnd = block.length;
    this.cellsStart = block.length + (before ? before.valueStart - before.start : 0);
    this.start = this.end = this.cellsStart;
    this.bytes = Buffer.allocUnsafe(this.cellsStart + Math.min(expectedBytes, MAX_BLOCK_BYTES));
    block.copy(this.bytes);
    if (before === undefined) return;
    before.block.copy(this.bytes, block.length, before.start, before.valueStart);
    this.previous = block.length;
    this.previousKeyEnd = this.cellsStart;
  }

  get hasMore(): boolean {
    return this.at < this.blockEnd;
  }

  get cells(): Buffer {
    return this.bytes.subarray(this.cellsStart, this.end);
  }

  get lastCell(): KeyValue {
    return new KeyValue(this.bytes, this.previous);
  }

  /** Steps over bytes of the block, and returns where they start. */
  skip(length: number): number {
    const { at } = this;
    if (length < 0 || length > this.blockEnd - at) throw malformed();
    this.at = at + length;
    return at;
  }

  readByte(): number {
    return this.byteAt(this.skip(1));
  }

  readInt16(): number {
    return this.int16At(this.skip(2));
  }

  readInt32(): number {
    const at = this.skip(4);
    return (this.int16At(at) << 16) | this.int16At(at + 2);
  }

  /** Seven bits a byte, the lowest first. */
  readVarint(): number {
    for (let value = 0, shift = 0; shift < 32; shift += 7) {
      const byte = this.readByte();
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
    throw malformed();
  }

  /** Hadoop's vlong is one byte, or a byte from 0x80 to 0x8f that says how many follow. */
  skipVlong(): void {
    const first = this.readByte();
    if (first >> 4 === 8) this.skip(8 - (first & 7));
  }

  byteAt(at: number): number {
    return this.bytes[at] as number;
  }

  int16At(at: number): number {
    return (this.byteAt(at) << 8) | this.byteAt(at + 1);
  }

  /** Starts a cell, with room for its key and value. */
  begin(keyLength: number, valueLength: number): void {
    if (keyLength < 0 || valueLength < 0) throw malformed();
    // Each byte of a cell comes from the block, but for a few of its timestamp, so no honest length is greater.
    if (keyLength + valueLength > this.blockEnd + KEY_TAIL_BYTES) throw malformed();
    this.start = this.end;
    this.reserve(KEY_AT + keyLength + valueLength);
    this.setInt32(this.start + 4, keyLength);
    this.setInt32(this.start + 8, valueLength);
    this.end += KEY_AT;
    this.keyEnd = this.end + keyLength;
  }

  /** Adds the block's next bytes. */
  take(length: number): void {
    this.repeat(this.skip(length), length);
  }

  /** Adds bytes that are in the buffer already. */
  repeat(from: number, length: number): void {
    if (length < 0 || from + length > this.end) throw malformed();
    this.reserve(length);
    const { bytes, end } = this;
    if (length > SHORT_COPY_BYTES) bytes.copyWithin(end, from, from + length);
    else for (let i = 0; i < length; i++) bytes[end + i] = bytes[from + i] as number;
    this.end = end + length;
  }

  addByte(value: number): void {
    this.reserve(1);
    this.bytes[this.end++] = value;
  }

  addInt32(value: number): void {
    this.reserve(4);
    this.setInt32(this.end, value);
    this.end += 4;
  }

  /** Starts the tags, or one tag. */
  addTagsLength(length: number): void {
    if (length < 0 || length > MAX_TAGS_BYTES) throw malformed();
    this.addByte(length >> 8);
    this.addByte(length);
  }

  /** Ends the cell. Whoever gets it can trust its lengths and its type, and that it follows the cell before. */
  finish(): void {
    const { bytes, start, keyEnd, previous } = this;
    const rowLength = this.int16At(start + KEY_AT);
    const rowEnd = start + ROW_AT + rowLength;
    const timestampAt = keyEnd - KEY_TAIL_BYTES;
    const fits = rowLength > 0 && rowLength <= MAX_ROW_BYTES && rowEnd + 1 + this.byteAt(rowEnd) <= timestampAt;
    if (!fits || !isCellType(this.byteAt(keyEnd - 1))) throw malformed();
    if (this.byteAt(timestampAt) >= 0x80) throw new Unsupported("with a negative timestamp");
    if (previous >= 0) {
      const previousRowEnd = previous + ROW_AT + this.int16At(previous + KEY_AT);
      const previousTimestampAt = this.previousKeyEnd - KEY_TAIL_BYTES;
      for (let i = this.byteAt(rowEnd); i >= 0; i--) {
        if (bytes[rowEnd + i] !== bytes[previousRowEnd + i]) throw new Unsupported("with more than one family");
      }
      const order =
        compareRanges(bytes, start + ROW_AT, rowEnd, bytes, previous + ROW_AT, previousRowEnd) ||
        compareRanges(bytes, rowEnd, timestampAt, bytes, previousRowEnd, previousTimestampAt) ||
        compareRanges(bytes, previousTimestampAt, this.previousKeyEnd, bytes, timestampAt, keyEnd);
      if (order < 0) throw new Error("the cells are out of order");
    }
    this.setInt32(start, this.end - start - 4);
    this.previous = start;
    this.previousKeyEnd = keyEnd;
    this.count++;
  }

  private setInt32(at: number, value: number): void {
    const { bytes } = this;
    bytes[at] = value >> 24;
    bytes[at + 1] = value >> 16;
    bytes[at + 2] = value >> 8;
    bytes[at + 3] = value;
  }

  private reserve(length: number): void {
    if (this.end + length > this.bytes.length) this.grow(this.end + length);
  }

  private grow(needed: number): void {
    const limit = this.cellsStart + MAX_BLOCK_BYTES;
    if (needed > limit) throw new Unsupported(`with a block of more than ${MAX_BLOCK_BYTES} bytes`);
    const larger = Buffer.allocUnsafe(Math.min(needed + (this.end - this.cellsStart), limit));
    this.bytes.copy(larger, 0, 0, this.end);
    this.bytes = larger;
  }
}
