import { badRequest } from "../../model/errors.ts";
import { BYTES_PER_SLICE, type Sliced } from "../pace.ts";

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
