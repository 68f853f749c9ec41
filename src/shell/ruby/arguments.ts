import { argumentError, RubyError } from "./errors.ts";
import { inspect } from "./inspect.ts";
import { type Block, classOf, isNumeric, type Value } from "./values.ts";

const SHOWN_LENGTH = 60;

export function wrongType(wanted: string, value: Value): RubyError {
  const text = inspect(value);
  const shown = text.length > SHOWN_LENGTH ? `${text.slice(0, SHOWN_LENGTH)}...` : text;
  const got = value === null ? "nil" : `the ${classOf(value)} ${shown}`;
  return new RubyError("TypeError", `expected ${wanted}, but got ${got}`);
}

export function asInteger(value: Value): bigint {
  if (typeof value === "bigint") return value;
  if (typeof value === "number" && Number.isFinite(value)) return BigInt(Math.trunc(value));
  throw wrongType("a whole number", value);
}

/** Ruby's complaint about a call with this many arguments, if it has one. */
export function arityProblem(given: number, least: number, most: number): string | undefined {
  if (given >= least && given <= most) return undefined;
  const upTo = most === Number.POSITIVE_INFINITY ? "+" : `..${most}`;
  return `wrong number of arguments (given ${given}, expected ${least}${most > least ? upTo : ""})`;
}

function noMethods(name: Value): never {
  throw wrongType("a block", name);
}

/** The arguments of one call, taken in order. What a method leaves untaken is refused, never ignored. */
export class Arguments {
  private taken = 0;
  private blockTaken = false;

  constructor(
    readonly name: string,
    readonly values: readonly Value[],
    private readonly givenBlock?: Block,
    /** Makes the block that calls a named method, as `inject(:+)` needs. */
    readonly blockOf: (name: Value) => Block = noMethods,
  ) {}

  get more(): boolean {
    return this.taken < this.values.length;
  }

  /** The next argument, without taking it. */
  get next(): Value | undefined {
    return this.values[this.taken];
  }

  any(): Value {
    if (!this.more) throw argumentError(`${this.name} needs more than ${this.counted()}`);
    return this.values[this.taken++] ?? null;
  }

  /** The next argument, or nil if there is none. */
  optional(): Value {
    return this.more ? this.any() : null;
  }

  rest(): Value[] {
    const values = this.values.slice(this.taken);
    this.taken = this.values.length;
    return values;
  }

  integer(): bigint {
    return asInteger(this.any());
  }

  int(fallback?: number): number {
    return this.more || fallback === undefined ? Number(this.integer()) : fallback;
  }

  count(fallback?: number): number {
    const count = this.int(fallback);
    if (count < 0) throw argumentError(`${this.name} cannot take the negative number ${count}`);
    return count;
  }

  numeric(): bigint | number {
    const value = this.any();
    if (!isNumeric(value)) throw wrongType("a number", value);
    return value;
  }

  string(fallback?: string): string {
    const value = this.more || fallback === undefined ? this.any() : fallback;
    if (typeof value !== "string") throw wrongType("a string", value);
    return value;
  }

  array(): Value[] {
    const value = this.any();
    if (!Array.isArray(value)) throw wrongType("an array", value);
    return value;
  }

  optionalBlock(): Block | undefined {
    this.blockTaken = true;
    return this.givenBlock;
  }

  block(): Block {
    const block = this.optionalBlock();
    if (block === undefined) throw argumentError(`${this.name} needs a block, such as { |x| ... }`);
    return block;
  }

  finish(): void {
    if (this.more) throw argumentError(`${this.name} does not take ${this.counted()} in this shell`);
    if (this.givenBlock && !this.blockTaken) throw argumentError(`${this.name} does not take a block in this shell`);
  }

  private counted(): string {
    return `${this.values.length} argument${this.values.length === 1 ? "" : "s"}`;
  }
}
