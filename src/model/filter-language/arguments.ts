import type { ColumnComparison, Comparator, CompareOp, Comparison } from "../filter.ts";
import { CASE_INSENSITIVE, DOTALL } from "../java-regex/flags.ts";
import { bytesOf, type Token, type Tokens } from "./tokens.ts";

const OPERATORS = new Map<string, CompareOp>([
  ["<", "LESS"],
  ["<=", "LESS_OR_EQUAL"],
  ["=", "EQUAL"],
  ["!=", "NOT_EQUAL"],
  [">=", "GREATER_OR_EQUAL"],
  [">", "GREATER"],
]);

const MAX_INT = 2n ** 31n - 1n;
const MAX_LONG = 2n ** 63n - 1n;
/** BigInt takes long over a very long number, so one with more digits is not read. */
const MAX_DIGITS = 40;

const COMPARATORS = new Map<string, (value: Buffer) => Comparator>([
  ["binary", (value) => ({ type: "BinaryComparator", value })],
  ["binaryprefix", (value) => ({ type: "BinaryPrefixComparator", value })],
  ["substring", (value) => ({ type: "SubstringComparator", substring: value.toString() })],
  ["regexstring", (value) => ({ type: "RegexStringComparator", pattern: value.toString() })],
  [
    "regexstringnocase",
    (value) => ({ type: "RegexStringComparator", pattern: value.toString(), flags: CASE_INSENSITIVE | DOTALL }),
  ],
]);

/** Reads the arguments of one filter, from after its opening parenthesis. */
export class FilterArguments {
  constructor(
    private readonly tokens: Tokens,
    private readonly usage: string,
  ) {}

  /** As in HBase, commas only separate, and may be left out. */
  get more(): boolean {
    while (this.tokens.next.kind === ",") this.tokens.take();
    return this.tokens.next.kind !== ")" && this.tokens.next.kind !== "end";
  }

  close(): void {
    if (this.more || this.tokens.next.kind === "end") throw this.expected("')'", this.tokens.next);
    this.tokens.take();
  }

  all<T>(read: () => T): T[] {
    const values: T[] = [];
    while (this.more) values.push(read());
    return values;
  }

  bytes(): Buffer {
    return bytesOf(this.take("quoted", "a value in single quotes"));
  }

  boolean(): boolean {
    return this.take("word", "true or false", /^(true|false)$/i).text.toLowerCase() === "true";
  }

  long(): bigint {
    return this.wholeNumber(MAX_LONG);
  }

  int(): number {
    return Number(this.wholeNumber(MAX_INT));
  }

  comparison(): Comparison {
    const operators = `one of ${[...OPERATORS.keys()].join(" ")}`;
    const operator = this.take("word", operators);
    const op = OPERATORS.get(operator.text);
    if (op === undefined) throw this.expected(operators, operator);
    const wanted = `a comparator such as 'binary:abc' (${[...COMPARATORS.keys()].join(", ")})`;
    const token = this.take("quoted", wanted);
    const colon = token.text.indexOf(":");
    const kind = token.text.slice(0, Math.max(colon, 0));
    const comparator = COMPARATORS.get(kind)?.(bytesOf(token).subarray(colon + 1));
    if (comparator === undefined) throw this.tokens.expected(wanted, token);
    if (!kind.startsWith("binary") && op !== "EQUAL" && op !== "NOT_EQUAL") {
      throw this.tokens.error(operator, `a ${kind} comparator works only with = and !=`);
    }
    return { op, comparator };
  }

  columnComparison(): ColumnComparison {
    return { family: this.bytes(), qualifier: this.bytes(), ...this.comparison() };
  }

  private wholeNumber(largest: bigint): bigint {
    const token = this.take("word", "a whole number from 0 up, without quotes", /^\d+$/);
    if (token.text.length > MAX_DIGITS || BigInt(token.text) > largest) {
      throw this.tokens.error(token, `this number is past the largest, ${largest}`);
    }
    return BigInt(token.text);
  }

  private take(kind: Token["kind"], what: string, form?: RegExp): Token {
    const present = this.more;
    const { next } = this.tokens;
    if (!present || next.kind !== kind || form?.test(next.text) === false) throw this.expected(what, next);
    return this.tokens.take();
  }

  private expected(what: string, token: Token): Error {
    return this.tokens.expected(`${what} in ${this.usage}`, token);
  }
}
