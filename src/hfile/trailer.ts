import { badRequest } from "../model/errors.ts";
import { message, optional, Reader, required } from "../model/protobuf.ts";
import { interpreting, Unsupported } from "./refusal.ts";

// A file ends with its trailer, which has no checksum.
//
//   file    := dataBlock... rootIndex ... fileInfo ... trailer
//   trailer := magic:8 message padding minorVersion:u8 majorVersion:u24

export const MAX_TRAILER_BYTES = 4096;
const MAGIC = 'TRABLK"$';
/** By major version. */
const TRAILER_BYTES: Readonly<Record<number, number>> = { 1: 60, 2: 212, 3: MAX_TRAILER_BYTES };
/** Version 2 has had checksums and this trailer since HBase 0.96. */
const FIRST_MINOR_OF_2 = 2;
const LAST_MINOR = 3;
const USUAL_ORDER = /[.$](KeyComparator|KVComparator|CellComparator(Impl)?|InnerStoreCellComparator)$/;

const TrailerMessage = message("FileTrailer", {
  fileInfoOffset: required(1, "int64"),
  rootIndexOffset: required(2, "int64"),
  rootEntryCount: required(5, "uint32"),
  cellCount: required(7, "int64"),
  comparator: required(11, "string"),
  compression: required(12, "uint32"),
  encryptionKey: optional(13, "bytes"),
});

export interface Trailer {
  /** Where the trailer starts. */
  readonly offset: number;
  readonly fileInfoOffset: number;
  /** All data blocks lie before it. */
  readonly rootIndexOffset: number;
  readonly rootEntryCount: number;
  readonly cellCount: number;
  readonly compression: number;
}

/** `tail` is the end of the file: all of it, or MAX_TRAILER_BYTES. */
export function parseTrailer(file: string, tail: Buffer, fileBytes: number): Trailer {
  const version = tail.length < 4 ? 0 : tail.readUInt32BE(tail.length - 4);
  const [major, minor] = [version & 0xff_ffff, version >>> 24];
  const start = tail.length - (TRAILER_BYTES[major] ?? Number.POSITIVE_INFINITY);
  if (start < 0 || tail.toString("latin1", start, start + MAGIC.length) !== MAGIC) {
    throw badRequest(`${file} is not an HFile of version 2 or 3, or it has been cut short: it has no trailer`);
  }
  return interpreting(file, "its trailer", () => {
    if (major === 1 || (major === 2 && minor < FIRST_MINOR_OF_2) || minor > LAST_MINOR) {
      throw new Unsupported(`of version ${major}.${minor}`);
    }
    const fields = TrailerMessage.readDelimited(new Reader(tail.subarray(start + MAGIC.length, -4)));
    if (fields.encryptionKey !== undefined) throw new Unsupported("that are encrypted");
    if (!USUAL_ORDER.test(fields.comparator)) {
      throw new Unsupported(`that are sorted by ${fields.comparator.replace(/[^\w.$]/g, "?")}`);
    }
    const offset = fileBytes - (tail.length - start);
    const [fileInfoOffset, rootIndexOffset] = [Number(fields.fileInfoOffset), Number(fields.rootIndexOffset)];
    if (rootIndexOffset < 0 || rootIndexOffset >= fileInfoOffset || fileInfoOffset >= offset) {
      throw new Error("an offset points outside the file");
    }
    return { ...fields, offset, fileInfoOffset, rootIndexOffset, cellCount: Number(fields.cellCount) };
  });
}
