import {
  type CharSet,
  complement,
  intersection,
  MAX_CODE_POINT,
  union,
  withAsciiCases,
  withUnicodeCases,
} from "./char-set.ts";
import { CASE_INSENSITIVE, COMMENTS, UNICODE_CASE, UNICODE_CHARACTER_CLASS } from "./flags.ts";
import { propertyClass, shorthandClass } from "./named-classes.ts";

const CONTROL_ESCAPES: Readonly<Record<string, number>> = { t: 9, n: 10, f: 12, r: 13, a: 7, e: 27 };
const MAX_CLASS_DEPTH = 100;
/** Bounds the work on classes. `\p{L}` is about 700 ranges. */
const MAX_RANGES = 100_000;
/** What it costs, in ranges, to find the other cases of a range's letters. */
const RANGES_PER_FOLDING = 500;
/** The first use of a property tests every code point against it. */
export const MAX_PROPERTIES = 32;

/** A place in a Java pattern, and the reading of the parts that stand for one character. */
export class PatternReader {
  private at = 0;
  private ranges = 0;
  private readonly properties = new Set<string>();

  constructor(
    private readonly pattern: string,
    /** Those in force at this place. */
    public flags: number,
  ) {}

  has(flag: number): boolean {
    return (this.flags & flag) !== 0;
  }

  /** Steps over what a sticky expression matches here. */
  take(token: RegExp): RegExpExecArray | null {
    token.lastIndex = this.at;
    const match = token.exec(this.pattern);
    if (match !== null) this.at = token.lastIndex;
    return match;
  }

  /** Steps over what COMMENTS ignores, and says whether anything is left. */
  hasMore(): boolean {
    if (this.has(COMMENTS)) this.take(/(?:[ \t-\r]|#.*)*/y);
    return this.at < this.pattern.length;
  }

  /** Reads a character, an escape or a class in brackets. */
  charSet(depth = 0): CharSet {
    if (this.take(/\[/y)) return this.bracketed(depth + 1);
    const first = this.character();
    if (typeof first !== "number") return this.counted(first);
    const last = depth > 0 && this.take(/-(?![[\]])/y) ? this.character() : first;
    if (typeof last !== "number" || last < first) throw new Error("illegal character range");
    return this.inAnyCase(first, last);
  }

  private inAnyCase(first: number, last: number): CharSet {
    const set: CharSet = [[first, last]];
    if (!this.has(CASE_INSENSITIVE)) return set;
    if (!this.has(UNICODE_CASE)) return withAsciiCases(set);
    return this.counted(withUnicodeCases(first, last), first === last ? 1 : RANGES_PER_FOLDING);
  }

  private counted(set: CharSet, cost = set.length): CharSet {
    this.ranges += cost;
    if (this.ranges > MAX_RANGES) throw new Error("it is too large");
    return set;
  }

  private bracketed(depth: number): CharSet {
    if (depth > MAX_CLASS_DEPTH) throw new Error(`character classes are nested more than ${MAX_CLASS_DEPTH} deep`);
    const negated = this.take(/\^/y) !== null;
    const operands: CharSet[][] = [[]];
    // A bracket that comes first is a member.
    for (let first = true; ; first = false) {
      if (!this.hasMore()) throw new Error("unclosed character class");
      if (!first && this.take(/\]/y)) break;
      if (this.take(/&&/y)) operands.push([]);
      else operands.at(-1)?.push(this.charSet(depth));
    }
    const sets = operands.filter((members) => members.length > 0).map((members) => union(members.flat()));
    const set = sets.reduce(intersection, [[0, MAX_CODE_POINT]]);
    return this.counted(negated ? complement(set) : set);
  }

  private character(): number | CharSet {
    if (!this.take(/\\/y)) return this.codePoint();
    const property = this.take(/([pP])(?:\{([^}]*)\}|(\w))/y);
    if (property) {
      const set = this.property(property[2] ?? property[3] ?? "");
      return property[1] === "p" ? set : complement(set);
    }
    const pair = this.take(/u([dD][89abAB]\p{AHex}{2})\\u([dD][c-fC-F]\p{AHex}{2})/uy);
    if (pair) return String.fromCharCode(Number(`0x${pair[1]}`), Number(`0x${pair[2]}`)).codePointAt(0) ?? 0;
    const hex = this.take(/x(\p{AHex}{2})|x\{0*((?:10|\p{AHex})?\p{AHex}{1,4})\}|u(\p{AHex}{4})/uy);
    if (hex) return Number(`0x${hex[1] ?? hex[2] ?? hex[3]}`);
    const octal = this.take(/0([0-3][0-7]{2}|[0-7]{1,2})/y);
    if (octal) return Number(`0o${octal[1]}`);
    if (this.take(/c/y)) return this.codePoint() ^ 0x40;
    const letter = this.take(/[a-zA-Z0-9]/y)?.[0];
    if (letter === undefined) return this.codePoint();
    const meaning = CONTROL_ESCAPES[letter] ?? shorthandClass(letter, this.has(UNICODE_CHARACTER_CLASS));
    if (meaning === undefined) throw new Error(`Minke does not support the escape \\${letter} here`);
    return meaning;
  }

  private property(name: string): CharSet {
    if (this.properties.add(name).size > MAX_PROPERTIES) {
      throw new Error(`it names more than ${MAX_PROPERTIES} character properties`);
    }
    const ignoreCase = this.has(CASE_INSENSITIVE);
    const set = propertyClass(name, this.has(UNICODE_CHARACTER_CLASS), ignoreCase);
    return ignoreCase ? withAsciiCases(set) : set;
  }

  private codePoint(): number {
    const codePoint = this.take(/./suy)?.[0].codePointAt(0);
    if (codePoint === undefined) throw new Error("it ends too early");
    return codePoint;
  }
}
