import { uint32LeAt, viewOf } from "../../model/bytes.ts";
import { allocateRecord, compareKeyAt, KEY_START, type Key, keyEndAt, RecordKind } from "../record.ts";
import { Codec, compressorOf } from "./codecs.ts";
import { CHECKSUM_BYTES, PAYLOAD_AT, payloadOf, typeOfPart } from "./parts.ts";

// Sorted records, which can be searched where they lie.
//
//   block := record* recordEnd:u32le* recordCount:u32le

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
  declare readonly bytes: Buffer;
  declare readonly count: number;
  declare private readonly start: number;
  declare private readonly endsAt: number;
  private memory: ArrayBufferLike | undefined;
  private memoryOffset = 0;

  constructor(bytes: Buffer, start = 0, end: number = bytes.length) {
    this.bytes = bytes;
    this.start = start;
    this.count = uint32LeAt(bytes, end - NUMBER_BYTES);
    this.endsAt = end - trailerBytes(this.count);
  }

  /** Takes a sound part. Unless that is compressed, the block is a view of it. */
  static of(part: Buffer): Block {
    const codec: Codec = typeOfPart(part);
    if (codec === Codec.None) return new Block(part, PAYLOAD_AT, part.length - CHECKSUM_BYTES);
    return new Block(compressorOf(codec).uncompress(payloadOf(part)));
  }

  /** Sorted keys side by side, among which a search is quicker than among their strings. */
  static ofKeys(keys: readonly Key[]): Block {
    return new Block(encodeBlock(keys.map((key) => allocateRecord(RecordKind.Bytes, key, 0))));
  }

  recordAt(index: number): Buffer {
    if (this.memory === undefined) {
      this.memory = this.bytes.buffer;
      this.memoryOffset = this.bytes.byteOffset;
    }
    const start = this.startOf(index);
    return viewOf(this.memory, this.memoryOffset + start, this.startOf(index + 1) - start);
  }

  keyAt(index: number): Key {
    const start = this.startOf(index);
    return this.bytes.toString("latin1", start + KEY_START, keyEndAt(this.bytes, start));
  }

  compareKey(index: number, key: Key): number {
    return compareKeyAt(this.bytes, this.startOf(index), key);
  }

  /** The index of the first record at or after `key`; `count` if there is none. */
  lowerBound(key: Key): number {
    const { bytes } = this;
    // How many first bytes `key` shares with the keys on either side. Those between share at least the lesser.
    let lowShared = 0;
    let highShared = 0;
    let low = 0;
    for (let high = this.count; low < high; ) {
      const middle = (low + high) >>> 1;
      const start = this.startOf(middle);
      const from = start + KEY_START;
      const length = keyEndAt(bytes, start) - from;
      const most = Math.min(length, key.length);
      let shared = Math.min(lowShared, highShared);
      while (shared < most && bytes[from + shared] === key.charCodeAt(shared)) shared++;
      if (shared < most ? (bytes[from + shared] as number) < key.charCodeAt(shared) : length < key.length) {
        low = middle + 1;
        lowShared = shared;
      } else {
        high = middle;
        highShared = shared;
      }
    }
    return low;
  }

  private startOf(index: number): number {
    return index === 0 ? this.start : this.start + uint32LeAt(this.bytes, this.endsAt + NUMBER_BYTES * (index - 1));
  }
}
