import { crc32, crc32c } from "@node-rs/crc32";
import type { FileReader } from "../files/files.ts";
import { EMPTY } from "../model/bytes.ts";
import type { Unpack } from "./compression.ts";
import { damaged, interpreting, MAX_BLOCK_BYTES, Unsupported } from "./refusal.ts";

//   block  := header packedData checksum:i32...
//   header := magic:8 restLength:i32 rawLength:i32 previousOffset:i64 checksumType:u8 bytesPerChecksum:i32 checkedLength:i32
//
// The checksums cover the header and the packed data, which together have `checkedLength`.
const MAGIC_BYTES = 8;
const REST_LENGTH_AT = 8;
const RAW_LENGTH_AT = 12;
const CHECKSUM_TYPE_AT = 24;
const BYTES_PER_CHECKSUM_AT = 25;
const CHECKED_LENGTH_AT = 29;
const HEADER_BYTES = 33;
const CHECKSUM_BYTES = 4;

/** By their types. Type 0 leaves room for checksums, but has none. */
const CHECKSUMS = [undefined, crc32, crc32c];

/** Reads grow from the first size to the second, so that a look-up reads little and a long pass reads seldom. */
const FIRST_READ_BYTES = 16 * 1024;
const MAX_READ_BYTES = 1024 * 1024;

export interface BlockFile {
  readonly name: string;
  readonly reader: Pick<FileReader, "read">;
  /** Where the last block ends. */
  readonly end: number;
  readonly unpack: Unpack;
}

export interface Block {
  /** Says what kind of block it is. */
  readonly magic: string;
  /** Where the next block starts. */
  readonly end: number;
  /** Unpacks the block and interprets it. Call it once at most. */
  parse<T>(interpret: (data: Buffer) => T): T;
}

/** Reads a file's blocks, best in their order, and checks each against its checksums. */
export class BlockReader {
  private window = EMPTY;
  private windowOffset = 0;
  private readBytes = FIRST_READ_BYTES;

  constructor(private readonly file: BlockFile) {}

  async read(offset: number): Promise<Block> {
    const { name, unpack } = this.file;
    const part = `the block at byte ${offset}`;
    const header = await this.bytesAt(offset, HEADER_BYTES);
    const length = interpreting(name, part, () => lengthOf(header));
    const block = await this.bytesAt(offset, length);
    const packed = interpreting(name, part, () => checkedData(block));
    const rawBytes = block.readUInt32BE(RAW_LENGTH_AT);
    return {
      magic: block.toString("latin1", 0, MAGIC_BYTES),
      end: offset + length,
      parse: (interpret) =>
        interpreting(name, part, () => {
          if (rawBytes > MAX_BLOCK_BYTES) throw new Unsupported(`with a block of more than ${MAX_BLOCK_BYTES} bytes`);
          const data = rawBytes === 0 ? EMPTY : unpack(packed, rawBytes);
          if (data.length !== rawBytes) throw new Error(`there are ${data.length} bytes instead of ${rawBytes}`);
          return interpret(data);
        }),
    };
  }

  private async bytesAt(offset: number, length: number): Promise<Buffer> {
    const { name, reader, end } = this.file;
    if (offset < 0 || offset + length > end) throw damaged(name, `the block at byte ${offset} runs past its end`);
    if (offset < this.windowOffset || offset + length > this.windowOffset + this.window.length) {
      const wanted = Math.min(Math.max(length, this.readBytes), end - offset);
      this.readBytes = Math.min(2 * this.readBytes, MAX_READ_BYTES);
      this.window = await reader.read(Buffer.allocUnsafe(wanted), offset);
      this.windowOffset = offset;
      if (this.window.length < wanted) throw damaged(name, "it has been cut short since it was opened");
    }
    return this.window.subarray(offset - this.windowOffset, offset - this.windowOffset + length);
  }
}

function lengthOf(header: Buffer): number {
  const length = HEADER_BYTES + header.readUInt32BE(REST_LENGTH_AT);
  const checkedLength = header.readUInt32BE(CHECKED_LENGTH_AT);
  const checksumCount = Math.ceil(checkedLength / header.readUInt32BE(BYTES_PER_CHECKSUM_AT));
  const isConsistent = checkedLength >= HEADER_BYTES && checkedLength + CHECKSUM_BYTES * checksumCount === length;
  if (!isConsistent || header.readUInt8(CHECKSUM_TYPE_AT) >= CHECKSUMS.length) throw new Error("the header is wrong");
  if (length > MAX_BLOCK_BYTES) throw new Unsupported(`with a block of more than ${MAX_BLOCK_BYTES} bytes`);
  return length;
}

function checkedData(block: Buffer): Buffer {
  const checksum = CHECKSUMS[block.readUInt8(CHECKSUM_TYPE_AT)];
  const step = block.readUInt32BE(BYTES_PER_CHECKSUM_AT);
  const end = block.readUInt32BE(CHECKED_LENGTH_AT);
  for (let from = 0, at = end; checksum && from < end; from += step, at += CHECKSUM_BYTES) {
    if (checksum(block.subarray(from, Math.min(from + step, end))) !== block.readUInt32BE(at)) {
      throw new Error("a checksum does not match");
    }
  }
  return block.subarray(HEADER_BYTES, end);
}
