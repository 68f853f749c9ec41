import { badRequest } from "../../model/errors.ts";
import type { Output } from "../output.ts";
import { BYTES_PER_SLICE, type Sliced } from "../pace.ts";

const DIGITS = Buffer.from("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/");
const PAD = 0x3d;
/** The two digits for each twelve bits. */
const PAIRS = Uint16Array.from(
  { length: 4096 },
  (_, bits) => (DIGITS.readUInt8(bits >> 6) << 8) | DIGITS.readUInt8(bits & 63),
);
/** Up to here a loop is faster than Buffer's own encoder, which goes through a string. */
const SHORT_BYTES = 600;

const digitsOf = (group: number): number => ((PAIRS[group >>> 12] as number) << 16) | (PAIRS[group & 0xfff] as number);

export function writeBase64(output: Output, source: DataView, start: number, end: number): void {
  let to = output.reserve(4 * Math.ceil((end - start) / 3));
  if (end - start > SHORT_BYTES) {
    const text = Buffer.from(source.buffer, source.byteOffset + start, end - start).toString("base64");
    output.buffer.write(text, to, "latin1");
    return;
  }
  const { view } = output;
  let from = start;
  for (; from + 4 <= end; from += 3, to += 4) view.setInt32(to, digitsOf(source.getInt32(from) >>> 8));
  const left = end - from;
  if (left === 0) return;
  let group = 0;
  for (let index = 0; index < left; index++) group |= source.getUint8(from + index) << (16 - 8 * index);
  view.setInt32(to, digitsOf(group));
  for (let index = left + 1; index < 4; index++) view.setInt8(to + index, PAD);
}

/** Negative for a byte that is not a digit. */
const DIGIT_VALUES = Int8Array.from({ length: 256 }, (_, byte) => DIGITS.indexOf(byte));
const digitAt = (source: Buffer, at: number): number => DIGIT_VALUES[source[at] as number] as number;
const pairAt = (source: Buffer, at: number): number => (digitAt(source, at) << 6) | digitAt(source, at + 1);

/** Reads base64 in its standard alphabet, padded and without spaces. Undefined for anything else. */
export function readPlainBase64(source: Buffer, start: number, end: number): Buffer | undefined {
  if ((end - start) % 4 !== 0) return undefined;
  let padding = 0;
  while (start < end && padding < 2 && source[end - 1 - padding] === PAD) padding++;
  const bytes = Buffer.allocUnsafe(((end - start) / 4) * 3 - padding);
  let groups = 0;
  let from = start;
  let to = 0;
  for (; to + 3 <= bytes.length; from += 4, to += 3) {
    const group = (pairAt(source, from) << 12) | pairAt(source, from + 2);
    groups |= group;
    bytes[to] = group >> 16;
    bytes[to + 1] = group >> 8;
    bytes[to + 2] = group;
  }
  if (padding > 0) {
    const group = (pairAt(source, from) << 6) | (padding === 1 ? digitAt(source, from + 2) : 0);
    groups |= group;
    bytes[to] = group >> 10;
    if (padding === 1) bytes[to + 1] = group >> 2;
  }
  return groups < 0 ? undefined : bytes;
}

/** Reads either alphabet of base64, padded or not. Unlike `Buffer.from`, it refuses what is not base64. */
export function fromBase64(text: string, what: string): Buffer {
  const digits = text.replace(/\s+/g, "").replace(/={1,2}$/, "");
  if (/[^\w+/-]/.test(digits) || digits.length % 4 === 1) throw badRequest(`${what} is not base64`);
  return Buffer.from(digits, "base64");
}

/** The same for a text of any length. */
export function* fromLongBase64(text: string, what: string): Sliced<Buffer> {
  if (text.length <= BYTES_PER_SLICE) return fromBase64(text, what);
  const bytes = Buffer.allocUnsafe(Math.ceil((3 * text.length) / 4));
  let length = 0;
  let rest = "";
  for (let at = 0; at < text.length; at += BYTES_PER_SLICE) {
    const digits = rest + text.slice(at, at + BYTES_PER_SLICE).replace(/\s+/g, "");
    // The last group of four waits, since only it may be padded.
    const whole = digits.slice(0, Math.max(0, digits.length - 2) & ~3);
    if (whole.endsWith("=")) throw badRequest(`${what} is not base64`);
    length += fromBase64(whole, what).copy(bytes, length);
    rest = digits.slice(whole.length);
    yield;
  }
  return bytes.subarray(0, length + fromBase64(rest, what).copy(bytes, length));
}
