import { bodyStart, KEY_START, type Key } from "../record.ts";

// A group's keys without their records, from which the index is built and damage is told row by row.
//
//   keyList := blockCount:u32le (blockEnd:u32le keyCount:u32le)* key*
//   key     := sharedLength:varint restLength:varint rest          shared with the key before it

export interface ListedBlock {
  /** Where it ends in its group. */
  readonly end: number;
  readonly keys: readonly Key[];
}

const MAX_VARINT_BYTES = 3;

export class KeyListWriter {
  private bytes = Buffer.allocUnsafe(1024);
  private length = 0;

  /** The previous record of the group lies in `previous` from `previousStart` on, unless this is the first. */
  add(record: Buffer, previous: Buffer, previousStart: number, previousKeyLength: number): void {
    const keyLength = bodyStart(record) - KEY_START;
    const most = Math.min(keyLength, previousKeyLength);
    let shared = 0;
    while (shared < most && record[KEY_START + shared] === previous[previousStart + KEY_START + shared]) shared++;
    const needed = this.length + 2 * MAX_VARINT_BYTES + keyLength;
    if (needed > this.bytes.length) this.bytes = Buffer.concat([this.bytes], 2 * needed);
    this.addVarint(shared);
    this.addVarint(keyLength - shared);
    const { bytes } = this;
    for (let at = shared; at < keyLength; at++) bytes[this.length++] = record[KEY_START + at] as number;
  }

  finish(blockEnds: readonly number[], keyCounts: readonly number[]): Buffer {
    const head = Buffer.allocUnsafe(4 + 8 * blockEnds.length);
    let at = head.writeUInt32LE(blockEnds.length, 0);
    for (const [index, end] of blockEnds.entries())
      at = head.writeUInt32LE(keyCounts[index] as number, head.writeUInt32LE(end, at));
    return Buffer.concat([head, this.bytes.subarray(0, this.length)]);
  }

  private addVarint(value: number): void {
    let rest = value;
    for (; rest >= 0x80; rest >>>= 7) this.bytes[this.length++] = 0x80 | (rest & 0x7f);
    this.bytes[this.length++] = rest;
  }
}

export function decodeKeyList(list: Buffer): ListedBlock[] {
  const blockCount = list.readUInt32LE(0);
  let at = 4 + 8 * blockCount;
  const varint = (): number => {
    let value = 0;
    for (let shift = 0; ; shift += 7) {
      const byte = list.readUInt8(at++);
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
  };
  const text = list.toString("latin1");
  let key: Key = "";
  const nextKey = (): Key => {
    const [shared, restLength] = [varint(), varint()];
    key = key.slice(0, shared) + text.slice(at, at + restLength);
    at += restLength;
    return key;
  };
  return Array.from({ length: blockCount }, (_, index) => ({
    end: list.readUInt32LE(4 + 8 * index),
    keys: Array.from({ length: list.readUInt32LE(8 + 8 * index) }, nextKey),
  }));
}
