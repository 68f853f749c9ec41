// How bytes look on a terminal. Whatever is escaped reads back, between double quotes, as the same bytes.
import stringWidth from "string-width";
import { bytesOf, hexEscape, textOf } from "../ruby/text.ts";

/** Controls, stray bytes, and characters that are invisible or change the direction of text. */
const UNPRINTABLE = String.raw`(?![ \u200d])[\p{C}\p{Z}]|(?<!\p{Extended_Pictographic}[\ufe0f\p{Emoji_Modifier}]?)\u200d`;
const IN_MESSAGE = new RegExp(`(?!\\n)(?:${UNPRINTABLE})`, "gu");
const IN_VALUE = new RegExp(`${UNPRINTABLE}|\\\\`, "gu");
const IN_KEY = new RegExp(`${IN_VALUE.source}|"|#(?=[{$@])|^ | $`, "gu");

/** Any two high bytes have a fair chance of spelling such a character, so beside binary data they count as binary. */
const TWO_BYTE_CHARACTER = /[\u0080-\u07ff]/g;

/** Whether the text holds stray bytes, or controls other than tabs and line ends. */
export const isBinary = (text: string): boolean => /(?![\t\n\r])[\p{Cc}\p{Cs}]/u.test(text);

const escaped = (character: string): string => [...bytesOf(character)].map(hexEscape).join("");

function readable(bytes: Buffer, unsafe: RegExp): string {
  const text = textOf(bytes);
  const shown = text.replace(unsafe, escaped);
  return isBinary(text) ? shown.replace(TWO_BYTE_CHARACTER, escaped) : shown;
}

export const readableValue = (bytes: Buffer): string => readable(bytes, IN_VALUE);

export const readableKey = (bytes: Buffer): string => readable(bytes, IN_KEY);

/** Text that may hold stored bytes, made harmless to a terminal. */
export const harmless = (text: string): string => text.replace(IN_MESSAGE, escaped);

/** How many columns of a terminal the text takes. */
export const widthOf = (text: string): number => (/^[ -~]*$/.test(text) ? text.length : stringWidth(text));

/** Breaks one line at spaces, into lines of at most `width` columns where its words allow. */
export function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of text.split(" ")) {
    const last = lines.at(-1);
    if (last !== undefined && widthOf(`${last} ${word}`) <= width) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return lines;
}
