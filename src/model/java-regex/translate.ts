// Rewrites a Java pattern for RE2. Flags are applied here and classes are spelled out, since the two differ in both.
// No library reads Java's syntax.
import { toSource } from "./char-set.ts";
import * as flag from "./flags.ts";
import { PatternReader } from "./pattern-reader.ts";

/** Compiling keeps the thread for a time in step with the lengths of the pattern and of its rewritten form. */
const MAX_PATTERN_LENGTH = 32_768;
const MAX_SOURCE_LENGTH = 1_000_000;

const OTHER_LINE_ENDS = "\\r\\x{85}\\x{2028}\\x{2029}";
const LINE_BREAK = `(?:\\r\\n|[\\n\\v\\f${OTHER_LINE_ENDS}])`;
const LINE_START = "(?:(?m:^)|(?<=[\\x{85}\\x{2028}\\x{2029}])|(?<=\\r)(?<!(?m:$)))";
const QUANTIFIER = /(?:[*+?]|\{\d+(?:,\d*)?\})([?+]?)/y;

const NEEDS_BACKTRACKING: readonly (readonly [RegExp, string])[] = [
  [/\(\?[=!]/y, "a lookahead"],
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

/** `searching` says that the match may end before the text does. */
export function translate(pattern: string, flags: number, searching: boolean): string {
  if (pattern.length > MAX_PATTERN_LENGTH) throw new Error(`it has more than ${MAX_PATTERN_LENGTH} characters`);
  const unquoted = flags & flag.LITERAL ? quote(pattern) : resolveQuotes(pattern);
  const reader = new PatternReader(unquoted, flags & flag.UNICODE_CHARACTER_CLASS ? flags | flag.UNICODE_CASE : flags);
  const outerFlags: number[] = [];
  let source = "";
  while (reader.hasMore()) {
    if (reader.has(flag.CANON_EQ)) throw new Error("Minke does not support the flag CANON_EQ");
    for (const [token, name] of NEEDS_BACKTRACKING) if (reader.take(token)) throw notLinear(name);
    source += grouping(reader, outerFlags) ?? quantifier(reader) ?? boundary(reader, searching) ?? atom(reader);
    if (source.length > MAX_SOURCE_LENGTH) throw new Error("it is too large");
  }
  return source;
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
  const opening = reader.take(/\((?:(\?<[=!])|\?<[a-zA-Z][a-zA-Z0-9]*>)?/y);
  if (!opening) return undefined;
  outerFlags.push(reader.flags);
  return `(${opening[1] ?? "?:"}`;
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

function atom(reader: PatternReader): string {
  if (reader.take(/\\R/y)) return LINE_BREAK;
  if (reader.take(/\./y)) {
    if (reader.has(flag.DOTALL)) return "(?s:.)";
    return reader.has(flag.UNIX_LINES) ? "[^\\n]" : `[^\\n${OTHER_LINE_ENDS}]`;
  }
  return toSource(reader.charSet());
}
