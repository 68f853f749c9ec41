import { crc32c } from "@node-rs/crc32";

// The small parts that LevelDB's file formats share. Its fixed-size integers are little-endian.

/** LevelDB ends each of our keys with `type:u8 sequence:u56`. */
export const KEY_SUFFIX_BYTES = 8;

/** LevelDB keeps its checksums rotated and offset. */
export function checksumOf(bytes: Buffer): number {
  const crc = crc32c(bytes);
  return (((crc >>> 15) | (crc << 17)) + 0xa282_ead8) >>> 0;
}

/** Reads varints and byte strings in order. Throws a RangeError past the end. */
export class FieldReader {
  position = 0;

  constructor(private readonly bytes: Buffer) {}

  get isAtEnd(): boolean {
    return this.position >= this.bytes.length;
  }

  varint(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = this.bytes.readUInt8(this.position++);
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
  }

  take(length: number): Buffer {
    if (this.position + length > this.bytes.length) throw new RangeError("a field runs past the end");
    this.position += length;
    return this.bytes.subarray(this.position - length, this.position);
  }
}
