import { badRequest } from "../../model/errors.ts";

/** Reads either alphabet of base64, padded or not. Unlike `Buffer.from`, it refuses what is not base64. */
export function fromBase64(text: string, what: string): Buffer {
  const digits = text.replace(/\s+/g, "").replace(/={1,2}$/, "");
  if (/[^\w+/-]/.test(digits) || digits.length % 4 === 1) throw badRequest(`${what} is not base64`);
  return Buffer.from(digits, "base64");
}

export function parseLong(value: unknown, what: string): bigint {
  const text = String(value).trim();
  if (/^[-+]?\d{1,19}$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text)) return BigInt(text);
  throw badRequest(`${what} must be a whole number of at most 64 bits`);
}

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !Buffer.isBuffer(value);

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
      .map((name) => name.replace(/^@/, ""))
      .filter((name) => name !== "$" && !name.startsWith("xmlns"));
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

  texts(name: string): string[] {
    return this.scalars(name).map(String);
  }

  byteStrings(name: string): Buffer[] {
    return this.scalars(name).map((value) =>
      Buffer.isBuffer(value) ? value : fromBase64(String(value), this.describe(name)),
    );
  }

  longs(name: string): bigint[] {
    return this.scalars(name).map((value) => parseLong(value, this.describe(name)));
  }

  text(name: string): string | undefined {
    return this.texts(name)[0];
  }

  bytes(name: string): Buffer | undefined {
    return this.byteStrings(name)[0];
  }

  long(name: string): bigint | undefined {
    return this.longs(name)[0];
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
    return this.all(name).map((value) => {
      // Only the XML parser makes objects without a prototype.
      if (isRecord(value) && Object.getPrototypeOf(value) === null) return value.$ ?? "";
      if (typeof value !== "object" || Buffer.isBuffer(value)) return value;
      throw badRequest(`${this.describe(name)} must be text or a number`);
    });
  }

  private describe(name: string): string {
    return `'${name}' in ${this.what}`;
  }
}
