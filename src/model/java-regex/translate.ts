// Rewrites a Java pattern for RE2. Flags are applied here and classes are spelled out, since the two differ in both.
// No library reads Java's syntax.
//
// The engine can look behind in linear time, but not ahead. So a pattern that looks ahead is reversed, and is matched
// against the reversed text, in which what lay ahead lies behind. Only whether it matches is asked, not where.
import type { Slice, Steps } from "../slices.ts";
import { toSource } from "./char-set.ts";
import * as flag from "./flags.ts";
import { MAX_PROPERTIES, PatternReader } from "./pattern-reader.ts";
import { isOpening, ReversedSource } from "./reversed-source.ts";

/** Compiling keeps the thread for a time in step with the length of the pattern: as given, rewritten and unrolled. */
const MAX_PATTERN_LENGTH = 32_768;
const MAX_SOURCE_LENGTH = 1_000_000;
const MAX_UNROLLED_LENGTH = 100_000;
/** The engine refuses a higher count, in its own words. */
const MAX_REPEATS = 1000;

const UNICODE_LINE_ENDS = "\\x{85}\\x{2028}\\x{2029}";
const OTHER_LINE_ENDS = `\\r${UNICODE_LINE_ENDS}`;
const LINE_BREAK = `(?:\\r\\n|[\\n\\v\\f${OTHER_LINE_ENDS}])`;
const REVERSED_LINE_BREAK = `(?:\\n\\r|[\\n\\v\\f${OTHER_LINE_ENDS}])`;
const LINE_START = `(?:(?m:^)|(?<=[${UNICODE_LINE_ENDS}])|(?<=\\r)(?<!(?m:$)))`;
const QUANTIFIER = /(?:[*+?]|\{\d+(?:,\d*)?\})([?+]?)/y;

const NEEDS_BACKTRACKING: readonly (readonly [RegExp, string])[] = [
  [/\(\?>/y, "an atomic group"],
  [/\\(?:[1-9]|k<)/y, "a backreference"],
];

const notLinear = (what: string): Error =>
  new Error(`Minke does not support ${what}, because it matches only in linear time`);

const quote = (text: string): string =>
  Array.from(text, (character) => `\\x{${character.codePointAt(0)?.toString(16)}}`).join("");

/** Spells out what stands between `\Q` and `\E`. */
const resolveQuotes = (pattern: string): string =>
  pattern.replace(/\\Q(.*?)(?:\\E|$)|\\./gs, (whole, text?: string) => (text === undefined ? whole : quote(text)));

const bitsOf = (letters: string): number =>
  [...letters].reduce((bits, letter) => bits | (flag.INLINE_FLAGS[letter] ?? 0), 0);

export interface Translation {
  readonly source: string;
  /** Whether it is for the text with its characters in reverse order. */
  readonly isReversed: boolean;
}

/** `searching` says that the match may end before the text does. */
export function* translate(pattern: string, flags: number, searching: boolean, slice: Slice): Steps<Translation> {
  if (pattern.length > MAX_PATTERN_LENGTH) throw new Error(`it has more than ${MAX_PATTERN_LENGTH} characters`);
  const unquoted = flags & flag.LITERAL ? quote(pattern) : resolveQuotes(pattern);
  const allFlags = flags & flag.UNICODE_CHARACTER_CLASS ? flags | flag.UNICODE_CASE : flags;
  yield* lookUpProperties(unquoted, allFlags, slice);
  return yield* rewrite(() => new PatternReader(unquoted, allFlags), searching, slice);
}

function* rewrite(
  newReader: () => PatternReader,
  searching: boolean,
  slice: Slice,
  reversed?: ReversedSource,
): Steps<Translation> {
  const reader = newReader();
  const outerFlags: number[] = [];
  const unrolled = new UnrolledLength();
  let source = "";
  while (reader.hasMore()) {
    if (reader.has(flag.CANON_EQ)) throw new Error("Minke does not support the flag CANON_EQ");
    for (const [token, name] of NEEDS_BACKTRACKING) if (reader.take(token)) throw notLinear(name);
    if (!reversed && reader.take(/\(\?[=!]/y)) return yield* rewrite(newReader, searching, slice, new ReversedSource());
    if (reversed && reader.take(/\(\?<[=!]/y)) throw notLinear("a lookahead and a lookbehind in one pattern");
    const part =
      grouping(reader, outerFlags) ??
      quantifier(reader) ??
      (reversed && reversedPart(reader, searching, reversed.isAtStart)) ??
      boundary(reader, searching) ??
      atom(reader);
    reversed?.add(part);
    source += part;
    if (source.length > MAX_SOURCE_LENGTH || unrolled.add(part) > MAX_UNROLLED_LENGTH)
      throw new Error("it is too large");
    if (slice.isOver) yield;
  }
  return { source: reversed?.finish() ?? source, isReversed: reversed !== undefined };
}

/** The first use of a property searches all of Unicode, and one class can name many. So each is looked up beforehand. */
function* lookUpProperties(pattern: string, flags: number, slice: Slice): Steps<void> {
  for (const property of [...new Set(pattern.match(/\\[pP](?:\{[^}]{1,80}\}|\w)/g))].slice(0, 2 * MAX_PROPERTIES)) {
    try {
      new PatternReader(property, flags).charSet();
    } catch {
      // It is refused in its place, if it is a property there at all.
    }
    if (slice.isOver) yield;
  }
}

/** Counts the parts of a rewritten pattern, with each counted repeat written out. */
class UnrolledLength {
  private total = 0;
  /** The total before the part or group that a repeat would apply to, and before each open group. */
  private lastStart = 0;
  private readonly groupStarts: number[] = [];

  add(part: string): number {
    const repeat = /^\{(?:\d+,(?=\d))?(\d+)/.exec(part);
    if (repeat) {
      const count = Number(repeat[1]);
      if (count > 1 && count <= MAX_REPEATS) this.total += (this.total - this.lastStart) * (count - 1);
    } else if (isOpening(part)) {
      this.groupStarts.push(this.total);
    } else if (part === ")") {
      this.lastStart = this.groupStarts.pop() ?? 0;
    } else if (part !== "") {
      this.lastStart = this.total++;
    }
    return this.total;
  }
}

function grouping(reader: PatternReader, outerFlags: number[]): string | undefined {
  if (reader.take(/\|/y)) return "|";
  if (reader.take(/\)/y)) {
    reader.flags = outerFlags.pop() ?? reader.flags;
    return ")";
  }
  const inline = reader.take(/\(\?([idmsuxcU]*)(?:-([idmsuxcU]*))?([:)])/y);
  if (inline) {
    const [, on = "", off = "", end] = inline;
    if (end === ":") outerFlags.push(reader.flags);
    reader.flags = (reader.flags | bitsOf(on)) & ~bitsOf(off);
    return end === ":" ? "(?:" : "";
  }
  const opening = reader.take(/\((?:\?<?([=!])|\?<[a-zA-Z][a-zA-Z0-9]*>)?/y);
  if (!opening) return undefined;
  outerFlags.push(reader.flags);
  return opening[1] ? `(?<${opening[1]}` : "(?:";
}

function quantifier(reader: PatternReader): string | undefined {
  const match = reader.take(QUANTIFIER);
  if (match?.[1] === "+") throw notLinear("a possessive quantifier");
  if (reader.take(/(?=\{(?!\d))/y)) throw new Error("illegal repetition");
  return match?.[0];
}

function boundary(reader: PatternReader, searching: boolean): string | undefined {
  const token = reader.take(/[$^]|\\[AGZzbB]/y)?.[0];
  if (token === undefined) return undefined;
  const unixLines = reader.has(flag.UNIX_LINES);
  const multiline = reader.has(flag.MULTILINE);
  // For Java no line starts at the text's end, or between the halves of a CRLF.
  if (token === "^" && multiline) return `(?:${unixLines ? "(?m:^)" : LINE_START}(?<!\\z))`;
  // RE2 cannot look ahead at a line's end as Java does, so a search steps over it instead.
  if (token === "$" && multiline) return unixLines || !searching ? "(?m:$)" : `(?:(?m:$)|[${OTHER_LINE_ENDS}])`;
  if (token === "$" || token === "\\Z") {
    if (!searching) return "\\z";
    return unixLines ? "(?:\\n?\\z)" : `(?:(?:\\r\\n|[\\n${OTHER_LINE_ENDS}])?\\z)`;
  }
  if (/b/i.test(token) && reader.has(flag.UNICODE_CHARACTER_CLASS)) {
    throw new Error(`Minke does not support ${token} with the flag UNICODE_CHARACTER_CLASS`);
  }
  return token === "^" || token === "\\G" ? "\\A" : token;
}

/** The parts that read otherwise from back to front. */
function reversedPart(reader: PatternReader, searching: boolean, isAtStart: boolean): string | undefined {
  const token = reader.take(/[$^]|\\[AGZzR]/y)?.[0];
  if (token === undefined) return undefined;
  if (token === "\\R") return REVERSED_LINE_BREAK;
  if (token === "\\z") return "\\A";
  const unixLines = reader.has(flag.UNIX_LINES);
  const multiline = reader.has(flag.MULTILINE);
  if (token === "$" && multiline) return unixLines ? "(?m:^)" : `(?:(?m:^)|(?<=[${OTHER_LINE_ENDS}]))`;
  if (token === "$" || token === "\\Z") {
    return unixLines ? "(?<=\\A\\n?)" : `(?<=\\A(?:\\n\\r|[\\n${OTHER_LINE_ENDS}])?)`;
  }
  if (token !== "^" || !multiline) return "\\z";
  if (unixLines || (isAtStart && !searching)) return "(?:(?<!\\A)(?m:$))";
  // The line's end before it is now ahead, so the search steps over it, which it can do only as its last step.
  if (!isAtStart) throw notLinear("a lookahead in a MULTILINE pattern that has ^ elsewhere than at its start");
  return `(?:(?<!\\A)(?:(?m:$)|[${UNICODE_LINE_ENDS}]|(?<!\\n)\\r))`;
}

function atom(reader: PatternReader): string {
  if (reader.take(/\\R/y)) return LINE_BREAK;
  if (reader.take(/\./y)) {
    if (reader.has(flag.DOTALL)) return "(?s:.)";
    return reader.has(flag.UNIX_LINES) ? "[^\\n]" : `[^\\n${OTHER_LINE_ENDS}]`;
  }
  return toSource(reader.charSet());
}
