import { type Arguments, wrongType } from "./arguments.ts";
import { iterate } from "./enumerable-methods.ts";
import { argumentError, checkSize, notSupported } from "./errors.ts";
import { format } from "./format.ts";
import { toText } from "./inspect.ts";
import { checkRadix, leadingFloat, leadingInteger } from "./numerals.ts";
import { pick, RubyRange, successor } from "./range.ts";
import { firstMatch, type Match, matchesOf, RubyRegexp } from "./regexp.ts";
import { bytesOf, joinText, strayByte } from "./text.ts";
import { type Methods, RubySymbol, type Value } from "./values.ts";

type Method = Methods<string>[string];

function patternOf(args: Arguments): string | RubyRegexp {
  const pattern = args.any();
  if (typeof pattern === "string" || pattern instanceof RubyRegexp) return pattern;
  throw wrongType("a string or a regular expression", pattern);
}

function slice(self: string, args: Arguments): Value {
  if (typeof args.next === "string" || args.next instanceof RubyRegexp) {
    const match = firstMatch(patternOf(args), self);
    return match?.groups[args.count(0)] ?? null;
  }
  const picked = pick([...self], args);
  if (picked === undefined) return null;
  return "one" in picked ? picked.one : picked.many.join("");
}

function index(self: string, args: Arguments): Value {
  const match = firstMatch(patternOf(args), self);
  return match === undefined ? null : length(self.slice(0, match.start));
}

/** `\1` is a group, and `\0` and `\&` are the whole match. */
function fill(template: string, groups: readonly (string | null)[]): string {
  return template.replace(/\\([\d&\\`']|k<)/g, (reference, name: string) => {
    if (name === "\\") return name;
    if (!/[\d&]/.test(name)) throw notSupported(`${reference} in a replacement`, "number the group, or give a block");
    return groups[name === "&" ? 0 : Number(name)] ?? "";
  });
}

function substituting(all: boolean): Method {
  return async (self, args) => {
    const pattern = patternOf(args);
    const replacement = args.more ? args.string() : args.block();
    const parts: string[] = [];
    let from = 0;
    for (const { start, end, groups } of matchesOf(pattern, self)) {
      const value = typeof replacement === "string" ? fill(replacement, groups) : await replacement(groups[0] ?? null);
      parts.push(self.slice(from, start), toText(value));
      from = end;
      if (!all) break;
    }
    return joinText([...parts, self.slice(from)]);
  };
}

function* runsOfSpace(text: string): Iterable<Match> {
  for (const { 0: run, index } of text.matchAll(/[ \t-\r]+/g)) {
    yield { start: index, end: index + run.length, groups: [run] };
  }
}

function split(self: string, args: Arguments): Value {
  const separator = args.more ? patternOf(args) : " ";
  const limit = args.int(0);
  const text = separator === " " ? stripStart(self) : self;
  const fields: string[] = [];
  let cuts = 0;
  let from = 0;
  for (const { start, end, groups } of separator === " " ? runsOfSpace(text) : matchesOf(separator, text)) {
    if (cuts + 1 === limit) break;
    if (end === from) continue;
    fields.push(text.slice(from, start), ...groups.slice(1).filter((group) => group !== null));
    cuts++;
    from = end;
  }
  if (text !== "") fields.push(text.slice(from));
  while (limit === 0 && fields.at(-1) === "") fields.pop();
  return fields;
}

/** `share` is the part of the padding that goes on the left. */
function justifying(share: number): Method {
  return (self, args) => {
    const missing = Math.max(0, checkSize(args.int()) - [...self].length);
    const filler = [...args.string(" ")];
    if (filler.length === 0) throw argumentError("zero width padding");
    const padding = (count: number): string =>
      Array.from({ length: count }, (_, at) => filler[at % filler.length]).join("");
    const left = Math.floor(missing * share);
    return padding(left) + self + padding(missing - left);
  };
}

/** The characters that a set such as `a-z_` names. */
const expand = (set: string): string[] =>
  [...set.matchAll(/(.)-(.)|./gsu)].flatMap(([one, first, last]) =>
    first === undefined || last === undefined ? [one] : ([...new RubyRange(first, last).items()] as string[]),
  );

function translate(self: string, from: string, to: string): string {
  const negated = from.length > 1 && from.startsWith("^");
  const sources = expand(from.slice(Number(negated)));
  const targets = expand(to);
  const translated = [...self].map((character) => {
    const at = sources.indexOf(character);
    const named = negated ? at < 0 : at >= 0;
    return named ? (targets[at] ?? targets.at(-1) ?? "") : character;
  });
  return translated.join("");
}

const length = (self: string): bigint => BigInt([...self].length);
const lines = (self: string): string[] => self.match(/[^\n]*\n|[^\n]+/g) ?? [];
const bytes = (self: string): bigint[] => [...bytesOf(self)].map(BigInt);
const stripStart = (self: string): string => self.replace(/^[ \t-\r]+/, "");
const stripEnd = (self: string): string =>
  self.slice(0, self.split("").findLastIndex((unit) => !/[ \t-\r\0]/.test(unit)) + 1);

export const STRING_METHODS: Methods<string> = {
  "+"(self, args) {
    const other = args.string();
    checkSize(self.length + other.length);
    return joinText([self, other]);
  },
  "*"(self, args) {
    const times = args.count();
    checkSize(self.length * times);
    return self.repeat(times);
  },
  "%": (self, args) => format(self, Array.isArray(args.next) ? args.array() : [args.any()]),
  "[]": slice,
  slice,
  "=~": index,
  index,
  "match?": (self, args) => index(self, args) !== null,
  scan: (self, args) =>
    [...matchesOf(patternOf(args), self)].map(({ groups: [whole = null, ...groups] }) =>
      groups.length > 0 ? groups : whole,
    ),
  sub: substituting(false),
  gsub: substituting(true),
  tr: (self, args) => translate(self, args.string(), args.string()),
  delete: (self, args) => translate(self, args.string(), ""),
  count: (self, args) => length(self) - length(translate(self, args.string(), "")),
  split,
  partition(self, args) {
    const { start = self.length, end = self.length } = firstMatch(patternOf(args), self) ?? {};
    return [self.slice(0, start), self.slice(start, end), self.slice(end)];
  },
  length,
  size: length,
  bytesize: (self) => BigInt(bytesOf(self).length),
  "empty?": (self) => self === "",
  "include?": (self, args) => self.includes(args.string()),
  "start_with?"(self, args) {
    const starts = (prefix: Value): boolean =>
      prefix instanceof RubyRegexp ? firstMatch(prefix, self)?.start === 0 : self.startsWith(toText(prefix));
    return args.rest().some(starts);
  },
  "end_with?": (self, args) => args.rest().some((suffix) => self.endsWith(toText(suffix))),
  upcase: (self) => self.toUpperCase(),
  downcase: (self) => self.toLowerCase(),
  swapcase: (self) =>
    self.replace(/./gsu, (one) => (one === one.toUpperCase() ? one.toLowerCase() : one.toUpperCase())),
  capitalize: (self) => self.toLowerCase().replace(/^./su, (first) => first.toUpperCase()),
  reverse: (self) => [...self].reverse().join(""),
  strip: (self) => stripStart(stripEnd(self)),
  lstrip: stripStart,
  rstrip: stripEnd,
  chop: (self) => [...self].slice(0, -1).join(""),
  chomp(self, args) {
    if (!args.more) return self.replace(/(\r\n|\n|\r)$/, "");
    const suffix = args.string();
    return self.endsWith(suffix) ? self.slice(0, self.length - suffix.length) : self;
  },
  ljust: justifying(0),
  center: justifying(0.5),
  rjust: justifying(1),
  chars: (self) => [...self],
  bytes,
  lines,
  each_char: (self, args) => iterate(self, args, () => self),
  each_byte: (self, args) => iterate(self, args, () => bytes(self)),
  each_line: (self, args) => iterate(self, args, () => lines(self)),
  upto(self, args) {
    const range = new RubyRange(self, args.string());
    return iterate(self, args, () => range.items());
  },
  succ: successor,
  next: successor,
  ord(self) {
    if (self === "") throw argumentError("empty string");
    return BigInt(strayByte(self.charAt(0)) ?? (self.codePointAt(0) as number));
  },
  to_i: (self, args) => leadingInteger(self, checkRadix(args.int(10))),
  hex: (self) => leadingInteger(self, 16),
  to_f: (self) => leadingFloat(self),
  to_sym: (self) => new RubySymbol(self),
  to_java_bytes: bytesOf,
};
