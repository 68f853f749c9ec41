import { createRequire } from "node:module";
import { promisify } from "node:util";
import { gunzipSync, gzip } from "node:zlib";
import type { FamilySchema } from "../../model/schema.ts";

/** How a block is compressed. The numbers are a part of the format. */
export enum Codec {
  None = 0,
  Snappy = 1,
  Lz4 = 2,
  Zstandard = 3,
  Gzip = 4,
}

/** By the values of COMPRESSION. The codecs that we lack get the one that is nearest in speed and size. */
const CODECS: Readonly<Record<string, Codec>> = {
  NONE: Codec.None,
  SNAPPY: Codec.Snappy,
  LZ4: Codec.Lz4,
  ZSTD: Codec.Zstandard,
  GZ: Codec.Gzip,
  GZIP: Codec.Gzip,
  LZO: Codec.Lz4,
};

export const codecOf = ({ attributes }: FamilySchema): Codec =>
  CODECS[(attributes.COMPRESSION ?? "NONE").toUpperCase()] ?? Codec.Zstandard;

interface Compressor {
  /** Works on another thread. */
  compress(bytes: Buffer): Promise<Buffer>;
  uncompress(bytes: Buffer): Buffer;
}

const ZSTANDARD_LEVEL = 3;
const require = createRequire(import.meta.url);

function load(codec: Exclude<Codec, Codec.None>): Compressor {
  switch (codec) {
    case Codec.Snappy: {
      const snappy: typeof import("snappy") = require("snappy");
      return {
        compress: (bytes) => snappy.compress(bytes),
        uncompress: (bytes) => snappy.uncompressSync(bytes) as Buffer,
      };
    }
    case Codec.Lz4: {
      const lz4: typeof import("lz4-napi") = require("lz4-napi");
      return { compress: (bytes) => lz4.compress(bytes), uncompress: (bytes) => lz4.uncompressSync(bytes) };
    }
    case Codec.Zstandard: {
      const { Encoder, Decoder }: typeof import("@toondepauw/node-zstd") = require("@toondepauw/node-zstd");
      const [encoder, decoder] = [new Encoder(ZSTANDARD_LEVEL), new Decoder()];
      return { compress: (bytes) => encoder.encode(bytes), uncompress: (bytes) => decoder.decodeSync(bytes) };
    }
    case Codec.Gzip:
      return { compress: promisify(gzip), uncompress: gunzipSync };
  }
}

const loaded: Compressor[] = [];

/** A native library is loaded when its codec is first used. */
export function compressorOf(codec: Exclude<Codec, Codec.None>): Compressor {
  loaded[codec] ??= load(codec);
  return loaded[codec];
}
