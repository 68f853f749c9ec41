import { crc32 } from "@node-rs/crc32";
import type { Key } from "../record.ts";

// A row file holds records in key order, and never changes once it is written.
//
//   file  := group* summary summary
//   group := block* blockIndex filter keyList           about 2 MiB of one space's records
//
// Each of those is a part, with a checksum of its own. Any part but a block can be done without: the key list stands in
// for the block index, and names the records of a damaged block.
//
//   part := payloadLength:u32le type:u8 payload crc32(all before):u32le

/** The types below these are those of blocks, and name their Codec. */
export enum PartType {
  BlockIndex = 16,
  Filter = 17,
  KeyList = 18,
  Summary = 19,
}

const TYPE_AT = 4;
export const PAYLOAD_AT = 5;
export const CHECKSUM_BYTES = 4;
/** The CRC32 of any bytes followed by their own CRC32. */
const CHECKSUM_RESIDUE = 0x2144_df1c;

export const isSoundPart = (part: Buffer): boolean =>
  part.length >= PAYLOAD_AT + CHECKSUM_BYTES && crc32(part) === CHECKSUM_RESIDUE;

export const typeOfPart = (part: Buffer): number => part[TYPE_AT] as number;
export const payloadOf = (part: Buffer): Buffer => part.subarray(PAYLOAD_AT, part.length - CHECKSUM_BYTES);

/** Completes a part whose payload is in place, and returns where it ends. */
export function sealPart(bytes: Buffer, start: number, payloadEnd: number, type: number): number {
  bytes.writeUInt32LE(payloadEnd - start - PAYLOAD_AT, start);
  bytes[start + TYPE_AT] = type;
  return bytes.writeUInt32LE(crc32(bytes.subarray(start, payloadEnd)), payloadEnd);
}

export function encodePart(type: number, payload: Buffer): Buffer {
  const part = Buffer.allocUnsafe(PAYLOAD_AT + payload.length + CHECKSUM_BYTES);
  sealPart(part, 0, PAYLOAD_AT + payload.copy(part, PAYLOAD_AT), type);
  return part;
}

/** Where a group's parts start in its file. Each ends where the next one starts. */
export type GroupBounds = readonly [
  firstKey: Key,
  lastKey: Key,
  start: number,
  blockIndexAt: number,
  filterAt: number,
  keyListAt: number,
  end: number,
];

/** In MessagePack. */
export interface Summary {
  readonly groups: readonly GroupBounds[];
  /** The highest stamp of its records, which orders a region's files if their manifest is lost. */
  readonly stamp: number;
  /** The table that it was written for, which tells whose it is if no manifest does. */
  readonly table: string;
}
