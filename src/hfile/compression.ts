import { gunzipSync } from "node:zlib";
import { unsupported } from "../model/errors.ts";
import { MAX_BLOCK_BYTES, Unsupported } from "./refusal.ts";

/** Takes no more memory than `rawBytes` calls for, or with Zstandard than a block may have. It may overwrite `packed`. */
export type Unpack = (packed: Buffer, rawBytes: number) => Buffer;

/** In the order of their numbers in a trailer. */
const CODECS = ["LZO", "GZ", "NONE", "SNAPPY", "LZ4", "BZIP2", "ZSTD", "LZMA", "BROTLI"];
const LENGTH_BYTES = 4;
const LZ4_MAX_EXPANSION = 255;
const ZSTANDARD_MAGIC = 0xfd2f_b528;
const ZSTANDARD_MAX_BLOCK_BYTES = 128 * 1024;

const tooLarge = (): Error => new Error("it unpacks to more than its header says");

/** A native library is loaded when its codec is first used. */
export async function unpackerOf(file: string, compression: number): Promise<Unpack> {
  const codec = CODECS[compression];
  switch (codec) {
    case "NONE":
      return (packed) => packed;
    case "GZ":
      return (packed, rawBytes) =>
        gunzipSync(packed, { maxOutputLength: rawBytes + 1, chunkSize: Math.max(64, rawBytes + 1) });
    case "SNAPPY": {
      const { uncompressSync } = await import("snappy");
      return inChunks((chunk, room) => {
        const packed = chunk.subarray(LENGTH_BYTES);
        if (snappyRawBytes(packed) > room) throw tooLarge();
        return uncompressSync(packed) as Buffer;
      });
    }
    case "LZ4": {
      const { uncompressSync } = await import("lz4-napi");
      return inChunks((chunk, room) => {
        // The library wants to be told how much room there is, where Hadoop has the chunk's length.
        chunk.writeUInt32LE(Math.min(room, LZ4_MAX_EXPANSION * chunk.length));
        return uncompressSync(chunk);
      });
    }
    case "ZSTD": {
      const decoder = new (await import("@toondepauw/node-zstd")).Decoder();
      const unpackFrames = (frames: Buffer): Buffer => {
        if (zstandardMostBytes(frames) > MAX_BLOCK_BYTES) throw tooLarge();
        return decoder.decodeSync(frames);
      };
      // Hadoop's codec writes bare frames, and HBase's own codecs write chunks. No block is as long as the magic reads.
      const unpackChunks = inChunks((chunk) => unpackFrames(chunk.subarray(LENGTH_BYTES)));
      return (packed, rawBytes) =>
        packed.readUInt32LE(0) === ZSTANDARD_MAGIC ? unpackFrames(packed) : unpackChunks(packed, rawBytes);
    }
    default:
      throw unsupported(`HFiles that are compressed with ${codec ?? `codec ${compression}`}, such as ${file}`);
  }
}

/** Reads Hadoop's framing, `(rawLength:i32 (chunkLength:i32 chunk)*)*`. Each chunk is passed on with its length. */
function inChunks(unpack: (chunk: Buffer, room: number) => Buffer): Unpack {
  return (packed, rawBytes) => {
    const pieces: Buffer[] = [];
    let [unpacked, promised] = [0, 0];
    for (let at = 0; at < packed.length; ) {
      const length = packed.readUInt32BE(at);
      if (unpacked === promised) {
        promised += length;
        at += LENGTH_BYTES;
      } else {
        const piece = unpack(packed.subarray(at, at + LENGTH_BYTES + length), promised - unpacked);
        pieces.push(piece);
        unpacked += piece.length;
        at += LENGTH_BYTES + length;
      }
      if (unpacked > promised || promised > rawBytes) throw tooLarge();
    }
    return pieces.length === 1 ? (pieces[0] as Buffer) : Buffer.concat(pieces);
  };
}

function snappyRawBytes(packed: Buffer): number {
  let length = 0;
  for (let at = 0; at < 5; at++) {
    const byte = packed.readUInt8(at);
    length += (byte & 0x7f) * 2 ** (7 * at);
    if (byte < 0x80) break;
  }
  return length;
}

/** The library takes no limit, so this finds from the headers (RFC 8878) the most that frames can unpack to. */
function zstandardMostBytes(frames: Buffer): number {
  let most = 0;
  for (let at = 0; at < frames.length; ) {
    if (frames.readUInt32LE(at) !== ZSTANDARD_MAGIC) throw new Error("it holds no Zstandard frame");
    const descriptor = frames.readUInt8(at + 4);
    if (descriptor & 0b11) throw new Unsupported("that are compressed with a Zstandard dictionary");
    const [sizeFlag, isOneSegment, hasChecksum] = [descriptor >> 6, (descriptor >> 5) & 1, (descriptor >> 2) & 1];
    at += 5 + (1 - isOneSegment) + (sizeFlag === 0 ? isOneSegment : 1 << sizeFlag);
    for (let isLast = false; !isLast; ) {
      const header = frames.readUIntLE(at, 3);
      const [size, isRun, isCompressed] = [header >> 3, (header & 0b110) === 0b010, (header & 0b110) === 0b100];
      most += isCompressed ? ZSTANDARD_MAX_BLOCK_BYTES : size;
      at += 3 + (isRun ? 1 : size);
      isLast = (header & 1) === 1;
    }
    at += 4 * hasChecksum;
  }
  return most;
}
