import { crc32 } from "@node-rs/crc32";
import { Packr } from "msgpackr";

// The form of the small files that much else hangs on. Each holds its value twice, so one bad spot costs nothing.
//
//   file := copy copy
//   copy := crc32(value):u32 value, in MessagePack

const CHECKSUM_BYTES = 4;
export const packr = new Packr({ useRecords: false, copyBuffers: true });

/** A number as a name that sorts as the number does. */
export const sortableName = (number: number, digits = 10): string => String(number).padStart(digits, "0");

export function encodeDocument(value: object): Buffer {
  const packed = packr.pack(value);
  const checksum = Buffer.alloc(CHECKSUM_BYTES);
  checksum.writeUInt32BE(crc32(packed));
  return Buffer.concat([checksum, packed, checksum, packed]);
}

/** Undefined if it is unsound. */
export function decodeCopy<T>(copy: Buffer): T | undefined {
  const packed = copy.subarray(CHECKSUM_BYTES);
  return packed.length > 0 && copy.readUInt32BE(0) === crc32(packed) ? packr.unpack(packed) : undefined;
}

/** Undefined if neither copy is sound. `isWhole` says whether both are. */
export function decodeDocument<T>(file: Buffer): { value: T; isWhole: boolean } | undefined {
  const [first, second] = [file.subarray(0, file.length >> 1), file.subarray(file.length >> 1)];
  const value = decodeCopy<T>(first) ?? decodeCopy<T>(second);
  return value && { value, isWhole: first.equals(second) };
}
