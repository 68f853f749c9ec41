import { compareRanges } from "../../model/bytes.ts";
import { badRequest, unsupported } from "../../model/errors.ts";
import type { Comparator, CompareOp } from "../../model/filter.ts";
import { compareDecimals, readDecimal } from "./big-decimal.ts";

/** The sign of the supplied value compared with the stored bytes. One that only matches gives 0 or 1. */
export type Compare = (block: Buffer, start: number, end: number) => number;
export type BytesTest = (block: Buffer, start: number, end: number) => boolean;

/** A regular expression is compiled in steps, by comparison-compiler.ts. */
export type PlainComparator = Exclude<Comparator, { type: "RegexStringComparator" }>;

/** Whether `order OP 0`. */
export function holds(op: CompareOp, order: number): boolean {
  switch (op) {
    case "LESS":
      return order < 0;
    case "LESS_OR_EQUAL":
      return order <= 0;
    case "EQUAL":
      return order === 0;
    case "NOT_EQUAL":
      return order !== 0;
    case "GREATER_OR_EQUAL":
      return order >= 0;
    case "GREATER":
      return order > 0;
    case "NO_OP":
      return false;
  }
}

/** Tests `stored OP supplied`, as a filter does. */
export function compileComparison(op: CompareOp, comparator: PlainComparator): BytesTest {
  // A value of another width has no order among longs, but is plainly not equal to one.
  const asksEqualLong = comparator.type === "LongComparator" && (op === "EQUAL" || op === "NOT_EQUAL");
  const compare = compileComparator(asksEqualLong ? { ...comparator, type: "BinaryComparator" } : comparator);
  return (block, start, end) => holds(op, -compare(block, start, end));
}

export function compileComparator(comparator: PlainComparator): Compare {
  switch (comparator.type) {
    case "BinaryComparator": {
      const { value } = comparator;
      return (block, start, end) => compareRanges(value, 0, value.length, block, start, end);
    }
    case "BinaryPrefixComparator":
      return comparePart(comparator.value, 0);
    case "BinaryComponentComparator":
      return comparePart(comparator.value, comparator.offset);
    case "LongComparator":
      return compareLong(comparator.value);
    case "BigDecimalComparator": {
      const supplied = readDecimal(comparator.value);
      return (block, start, end) => compareDecimals(supplied, readDecimal(block.subarray(start, end)));
    }
    case "BitComparator":
      return compareBits(comparator.value, BIT_OPERATIONS[comparator.op]);
    case "NullComparator":
      return () => 1;
    case "SubstringComparator": {
      const isIn = substringSearch(comparator.substring.toLowerCase());
      return (block, start, end) => (isIn(block.toString("utf8", start, end).toLowerCase()) ? 0 : 1);
    }
  }
}

/** Up to this length, `includes` takes linear time. */
const MAX_NATIVE_SEARCH = 250;

/** A longer substring is searched for in the way of Knuth, Morris and Pratt. */
function substringSearch(substring: string): (text: string) => boolean {
  if (substring.length <= MAX_NATIVE_SEARCH) return (text) => text.includes(substring);
  const borders = new Int32Array(substring.length + 1);
  const extend = (matched: number, unit: number): number => {
    let length = matched;
    while (length > 0 && substring.charCodeAt(length) !== unit) length = borders[length] as number;
    return substring.charCodeAt(length) === unit ? length + 1 : 0;
  };
  for (let at = 1; at < substring.length; at++)
    borders[at + 1] = extend(borders[at] as number, substring.charCodeAt(at));
  return (text) => {
    let matched = 0;
    for (let at = 0; at < text.length && matched < substring.length; at++)
      matched = extend(matched, text.charCodeAt(at));
    return matched === substring.length;
  };
}

function comparePart(value: Buffer, offset: number): Compare {
  if (offset < 0) throw badRequest(`a BinaryComponentComparator's offset is negative: ${offset}`);
  return (block, start, end) => {
    const from = Math.min(start + offset, end);
    return compareRanges(value, 0, value.length, block, from, Math.min(from + value.length, end));
  };
}

function compareLong(value: Buffer): Compare {
  const checkLength = (length: number): void => {
    if (length !== 8) throw badRequest(`a LongComparator needs values of 8 bytes, but met one of ${length}`);
  };
  checkLength(value.length);
  const high = value.readInt8(0);
  return (block, start, end) => {
    checkLength(end - start);
    return high - block.readInt8(start) || compareRanges(value, 1, 8, block, start + 1, end);
  };
}

type BitOperation = (a: number, b: number) => number;
const BIT_OPERATIONS = {
  AND: (a, b) => a & b,
  OR: (a, b) => a | b,
  XOR: (a, b) => a ^ b,
} satisfies Record<string, BitOperation>;

function compareBits(value: Buffer, combine: BitOperation): Compare {
  return (block, start, end) => {
    if (end - start !== value.length) return 1;
    for (let i = 0; i < value.length; i++) {
      if (combine(value[i] as number, block[start + i] as number) !== 0) return 0;
    }
    return 1;
  };
}

export function decoderOf(charset: string): (block: Buffer, start: number, end: number) => string {
  const name = charset.toUpperCase();
  if (name === "UTF-8") return (block, start, end) => block.toString("utf8", start, end);
  // TextDecoder takes the next two names for windows-1252, and a bare UTF-16 for little-endian.
  if (name === "ISO-8859-1") return (block, start, end) => block.toString("latin1", start, end);
  if (name === "US-ASCII") {
    return (block, start, end) => block.toString("latin1", start, end).replace(/[\x80-\xff]/g, "\ufffd");
  }
  if (name === "UTF-16") {
    const little = new TextDecoder("utf-16le");
    const big = new TextDecoder("utf-16be");
    return (block, start, end) =>
      (block[start] === 0xff && block[start + 1] === 0xfe ? little : big).decode(block.subarray(start, end));
  }
  try {
    const decoder = new TextDecoder(name, { ignoreBOM: true });
    return (block, start, end) => decoder.decode(block.subarray(start, end));
  } catch {
    throw unsupported(`the charset ${charset}`);
  }
}
