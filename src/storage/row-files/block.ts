import { compareKeyAt, KEY_START, type Key, keyEndAt, STAMP_BYTES } from "../record.ts";
import { Codec, compressorOf } from "./codecs.ts";
import { CHECKSUM_BYTES, PAYLOAD_AT, payloadOf, typeOfPart } from "./parts.ts";

// Sorted records, which can be searched where they lie.
//
//   block := record* recordEnd:u32le* recordCount:u32le
//
// A block index has this form too. It has a record for each block, with that block's last key, no body, and in place of
// the stamp where the block ends in its group.

const NUMBER_BYTES = 4;

export const trailerBytes = (count: number): number => NUMBER_BYTES * (count + 1);

/** Returns where the block ends. */
export function writeTrailer(bytes: Buffer, start: number, recordEnds: readonly number[]): number {
  let at = start;
  for (const end of recordEnds) at = bytes.writeUInt32LE(end, at);
  return bytes.writeUInt32LE(recordEnds.length, at);
}

export function encodeBlock(records: readonly Buffer[]): Buffer {
  let end = 0;
  const ends = records.map((record) => {
    end += record.length;
    return end;
  });
  const bytes = Buffer.concat(records, end + trailerBytes(records.length));
  writeTrailer(bytes, end, ends);
  return bytes;
}

export class Block {
  readonly count: number;
  private readonly endsAt: number;

  constructor(
    readonly bytes: Buffer,
    private readonly start = 0,
    end = bytes.length,
  ) {
    this.count = bytes.readUInt32LE(end - NUMBER_BYTES);
    this.endsAt = end - trailerBytes(this.count);
  }

  /** Takes a sound part. Unless that is compressed, the block is a view of it. */
  static of(part: Buffer): Block {
    const codec: Codec = typeOfPart(part);
    if (codec === Codec.None) return new Block(part, PAYLOAD_AT, part.length - CHECKSUM_BYTES);
    return new Block(compressorOf(codec).uncompress(payloadOf(part)));
  }

  recordAt(index: number): Buffer {
    return this.bytes.subarray(this.startOf(index), this.startOf(index + 1));
  }

  keyAt(index: number): Key {
    const start = this.startOf(index);
    return this.bytes.toString("latin1", start + KEY_START, keyEndAt(this.bytes, start));
  }

  stampAt(index: number): number {
    return this.bytes.readDoubleLE(this.startOf(index + 1) - STAMP_BYTES);
  }

  compareKey(index: number, key: Key): number {
    return compareKeyAt(this.bytes, this.startOf(index), key);
  }

  /** The index of the first record at or after `key`; `count` if there is none. */
  lowerBound(key: Key): number {
    let low = 0;
    for (let high = this.count; low < high; ) {
      const middle = (low + high) >>> 1;
      if (this.compareKey(middle, key) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private startOf(index: number): number {
    if (index === 0) return this.start;
    const { bytes } = this;
    const at = this.endsAt + NUMBER_BYTES * (index - 1);
    const low = (bytes[at] as number) | ((bytes[at + 1] as number) << 8);
    return this.start + (low | ((bytes[at + 2] as number) << 16) | ((bytes[at + 3] as number) << 24));
  }
}
