import { type Arguments, asInteger, wrongType } from "./arguments.ts";
import { argumentError } from "./errors.ts";
import { inspect } from "./inspect.ts";
import { compare, isNumeric, RubyObject, type Value } from "./values.ts";

const isBeforeEnd = (order: number, exclusive: boolean): boolean => (exclusive ? order < 0 : order <= 0);

export class RubyRange extends RubyObject {
  readonly className = "Range";

  constructor(
    readonly first: Value,
    /** Nil for an endless range. */
    readonly last: Value,
    readonly exclusive = false,
  ) {
    super();
  }

  inspect(): string {
    return `${inspect(this.first)}${this.exclusive ? "..." : ".."}${this.last === null ? "" : inspect(this.last)}`;
  }

  covers(value: Value): boolean {
    if (isNumeric(value) ? !isNumeric(this.first) : typeof value !== typeof this.first) return false;
    if (compare(value, this.first) < 0) return false;
    return this.last === null || isBeforeEnd(compare(value, this.last), this.exclusive);
  }

  *items(step: bigint | number = 1n): Iterable<Value> {
    const { first, last, exclusive } = this;
    if (typeof first === "string" && typeof last === "string") {
      let index = 0;
      for (const text of strings(first, last, exclusive)) if (index++ % Number(step) === 0) yield text;
    } else if (isNumeric(first) && (last === null || isNumeric(last))) {
      yield* numbers(first, last ?? Number.POSITIVE_INFINITY, step, exclusive);
    } else {
      throw wrongType("a range of numbers or of strings", this);
    }
  }
}

function* numbers(
  first: bigint | number,
  last: bigint | number,
  step: bigint | number,
  exclusive: boolean,
): Iterable<Value> {
  if (Number(step) === 0) throw argumentError("step can't be 0");
  const within = (value: bigint | number): boolean =>
    isBeforeEnd(compare(value, last) * Math.sign(Number(step)), exclusive);
  if (typeof first === "bigint" && typeof step === "bigint") {
    for (let value = first; within(value); value += step) yield value;
    return;
  }
  // Counting the steps keeps rounding from adding up.
  const steps = (Number(last) - Number(first)) / Number(step) + (exclusive ? -1e-9 : 1e-9);
  for (let index = 0; index <= steps; index++) yield Number(first) + index * Number(step);
}

function* strings(first: string, last: string, exclusive: boolean): Iterable<string> {
  const single = first.length === 1 && last.length === 1;
  const numeric = first.length < last.length && /^\d+$/.test(first + last);
  if (first > last && !numeric) return;
  for (let text = first; text !== "" && text.length <= last.length; ) {
    if (text !== last || !exclusive) yield text;
    if (text === last) return;
    text = single ? String.fromCharCode(text.charCodeAt(0) + 1) : successor(text);
  }
}

const WRAPS: Readonly<Record<string, readonly [wrapped: string, carried: string]>> = {
  9: ["0", "1"],
  z: ["a", "a"],
  Z: ["A", "A"],
};

const counts = (character: string): boolean => /[a-z\d]/i.test(character);
const isDigit = (character: string): boolean => /\d/.test(character);

/** Where the carry of `character` at `from` goes, or -1. It crosses punctuation only to a character of its own kind. */
function carriesTo(characters: readonly string[], from: number, character: string): number {
  let to = from - 1;
  while (to >= 0 && !counts(characters[to] ?? "")) to--;
  return to === from - 1 || isDigit(characters[to] ?? "") === isDigit(character) ? to : -1;
}

/** Ruby's `succ`: counts up in the rightmost letters and digits, as an odometer does. */
export function successor(text: string): string {
  const characters = [...text];
  let at = characters.findLastIndex(counts);
  if (at < 0) at = characters.length - 1;
  while (at >= 0) {
    const character = characters[at] as string;
    const [wrapped, carried] = WRAPS[character] ?? [];
    characters[at] = wrapped ?? String.fromCodePoint((character.codePointAt(0) as number) + 1);
    if (carried === undefined) break;
    const next = carriesTo(characters, at, character);
    if (next < 0) return characters.toSpliced(at, 0, carried).join("");
    at = next;
  }
  return characters.join("");
}

/** What `[index]`, `[start, count]` or `[range]` picks from `items`: one item, several, or undefined for nil. */
export function pick<T>(items: readonly T[], args: Arguments): { one: T } | { many: T[] } | undefined {
  const fromEnd = (value: Value): number => {
    const index = Number(asInteger(value));
    return index < 0 ? index + items.length : index;
  };
  const selector = args.any();
  const range = selector instanceof RubyRange ? selector : undefined;
  const start = fromEnd(range ? (range.first ?? 0n) : selector);
  if (range === undefined && !args.more) return start in items ? { one: items[start] as T } : undefined;
  let end = items.length;
  if (range === undefined) end = start + args.int();
  else if (range.last !== null) end = Math.max(start, fromEnd(range.last) + Number(!range.exclusive));
  return start < 0 || start > items.length || end < start ? undefined : { many: items.slice(start, end) };
}
