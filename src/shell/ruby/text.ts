// A Ruby string is bytes that are usually UTF-8. Here it is a JavaScript string, in which each byte that is not part
// of a valid character stands as one lone surrogate, U+DC80 to U+DCFF. Text then works as text, and no byte is lost.
import { isUtf8 } from "node:buffer";

const STRAY_BASE = 0xdc00;
const STRAY = /([\udc80-\udcff])/u;

/** The byte that `character` stands for, if it is a stray one. */
export const strayByte = (character: string): number | undefined =>
  STRAY.test(character) ? character.charCodeAt(0) - STRAY_BASE : undefined;

export const isValidText = (text: string): boolean => !STRAY.test(text);

/** How many bytes a character has, by its first. */
function characterLength(first: number): number {
  if (first < 0xc0) return 1;
  if (first < 0xe0) return 2;
  return first < 0xf0 ? 3 : 4;
}

export function textOf(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let text = "";
  for (let at = 0; at < bytes.length; ) {
    const first = bytes[at] as number;
    const length = characterLength(first);
    const valid = first < 0x80 || (length > 1 && isUtf8(bytes.subarray(at, at + length)));
    text += valid ? bytes.toString("utf8", at, at + length) : String.fromCharCode(STRAY_BASE + first);
    at += valid ? length : 1;
  }
  return text;
}

export function bytesOf(text: string): Buffer {
  if (isValidText(text)) return Buffer.from(text);
  const parts = text.split(STRAY).map((part, index) => {
    return index % 2 === 0 ? Buffer.from(part) : Buffer.of(part.charCodeAt(0) - STRAY_BASE);
  });
  return Buffer.concat(parts);
}

/** Joins strings as their bytes, since stray bytes that meet may form a character. */
export function joinText(parts: readonly string[], separator = ""): string {
  const text = parts.join(separator);
  return isValidText(text) ? text : textOf(bytesOf(text));
}

export const hexEscape = (byte: number): string => `\\x${byte.toString(16).toUpperCase().padStart(2, "0")}`;
