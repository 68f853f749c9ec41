import { compareBytes } from "../model/bytes.ts";
import { partitionPoint } from "../model/search.ts";
import type { BlockReader } from "./block-reader.ts";
import { rowOfKey } from "./keys.ts";

// The index is a tree over the data blocks. An entry's key lies between its block's first key and the key before that.
//
//   root  := (offset:i64 length:i32 keyLength:vlong key)...
//   other := count:i32 entryStart:i32... entriesEnd:i32 (offset:i64 length:i32 key)...

const KEY_AT = 12;
const INDEX_MAGICS = ["IDXINTE2", "IDXLEAF2"];

export interface IndexEntry {
  readonly offset: number;
  readonly key: Buffer;
  readonly row: Buffer;
}

function entryAt(data: Buffer, at: number, key: Buffer): IndexEntry {
  return { offset: Number(data.readBigInt64BE(at)), key, row: rowOfKey(key) };
}

export function parseRootIndex(data: Buffer, count: number): IndexEntry[] {
  const entries: IndexEntry[] = [];
  for (let at = 0; entries.length < count; ) {
    const first = data.readInt8(at + KEY_AT);
    // Hadoop's vlong is one byte, or a byte that says how many follow.
    const following = first >= 0 ? 0 : -112 - first;
    const keyStart = at + KEY_AT + 1 + following;
    const keyEnd = keyStart + (first >= 0 ? first : data.readUIntBE(at + KEY_AT + 1, following));
    entries.push(entryAt(data, at, data.subarray(keyStart, keyEnd)));
    at = keyEnd;
  }
  return entries;
}

function parseLowerIndex(data: Buffer, offset: number): IndexEntry[] {
  const count = data.readUInt32BE(0);
  const startOf = (index: number): number => 4 * (count + 2) + data.readUInt32BE(4 * (index + 1));
  const entries: IndexEntry[] = [];
  for (let index = 0; index < count; index++) {
    entries.push(entryAt(data, startOf(index), data.subarray(startOf(index) + KEY_AT, startOf(index + 1))));
  }
  // A block is written after those that it points to, which is also why a descent ends.
  if (entries.some((entry) => entry.offset >= offset)) throw new Error("an entry points forward");
  return entries;
}

/** The offset of a data block before which there is no cell of `row` or a later one. */
export async function findBlock(root: readonly IndexEntry[], row: Buffer, reader: BlockReader): Promise<number> {
  for (let entries = root; ; ) {
    const entry = entries[partitionPoint(entries, (other) => compareBytes(other.row, row) < 0) - 1];
    if (entry === undefined) return 0;
    const block = await reader.read(entry.offset);
    if (!INDEX_MAGICS.includes(block.magic)) return entry.offset;
    entries = block.parse((data) => parseLowerIndex(data, entry.offset));
  }
}
