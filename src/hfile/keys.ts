import { KeyValue } from "../model/key-value.ts";

// Indexes, a file's description and references hold the bare keys of cells, laid out as in model/key-value.ts.

export function rowOfKey(key: Buffer): Buffer {
  const end = 2 + key.readUInt16BE(0);
  if (end > key.length) throw new Error("a key is malformed");
  return key.subarray(2, end);
}

/** A cell with that key and no value. */
export function cellOfKey(key: Buffer): KeyValue {
  const lengths = Buffer.alloc(12);
  lengths.writeInt32BE(8 + key.length, 0);
  lengths.writeInt32BE(key.length, 4);
  return KeyValue.parse(Buffer.concat([lengths, key]), 0);
}
