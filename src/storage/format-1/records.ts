import { crc32 } from "@node-rs/crc32";
import { KEY_START, STAMP_BYTES, setStamp } from "../record.ts";

// A record of format 1 has a checksum where ours has its stamp. Kinds, keys and bodies are the same.
//
//   record := kind:u8 keyLength:u24 key body crc32:u32le

export const CHECKSUM_BYTES = 4;
/** The CRC32 of any bytes followed by their own CRC32. */
const CHECKSUM_RESIDUE = 0x2144_df1c;

export const isIntact = (old: Buffer): boolean =>
  old.length >= KEY_START + CHECKSUM_BYTES && crc32(old) === CHECKSUM_RESIDUE;

/** A copy in today's form. */
export function withStamp(old: Buffer, stamp: number): Buffer {
  const record = Buffer.allocUnsafe(old.length - CHECKSUM_BYTES + STAMP_BYTES);
  record.set(old);
  setStamp(record, stamp);
  return record;
}

const SECTOR_BYTES = 512;

/** Where the zeros start that run to a file's end. A file system pads with them what it never wrote. */
export const zerosFrom = (file: Buffer): number => file.findLastIndex((byte) => byte !== 0) + 1;

/** Whether a file's unsound piece, which ends at `end`, runs into sectors that were never written. */
export const isUnwritten = (file: Buffer, end: number): boolean =>
  Math.ceil(zerosFrom(file) / SECTOR_BYTES) * SECTOR_BYTES < end;
