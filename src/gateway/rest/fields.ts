import { isDeepStrictEqual } from "node:util";
import { distance } from "fastest-levenshtein";
import { badRequest } from "../../model/errors.ts";
import { mapped, type Pace, type Sliced } from "../pace.ts";
import { fromBase64, fromLongBase64 } from "./base64.ts";

export function parseLong(value: unknown, what: string): bigint {
  const text = String(value).trim();
  if (/^[-+]?\d{1,19}$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text)) return BigInt(text);
  throw badRequest(`${what} must be a whole number of at most 64 bits`);
}

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !Buffer.isBuffer(value);

/** A client may send one value several times, but millions would take long to compare. */
const MAX_REPEATS = 1000;

const folded = (name: string): string => name.toLowerCase().replace(/[-_.]|\[\]$/g, "");

/** Equal but for case and punctuation, or if long enough, for one letter. */
const looksLike = (name: string, other: string): boolean =>
  name.length <= 2 * other.length && distance(folded(name), folded(other)) <= (other.length > 4 ? 1 : 0);

/**
 * Checked access to an object from a request, whether it came as JSON, XML, protobuf or query parameters. As in
 * XML, a list of one stands for its element, and an element for its text.
 */
export class Fields {
  private readonly record: Record<string, unknown>;

  constructor(
    value: unknown,
    private readonly what: string,
  ) {
    if (!isRecord(value)) throw badRequest(`${what} must be an object`);
    this.record = value;
  }

  /** Without XML's text and namespaces, and without the `@` that old clients put before an attribute in JSON. */
  get names(): string[] {
    return Object.keys(this.record)
      .map((name) => (name.startsWith("@") ? name.slice(1) : name))
      .filter((name) => name !== "$" && !name.startsWith("xmlns"));
  }

  /**
   * Refuses a field that is not `used` but is, or looks like, one of the `meaningful`. Any other is let through, as
   * clients add notes of their own, such as a random number to get past a cache.
   */
  noLookalikes(used: readonly string[], meaningful: readonly string[]): this {
    const isStray = (name: string): boolean =>
      !used.includes(name) && this.count(name) > 0 && meaningful.some((other) => looksLike(name, other));
    const stray = this.names.find(isStray);
    if (stray === undefined) return this;
    throw badRequest(`${this.describe(stray)} would have no effect; this takes ${used.join(", ") || "none"}`);
  }

  /** Refuses any other field, since a misspelt one that is ignored gives a wrong answer in silence. */
  only(...known: string[]): this {
    const unknown = this.names.find((name) => !known.includes(name));
    if (unknown === undefined) return this;
    throw badRequest(`${this.what} has no field '${unknown}'; its fields are ${known.join(", ")}`);
  }

  children(name: string): Fields[] {
    return this.all(name).map((child) => new Fields(child, name));
  }

  /** The same for a list that may be very long. */
  *eachChild(name: string): Generator<Fields> {
    for (const child of this.all(name)) yield new Fields(child, name);
  }

  count(name: string): number {
    return this.all(name).length;
  }

  texts(name: string): string[] {
    return this.scalars(name).map(String);
  }

  byteStrings(name: string): Buffer[] {
    return this.scalars(name).map((value) => this.toBytes(name, value));
  }

  /** The same for a list that may be very long, with what `convert` makes of each. */
  manyByteStrings<T>(name: string, convert: (bytes: Buffer) => T, pace?: Pace): Sliced<T[]> {
    return mapped(this.all(name), (value) => convert(this.toBytes(name, this.scalar(name, value))), pace);
  }

  longs(name: string, pace: Pace): Sliced<bigint[]> {
    return mapped(this.all(name), (value) => parseLong(this.scalar(name, value), this.describe(name)), pace);
  }

  text(name: string): string | undefined {
    return this.single(name)?.toString();
  }

  bytes(name: string): Buffer | undefined {
    const value = this.single(name);
    return value === undefined ? undefined : this.toBytes(name, value);
  }

  /** The same for a value that may have megabytes. */
  *longBytes(name: string): Sliced<Buffer | undefined> {
    const value = this.single(name);
    return typeof value === "string" ? yield* fromLongBase64(value, this.describe(name)) : this.bytes(name);
  }

  long(name: string): bigint | undefined {
    const value = this.single(name);
    return value === undefined ? undefined : parseLong(value, this.describe(name));
  }

  int(name: string): number | undefined {
    const value = this.long(name);
    if (value === undefined) return undefined;
    if (BigInt.asIntN(32, value) !== value) throw badRequest(`${this.describe(name)} is too large`);
    return Number(value);
  }

  flag(name: string): boolean | undefined {
    const word = this.choice(name, ["true", "false"]);
    return word === undefined ? undefined : word === "true";
  }

  choice<T extends string>(name: string, choices: readonly T[]): T | undefined {
    const text = this.text(name)?.toLowerCase();
    const chosen = choices.find((choice) => choice.toLowerCase() === text);
    if (text === undefined || chosen !== undefined) return chosen;
    throw badRequest(`${this.describe(name)} must be one of ${choices.join(", ")}`);
  }

  /** For use as `fields.text("name") ?? fields.missing("name")`. */
  missing(name: string): never {
    throw badRequest(`${this.describe(name)} is missing`);
  }

  private all(name: string): unknown[] {
    const value = Object.hasOwn(this.record, name) ? this.record[name] : this.record[`@${name}`];
    if (value === undefined || value === null) return [];
    return Array.isArray(value) ? value : [value];
  }

  private scalars(name: string): unknown[] {
    return this.all(name).map((value) => this.scalar(name, value));
  }

  private scalar(name: string, value: unknown): unknown {
    // Only the XML parser makes objects without a prototype.
    if (isRecord(value) && Object.getPrototypeOf(value) === null) return value.$ ?? "";
    if (typeof value !== "object" || Buffer.isBuffer(value)) return value;
    throw badRequest(`${this.describe(name)} must be text or a number`);
  }

  /** Of two different values, either would be ignored in silence. */
  private single(name: string): unknown {
    const values = this.all(name);
    if (values.length === 0) return undefined;
    if (values.length === 1) return this.scalar(name, values[0]);
    if (values.length <= MAX_REPEATS) {
      const [first, ...others] = this.scalars(name);
      if (others.every((value) => isDeepStrictEqual(value, first))) return first;
    }
    throw badRequest(`${this.describe(name)} is given twice, and takes one value`);
  }

  private toBytes(name: string, value: unknown): Buffer {
    return Buffer.isBuffer(value) ? value : fromBase64(String(value), this.describe(name));
  }

  private describe(name: string): string {
    return `'${name}' in ${this.what}`;
  }
}
