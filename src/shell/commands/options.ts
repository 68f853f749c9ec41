import { unsupported } from "../../model/errors.ts";
import { compileJavaRegex, type JavaRegex } from "../../model/java-regex.ts";
import { parseTableName } from "../../model/table-name.ts";
import { asLong } from "../java/bytes.ts";
import { type Arguments, wrongType } from "../ruby/arguments.ts";
import { inspect, toText } from "../ruby/inspect.ts";
import { RubyRegexp } from "../ruby/regexp.ts";
import { bytesOf } from "../ruby/text.ts";
import { RubyHash, RubySymbol, type Value } from "../ruby/values.ts";
import { CommandError } from "./command.ts";

/** A row key or a value is the text of whatever was given, so 42 is the two bytes `42`. */
export const asBytes = (value: Value): Buffer => (Buffer.isBuffer(value) ? value : bytesOf(toText(value)));

export function asName(value: Value, what: string): string {
  if (typeof value !== "string" && !(value instanceof RubySymbol)) throw wrongType(`${what} in quotes`, value);
  return toText(value);
}

export const tableName = (args: Arguments): string => parseTableName(asName(args.any(), "a table's name"));

/** A regular expression in Java's syntax; everything, if none is given. */
export function patternOf(args: Arguments): string {
  const given = args.more ? args.any() : ".*";
  if (typeof given === "string") return given;
  if (!(given instanceof RubyRegexp)) throw wrongType("a pattern in quotes", given);
  return given.flags === "" ? given.source : given.embedded();
}

export const matcherOf = (args: Arguments): JavaRegex => compileJavaRegex(patternOf(args));

/** HBase's shell takes settings both bare and in quotes. */
export function asWhole(value: Value, what: string): bigint {
  if (typeof value === "bigint" || (typeof value === "string" && /^-?\d+$/.test(value))) return asLong(BigInt(value));
  throw wrongType(`a whole number for ${what}`, value);
}

export function asFlag(value: Value, what: string): boolean {
  const text = toText(value).toLowerCase();
  if (text !== "true" && text !== "false") throw wrongType(`true or false for ${what}`, value);
  return text === "true";
}

/** The entries of a hash such as `{LIMIT => 5}`. Reading one takes it, so that what is left can be reported. */
export class Options {
  private readonly entries: Map<string, Value>;

  constructor(hash: Value = null) {
    if (hash !== null && !(hash instanceof RubyHash)) throw wrongType("options such as {NAME => 'value'}", hash);
    this.entries = new Map(hash?.pairs().map(([key, value]) => [toText(key), value]));
  }

  has(name: string): boolean {
    return this.entries.has(name);
  }

  /** The first of these that is there and not nil. */
  take(...names: string[]): Exclude<Value, null> | undefined {
    const values = names.map((name) => this.entries.get(name));
    for (const name of names) this.entries.delete(name);
    return values.find((value) => value !== undefined && value !== null);
  }

  read<T>(name: string, convert: (value: Value, name: string) => T): T | undefined {
    const value = this.take(name);
    return value === undefined ? undefined : convert(value, name);
  }

  /** HBase's shell reads zero and less as "no limit". */
  positive(name: string): number | undefined {
    const count = this.read(name, asWhole) ?? 0n;
    return count > 0n ? Number(count) : undefined;
  }

  /** Takes the options that every data command has. Only coprocessors read attributes, but for those with a `_`. */
  takeCommon(): void {
    for (const name of ["VISIBILITY", "AUTHORIZATIONS"]) {
      if (this.has(name)) throw unsupported(`visibility labels (${name})`);
    }
    const reserved = new Options(this.take("ATTRIBUTES")).left().find((name) => name.startsWith("_"));
    if (reserved !== undefined) throw unsupported(`the attribute ${inspect(reserved)}`);
  }

  left(): string[] {
    return [...this.entries.keys()];
  }

  /** Takes all that is left, as text. */
  rest(): Record<string, string> {
    const settings = Object.fromEntries([...this.entries].map(([name, value]) => [name, toText(value)]));
    this.entries.clear();
    return settings;
  }

  /** For commands that change things, where a misspelt option must not pass. */
  finish(): void {
    const [name] = this.left();
    if (name !== undefined) throw new CommandError(`Unknown option ${inspect(name)}`);
  }
}
