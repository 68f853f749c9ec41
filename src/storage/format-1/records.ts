import { crc32 } from "@node-rs/crc32";
import { KEY_START, STAMP_BYTES, setStamp } from "../record.ts";

// A record of format 1 has a checksum where ours has its stamp. Kinds, keys and bodies are the same.
//
//   record := kind:u8 keyLength:u24 key body crc32:u32le

const CHECKSUM_BYTES = 4;
/** The CRC32 of any bytes followed by their own CRC32. */
const CHECKSUM_RESIDUE = 0x2144_df1c;

/** Earlier than any write of ours, and in the order of their age. */
export const TABLE_STAMP = 1;
export const JOURNAL_STAMP = 2;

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

/**
 * Whether a file's unsound piece, which ends at `end`, is a write that was cut off: zeros run to the file's end from a
 * sector boundary within the piece, or over its whole last checksum.
 */
export function endsInZeros(file: Buffer, end: number): boolean {
  const zerosFrom = file.findLastIndex((byte) => byte !== 0) + 1;
  return Math.min(Math.ceil(zerosFrom / SECTOR_BYTES) * SECTOR_BYTES, zerosFrom + CHECKSUM_BYTES - 1) < end;
}
