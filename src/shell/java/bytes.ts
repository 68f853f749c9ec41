// HBase's Bytes class, whose conversions are also the shell's formatters.
import { fromStringBinary, longToBytes, toStringBinary } from "../../model/bytes.ts";
import { type Arguments, wrongType } from "../ruby/arguments.ts";
import { argumentError } from "../ruby/errors.ts";
import { bytesOf } from "../ruby/text.ts";
import type { Native, Value } from "../ruby/values.ts";

type Conversion = (bytes: Buffer) => string | bigint | number | boolean;

/** As in HBase, bytes past the number's width are ignored. */
function fixedWidth(name: string, width: number, read: Conversion): Conversion {
  return (bytes) => {
    if (bytes.length >= width) return read(bytes);
    throw argumentError(`${name} needs ${width} bytes, but '${toStringBinary(bytes)}' has ${bytes.length}`);
  };
}

const MAX_PLAIN_SCALE = 400;

/** A 4-byte scale, then the digits as a signed integer. */
function toDecimal(bytes: Buffer): string {
  const scale = bytes.readInt32BE();
  const unscaled = BigInt.asIntN((bytes.length - 4) * 8, BigInt(`0x${bytes.toString("hex", 4)}`));
  if (scale <= 0 || scale > MAX_PLAIN_SCALE) return scale === 0 ? `${unscaled}` : `${unscaled}E${-scale}`;
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
  return `${unscaled < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

export const CONVERSIONS: ReadonlyMap<string, Conversion> = new Map<string, Conversion>([
  ["toStringBinary", toStringBinary],
  ["toString", (bytes) => bytes.toString()],
  ["toHex", (bytes) => bytes.toString("hex")],
  ["toLong", fixedWidth("toLong", 8, (bytes) => bytes.readBigInt64BE())],
  ["toInt", fixedWidth("toInt", 4, (bytes) => BigInt(bytes.readInt32BE()))],
  ["toShort", fixedWidth("toShort", 2, (bytes) => BigInt(bytes.readInt16BE()))],
  ["toDouble", fixedWidth("toDouble", 8, (bytes) => bytes.readDoubleBE())],
  ["toFloat", fixedWidth("toFloat", 4, (bytes) => bytes.readFloatBE())],
  ["toBoolean", fixedWidth("toBoolean", 1, (bytes) => bytes[0] !== 0)],
  ["toBigDecimal", fixedWidth("toBigDecimal", 5, toDecimal)],
]);

export function asByteArray(value: Value): Buffer {
  if (Buffer.isBuffer(value)) return value;
  if (typeof value === "string") return bytesOf(value);
  throw wrongType("a string or Bytes.toBytes(...)", value);
}

export function asLong(value: bigint): bigint {
  if (BigInt.asIntN(64, value) !== value) throw argumentError(`${value} does not fit in 64 bits`);
  return value;
}

/** As in JRuby, every Integer becomes a long and every Float a double. */
function toBytes(args: Arguments): Buffer {
  const value = args.any();
  if (typeof value === "bigint") return longToBytes(asLong(value));
  if (typeof value === "boolean") return Buffer.of(value ? 0xff : 0);
  if (typeof value !== "number") return asByteArray(value);
  const bytes = Buffer.alloc(8);
  bytes.writeDoubleBE(value);
  return bytes;
}

/** Reads `\xNN` escapes, as HBase does in split keys. */
export const unescapedBytes = (bytes: Buffer): Buffer =>
  Buffer.concat(
    bytes
      .toString("latin1")
      .split(/(\\x[0-9A-F]{2})/i)
      .map((part, index) => (index % 2 === 0 ? Buffer.from(part, "latin1") : fromStringBinary(part))),
  );

export const BYTES_METHODS: Record<string, Native> = {
  ...Object.fromEntries(
    [...CONVERSIONS].map(([name, convert]): [string, Native] => [name, (args) => convert(asByteArray(args.any()))]),
  ),
  toBytes,
  to_bytes: toBytes,
  toBytesBinary: (args) => unescapedBytes(bytesOf(args.string())),
  add: (args) => Buffer.concat(args.rest().map(asByteArray)),
};
