import { EMPTY } from "../model/bytes.ts";
import { int32At, type KeyValue } from "../model/key-value.ts";

/** So much of a reply takes about a slice to write, and is sent or set aside as one chunk. */
const CHUNK_BYTES = 256 * 1024;
/** Room for a usual row, for tens of them, and for a chunk with the cell that ends it. */
const SIZES = [2048, 24 * 1024, CHUNK_BYTES + 8 * 1024];
/** Up to here a loop copies a range faster than `Buffer.copy`, which first makes a view of it. */
const SHORT_BYTES = 400;
const COLON = 0x3a;

export const viewOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

const NO_BYTES = viewOf(EMPTY);

/** A reply's bytes, in a buffer that grows as it is written. Cells are copied to it from the blocks that they came in. */
export class Output {
  length = 0;
  /** These two are the same bytes. `reserve` may replace them. */
  buffer: Buffer = EMPTY;
  view: DataView = NO_BYTES;
  private taken = 0;
  /** The block of the last cell, which the next mostly shares. */
  private block = EMPTY;
  private blockView = NO_BYTES;

  /** Whether the writer should now yield, so that its caller can `take`. */
  get isFull(): boolean {
    return this.length >= CHUNK_BYTES;
  }

  /** Adds bytes for the caller to fill, and returns the place of the first. */
  reserve(bytes: number): number {
    const at = this.length;
    if (at + bytes > this.buffer.length) this.grow(at + bytes);
    this.length = at + bytes;
    return at;
  }

  byte(value: number): void {
    const at = this.reserve(1);
    this.buffer[at] = value;
  }

  int32(value: number): void {
    const at = this.reserve(4);
    this.view.setInt32(at, value);
  }

  int64(value: bigint): void {
    const at = this.reserve(8);
    this.view.setBigInt64(at, value);
  }

  varint(value: number): void {
    this.longVarint(0, value);
  }

  longVarint(high: number, low: number): void {
    const at = this.reserve(varintBytes(high, low));
    putVarint(this.buffer, at, high, low);
  }

  bytes(source: Buffer): void {
    const at = this.reserve(source.length);
    this.buffer.set(source, at);
  }

  /** A short range. */
  words(source: DataView, start: number, end: number): void {
    const at = this.reserve(end - start);
    copyWords(this.view, at, source, start, end);
  }

  /** A part of a cell's block. */
  range(block: Buffer, start: number, end: number): void {
    this.putRange(this.reserve(end - start), block, start, end);
  }

  /** `family:qualifier`. */
  column(cell: KeyValue): void {
    this.putColumn(this.reserve(columnBytes(cell)), cell);
  }

  /** `range`, into bytes that are reserved. Returns where it ends. */
  putRange(at: number, block: Buffer, start: number, end: number): number {
    if (end - start <= SHORT_BYTES) copyWords(this.view, at, this.viewOfBlock(block), start, end);
    else block.copy(this.buffer, at, start, end);
    return at + end - start;
  }

  /** The same for `column`. */
  putColumn(at: number, { block, familyStart, qualifierStart, qualifierEnd }: KeyValue): number {
    const { buffer } = this;
    let to = at;
    for (let from = familyStart; from < qualifierStart; ) buffer[to++] = block[from++] as number;
    buffer[to] = COLON;
    return this.putRange(to + 1, block, qualifierStart, qualifierEnd);
  }

  viewOfBlock(block: Buffer): DataView {
    if (block !== this.block) {
      this.block = block;
      this.blockView = viewOf(block);
    }
    return this.blockView;
  }

  /** Hands over what has been written, and starts again. */
  take(): Buffer {
    const written = this.buffer.subarray(0, this.length);
    this.buffer = EMPTY;
    this.view = NO_BYTES;
    this.taken += this.length;
    this.length = 0;
    return written;
  }

  private grow(needed: number): void {
    const least = Math.max(needed, Math.min(this.taken, CHUNK_BYTES));
    const size = SIZES.find((each) => each >= least) ?? Math.max(2 * this.length, needed + CHUNK_BYTES);
    const grown = Buffer.allocUnsafe(size);
    this.buffer.copy(grown, 0, 0, this.length);
    this.buffer = grown;
    this.view = viewOf(grown);
  }
}

function copyWords(target: DataView, at: number, source: DataView, start: number, end: number): void {
  let from = start;
  let to = at;
  for (; from + 4 <= end; from += 4, to += 4) target.setInt32(to, source.getInt32(from, true), true);
  for (; from < end; from++, to++) target.setInt8(to, source.getInt8(from));
}

// A varint is a number without a sign, seven bits to a byte, the lowest first. These take its halves of 32 bits.

export function varintBytes(high: number, low: number): number {
  const bits = high === 0 ? 32 - Math.clz32(low | 1) : 64 - Math.clz32(high);
  return ((bits + 6) / 7) | 0;
}

/** Returns where it ends. */
export function putVarint(buffer: Buffer, at: number, high: number, low: number): number {
  let to = at;
  let lower = low;
  for (let upper = high; upper !== 0 || lower >>> 7 !== 0; upper >>>= 7) {
    buffer[to++] = lower | 0x80;
    lower = (lower >>> 7) | (upper << 25);
  }
  buffer[to] = lower;
  return to + 1;
}

export const columnBytes = (cell: KeyValue): number => cell.qualifierEnd - cell.familyStart + 1;

/** The halves of a cell's timestamp, which spare a bigint. */
export const timeHigh = (cell: KeyValue): number => int32At(cell.block, cell.qualifierEnd);
export const timeLow = (cell: KeyValue): number => int32At(cell.block, cell.qualifierEnd + 4);
