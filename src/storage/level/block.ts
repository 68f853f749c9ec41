import { compareRanges } from "../../model/bytes.ts";
import { bisect } from "../../model/search.ts";
import { Codec, compressorOf } from "../row-files/codecs.ts";
import { checksumOf, KEY_SUFFIX_BYTES } from "./format.ts";

// A block of a LevelDB table: sorted entries, in the table's index as in its data.
//
//   block    := contents compression:u8 checksum:u32
//   contents := entry* entryOffset:u32* entryCount:u32
//   entry    := 0x00 keyLength:varint valueLength:varint key value
//   key      := recordKey type:u8 sequence:u56
//
// That is the format when LevelDB restarts its key compression at every entry, as we have it do.

export const BLOCK_TRAILER_BYTES = 5;
const SNAPPY = 1;
const DELETION = 0;

/** Takes a block with its trailer. */
export const isSoundBlock = (block: Buffer): boolean =>
  block.length >= BLOCK_TRAILER_BYTES && checksumOf(block.subarray(0, -4)) === block.readUInt32LE(block.length - 4);

/** Random access to a block's entries. `select` one, then ask about it. */
export class Block {
  readonly count: number;
  private readonly bytes: Buffer;
  private readonly offsetsStart: number;
  private keyStart = 0;
  private valueStart = 0;
  private valueEnd = 0;

  /** Takes a sound block with its trailer. */
  constructor(block: Buffer) {
    const end = block.length - BLOCK_TRAILER_BYTES;
    this.bytes = block[end] === SNAPPY ? compressorOf(Codec.Snappy).uncompress(block.subarray(0, end)) : block;
    const countAt = (this.bytes === block ? end : this.bytes.length) - 4;
    this.offsetsStart = countAt - 4 * this.bytes.readUInt32LE(countAt);
    // An empty block has one offset all the same.
    this.count = this.offsetsStart === 0 ? 0 : (countAt - this.offsetsStart) / 4;
  }

  select(index: number): this {
    this.keyStart = this.bytes.readUInt32LE(this.offsetsStart + 4 * index) + 1;
    const keyLength = this.takeVarint();
    const valueLength = this.takeVarint();
    this.valueStart = this.keyStart + keyLength;
    this.valueEnd = this.valueStart + valueLength;
    return this;
  }

  get key(): Buffer {
    return this.bytes.subarray(this.keyStart, this.valueStart - KEY_SUFFIX_BYTES);
  }

  compareKey(key: Buffer): number {
    return compareRanges(this.bytes, this.keyStart, this.valueStart - KEY_SUFFIX_BYTES, key, 0, key.length);
  }

  get isDeletion(): boolean {
    return this.bytes[this.valueStart - KEY_SUFFIX_BYTES] === DELETION;
  }

  get value(): Buffer {
    return this.bytes.subarray(this.valueStart, this.valueEnd);
  }

  /** The index of the first entry at or after `key`; `count` if there is none. */
  lowerBound(key: Buffer): number {
    return bisect(0, this.count, (index) => this.select(index).compareKey(key) < 0);
  }

  private takeVarint(): number {
    let value = 0;
    for (let shift = 0; ; shift += 7) {
      const byte = this.bytes[this.keyStart++] as number;
      value |= (byte & 0x7f) << shift;
      if (!(byte >= 0x80)) return value;
    }
  }
}
