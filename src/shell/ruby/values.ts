import type { Arguments } from "./arguments.ts";
import { argumentError } from "./errors.ts";
import { bytesOf } from "./text.ts";

/** A bigint is an Integer, a number a Float, and a Buffer a Java byte array. Strings never change in place. */
export type Value = null | boolean | bigint | number | string | Buffer | Value[] | RubyHash | RubyObject;

export type Result = Value | Promise<Value>;
export type Block = (...values: Value[]) => Promise<Value>;
export type Native = (args: Arguments) => Result;
export type Methods<T> = Readonly<Record<string, (self: T, args: Arguments) => Result>>;

/** Looks a user's word up in a table, past the names that every JavaScript object has. */
export const own = <T>(table: Readonly<Record<string, T>>, name: string): T | undefined =>
  Object.hasOwn(table, name) ? table[name] : undefined;

/** Any value that is not one of the plain kinds. */
export abstract class RubyObject {
  abstract readonly className: string;
  readonly methods: Readonly<Record<string, Native>> = {};

  abstract inspect(): string;

  toString(): string {
    return this.inspect();
  }

  method(name: string): Native | undefined {
    return own(this.methods, name);
  }

  /** The same text for objects of this class that are equal. */
  identity(): string {
    return this.inspect();
  }

  /** The sign of this object compared with another, if the two have an order. */
  compareTo(_other: Value): number | undefined {
    return undefined;
  }

  /** What `Self::Name` means. */
  constant(_name: string): Value | undefined {
    return undefined;
  }
}

/** A class or module: a name with some functions. */
export class RubyModule extends RubyObject {
  readonly className = "Class";

  constructor(
    readonly name: string,
    override readonly methods: Record<string, Native> = {},
    private readonly constants: Record<string, Value> = {},
  ) {
    super();
  }

  inspect(): string {
    return this.name;
  }

  override constant(name: string): Value | undefined {
    return own(this.constants, name);
  }
}

export class RubySymbol extends RubyObject {
  readonly className = "Symbol";

  constructor(readonly name: string) {
    super();
  }

  inspect(): string {
    return `:${this.name}`;
  }

  override toString(): string {
    return this.name;
  }

  override compareTo(other: Value): number | undefined {
    return other instanceof RubySymbol ? compare(this.name, other.name) : undefined;
  }
}

/** Keeps its entries in the order of their insertion. */
export class RubyHash {
  private readonly entries = new Map<string, [Value, Value]>();

  constructor(
    entries: Iterable<readonly [Value, Value]> = [],
    /** What a missing key gives. */
    readonly fallback: Value = null,
  ) {
    for (const [key, value] of entries) this.set(key, value);
  }

  get size(): number {
    return this.entries.size;
  }

  has(key: Value): boolean {
    return this.entries.has(identity(key));
  }

  get(key: Value): Value | undefined {
    return this.entries.get(identity(key))?.[1];
  }

  set(key: Value, value: Value): void {
    this.entries.set(identity(key), [key, value]);
  }

  delete(key: Value): void {
    this.entries.delete(identity(key));
  }

  pairs(): [Value, Value][] {
    return [...this.entries.values()].map(([key, value]) => [key, value]);
  }
}

/** The same text for values that are the same key of a hash. */
export function identity(value: Value): string {
  if (Array.isArray(value)) return JSON.stringify(value.map(identity));
  if (value instanceof RubyHash) return `{${JSON.stringify(value.pairs().map(identity).sort())}`;
  if (Buffer.isBuffer(value)) return `bytes ${value.toString("latin1")}`;
  return `${classOf(value)} ${value instanceof RubyObject ? value.identity() : value}`;
}

export function classOf(value: Value): string {
  if (value === null) return "NilClass";
  if (typeof value === "boolean") return value ? "TrueClass" : "FalseClass";
  if (typeof value === "bigint") return "Integer";
  if (typeof value === "number") return "Float";
  if (typeof value === "string") return "String";
  if (Array.isArray(value)) return "Array";
  if (Buffer.isBuffer(value)) return "byte[]";
  return value instanceof RubyHash ? "Hash" : value.className;
}

export const isTruthy = (value: Value): boolean => value !== null && value !== false;

export const isNumeric = (value: Value): value is bigint | number =>
  typeof value === "bigint" || typeof value === "number";

export function equal(a: Value, b: Value): boolean {
  if (isNumeric(a) && isNumeric(b)) return a <= b && a >= b;
  if (a === b) return true;
  if (Array.isArray(a) && Array.isArray(b)) {
    return a.length === b.length && a.every((item, index) => equal(item, b[index] ?? null));
  }
  if (a instanceof RubyHash && b instanceof RubyHash) {
    return a.size === b.size && a.pairs().every(([key, value]) => b.has(key) && equal(value, b.get(key) ?? null));
  }
  return typeof a === "object" && identity(a) === identity(b);
}

export function compare(a: Value, b: Value): number {
  if (isNumeric(a) && isNumeric(b)) return Number(a > b) - Number(a < b);
  if (typeof a === "string" && typeof b === "string") return Buffer.compare(bytesOf(a), bytesOf(b));
  if (Array.isArray(a) && Array.isArray(b)) {
    for (const [index, item] of a.slice(0, b.length).entries()) {
      const order = compare(item, b[index] ?? null);
      if (order !== 0) return order;
    }
    return Math.sign(a.length - b.length);
  }
  const order = a instanceof RubyObject ? a.compareTo(b) : undefined;
  if (order !== undefined) return order;
  throw argumentError(`comparison of ${classOf(a)} with ${classOf(b)} failed`);
}

export const flatten = (values: readonly Value[]): Value[] =>
  values.flatMap((value) => (Array.isArray(value) ? flatten(value) : [value]));
