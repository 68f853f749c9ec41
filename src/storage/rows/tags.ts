import { EMPTY, longToBytes } from "../../model/bytes.ts";
import type { KeyValue } from "../../model/key-value.ts";

// What a stored cell carries besides its key and value. Clients never see it.
//
//   tags := (restLength:u16 type:u8 bytes)*

export enum TagType {
  /** Milliseconds as an i64, under the number that HBase uses. */
  Ttl = 8,
  /** The id of the record that holds the cell's value. */
  LargeValue = 128,
  /** On a branch's entry: what the pages below it hold. */
  Summary = 129,
}

export function encodeTag(type: TagType, bytes: Buffer): Buffer {
  return Buffer.concat([Buffer.of(0, bytes.length + 1, type), bytes]);
}

export function findTag(cell: KeyValue, type: TagType): Buffer | undefined {
  if (!cell.hasTags) return undefined;
  const { tags } = cell;
  for (let at = 0; at < tags.length; ) {
    const end = at + 2 + tags.readUInt16BE(at);
    if (tags[at + 2] === type) return tags.subarray(at + 3, end);
    at = end;
  }
  return undefined;
}

export const ttlTags = (ttlMs: bigint | undefined): Buffer =>
  ttlMs === undefined ? EMPTY : encodeTag(TagType.Ttl, longToBytes(ttlMs));

export const ttlOf = (cell: KeyValue): bigint | undefined => findTag(cell, TagType.Ttl)?.readBigInt64BE();
