import { createRequire } from "node:module";
import { Readable, type Transform } from "node:stream";
import { pipeline } from "node:stream/promises";
import * as zlib from "node:zlib";
import type Snappy from "snappyjs";
import { CellRun } from "../../model/cell-run.ts";
import { MAX_REQUEST_BYTES } from "../../model/limits.ts";
import { awaited, type Slice, type Steps } from "../../model/slices.ts";

/** Compresses whole cell blocks, as one of Hadoop's codecs does. */
export interface Compressor {
  compress(block: CellRun, slice: Slice): Steps<CellRun>;
  /** Throws on bad input, and if the result would be larger than a request may be. */
  decompress(block: Buffer, slice: Slice): Steps<Buffer>;
}

const snappy = (): typeof Snappy => createRequire(import.meta.url)("snappyjs");
const CHUNK_BYTES = 128 * 1024;
/** A chunk is unpacked without a pause. Hadoop's have 256 KiB. */
const MAX_SNAPPY_CHUNK_BYTES = 8 * 1024 * 1024;
/** zlib works on another thread, except on this little, which it expands at most a thousand times. */
const MAX_ZLIB_AT_ONCE_BYTES = 4096;

function int32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32BE(value);
  return bytes;
}

function* joined(run: CellRun, slice: Slice): Steps<Buffer> {
  const whole = Buffer.allocUnsafe(run.byteLength);
  let at = 0;
  for (const piece of run.pieces(CHUNK_BYTES)) {
    at += piece.copy(whole, at);
    if (at < whole.length && slice.isOver) yield;
  }
  return whole;
}

//   stream := (rawLength:i32 (chunkLength:i32 chunk)*)*
const hadoopSnappy: Compressor = {
  *compress(block, slice) {
    const packed = new CellRun();
    packed.addBytes(int32(block.byteLength));
    for (const piece of block.pieces(CHUNK_BYTES)) {
      const chunk = snappy().compress(piece);
      packed.addBytes(int32(chunk.length));
      packed.addBytes(chunk);
      if (piece.length === CHUNK_BYTES && slice.isOver) yield;
    }
    return packed;
  },
  *decompress(block, slice) {
    const chunks = new CellRun();
    const { uncompress } = snappy();
    for (let at = 0, promised = 0; at < block.length; ) {
      if (at > 0 && slice.isOver) yield;
      const length = block.readUInt32BE(at);
      at += 4;
      if (chunks.byteLength >= promised) {
        promised = chunks.byteLength + length;
        continue;
      }
      // Snappy expands its input at most 22 times, so a chunk that claims more is refused before the memory is taken.
      const source = block.subarray(at, at + length);
      const room = MAX_REQUEST_BYTES - chunks.byteLength;
      chunks.addBytes(uncompress(source, Math.min(room, MAX_SNAPPY_CHUNK_BYTES, 32 * source.length)));
      at += length;
    }
    return yield* joined(chunks, slice);
  },
};

async function through(stream: Transform, input: Iterable<Buffer>, maxBytes: number): Promise<CellRun> {
  const output = new CellRun();
  await pipeline(Readable.from(input), stream, async (chunks: AsyncIterable<Buffer>) => {
    for await (const chunk of chunks) {
      output.addBytes(chunk);
      if (output.byteLength > maxBytes) throw new Error(`it holds more than ${maxBytes} bytes`);
    }
  });
  return output;
}

interface ZlibWay {
  readonly atOnce: (bytes: Buffer) => Buffer;
  readonly stream: (options: zlib.ZlibOptions) => Transform;
}

function zlibCompressor(pack: ZlibWay, unpack: ZlibWay): Compressor {
  const options = { chunkSize: CHUNK_BYTES };
  return {
    *compress(block) {
      if (block.byteLength > MAX_ZLIB_AT_ONCE_BYTES) {
        return yield* awaited(through(pack.stream(options), block.pieces(CHUNK_BYTES), Number.POSITIVE_INFINITY));
      }
      const packed = new CellRun();
      packed.addBytes(pack.atOnce(block.toBuffer()));
      return packed;
    },
    *decompress(block, slice) {
      if (block.length <= MAX_ZLIB_AT_ONCE_BYTES) return unpack.atOnce(block);
      return yield* joined(yield* awaited(through(unpack.stream(options), [block], MAX_REQUEST_BYTES)), slice);
    },
  };
}

export const COMPRESSORS: ReadonlyMap<string, Compressor> = new Map([
  ["org.apache.hadoop.io.compress.SnappyCodec", hadoopSnappy],
  [
    "org.apache.hadoop.io.compress.GzipCodec",
    zlibCompressor(
      { atOnce: zlib.gzipSync, stream: zlib.createGzip },
      { atOnce: zlib.gunzipSync, stream: zlib.createGunzip },
    ),
  ],
  [
    "org.apache.hadoop.io.compress.DefaultCodec",
    zlibCompressor(
      { atOnce: zlib.deflateSync, stream: zlib.createDeflate },
      { atOnce: zlib.inflateSync, stream: zlib.createInflate },
    ),
  ],
]);
