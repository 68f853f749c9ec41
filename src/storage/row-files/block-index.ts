import { uint32LeAt } from "../../model/bytes.ts";
import { compareRangeWith, type Key } from "../record.ts";

// Where a group's blocks end, and which keys each may hold.
//
//   blockIndex := blockCount:u32le sharedLength:u32le entry* divider*
//   entry      := blockEnd:u32le head:u32le dividerEnd:u32le
//
// A block's _divider_ is the shortest start of its first key that lies past the block before, less the `sharedLength`
// bytes that all of the group's keys start with. The first block's is empty. The head is the divider's first four bytes
// as a big-endian number, padded with zeros, so that a search seldom has to leave the entries.

const SHARED_LENGTH_AT = 4;
const ENTRIES_AT = 8;
const ENTRY_BYTES = 12;
const HEAD_AT = 4;
const DIVIDER_END_AT = 8;
const HEAD_BYTES = 4;

export interface BlockBounds {
  readonly firstKey: Key;
  readonly lastKey: Key;
  /** Where it ends in its group. */
  readonly end: number;
}

function sharedLength(a: Key, b: Key): number {
  const most = Math.min(a.length, b.length);
  let length = 0;
  while (length < most && a.charCodeAt(length) === b.charCodeAt(length)) length++;
  return length;
}

function headOf(key: Key, from: number): number {
  let head = 0;
  for (let at = from; at < from + HEAD_BYTES; at++) head = (head << 8) | (at < key.length ? key.charCodeAt(at) : 0);
  return head >>> 0;
}

export function encodeBlockIndex(blocks: readonly BlockBounds[]): Buffer {
  const shared = sharedLength((blocks[0] as BlockBounds).firstKey, (blocks.at(-1) as BlockBounds).lastKey);
  const entries = Buffer.allocUnsafe(ENTRIES_AT + blocks.length * ENTRY_BYTES);
  let at = entries.writeUInt32LE(shared, entries.writeUInt32LE(blocks.length));
  let dividers = "";
  let before: Key | undefined;
  for (const { firstKey, lastKey, end } of blocks) {
    const divider = before === undefined ? "" : firstKey.slice(shared, sharedLength(before, firstKey) + 1);
    dividers += divider;
    at = entries.writeUInt32LE(headOf(divider, 0), entries.writeUInt32LE(end, at));
    at = entries.writeUInt32LE(dividers.length, at);
    before = lastKey;
  }
  return Buffer.concat([entries, Buffer.from(dividers, "latin1")]);
}

export class BlockIndex {
  readonly count: number;
  private readonly shared: number;

  constructor(readonly bytes: Buffer) {
    this.count = bytes.readUInt32LE(0);
    this.shared = bytes.readUInt32LE(SHARED_LENGTH_AT);
  }

  /** Where a block ends in its group. */
  endOf(number: number): number {
    return uint32LeAt(this.bytes, ENTRIES_AT + number * ENTRY_BYTES);
  }

  /** For a key within the group's bounds: the block before which all keys are less, and after which all are greater. */
  blockFor(key: Key): number {
    const head = headOf(key, this.shared);
    let low = 0;
    for (let high = this.count - 1; low < high; ) {
      const middle = (low + high + 1) >>> 1;
      const other = uint32LeAt(this.bytes, ENTRIES_AT + middle * ENTRY_BYTES + HEAD_AT);
      if (other === head ? this.compareDivider(middle, key) <= 0 : other < head) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  /** Not for the first block. */
  private compareDivider(number: number, key: Key): number {
    const { bytes } = this;
    const dividersAt = ENTRIES_AT + this.count * ENTRY_BYTES;
    const endAt = ENTRIES_AT + number * ENTRY_BYTES + DIVIDER_END_AT;
    const start = dividersAt + uint32LeAt(bytes, endAt - ENTRY_BYTES);
    return compareRangeWith(bytes, start, dividersAt + uint32LeAt(bytes, endAt), key, this.shared);
  }
}
