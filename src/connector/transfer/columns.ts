import { SetupError } from "../../model/errors.ts";
import { MAX_CELL_BYTES, MAX_FAMILY_BYTES, MAX_ROW_BYTES } from "../../model/limits.ts";
import { counted, quoted } from "./reporter.ts";
import { VALUE_TYPES, type ValueType } from "./value-types.ts";

// From named text fields to the cells of a row.

/** ImportTsv's names for the columns that are not cells. */
export const ROW_KEY = "HBASE_ROW_KEY";
const TIMESTAMP_KEY = "HBASE_TS_KEY";
const REFUSED_KEYS = ["HBASE_ATTRIBUTES_KEY", "HBASE_CELL_VISIBILITY", "HBASE_CELL_TTL"];
const NAMES_SHOWN = 20;

export interface ImportedCell {
  readonly family: Buffer;
  readonly qualifier: Buffer;
  readonly value: Buffer;
  readonly timestamp?: bigint | undefined;
}

export interface ImportedRow {
  readonly key: Buffer;
  readonly cells: ImportedCell[];
  readonly timestamp?: bigint | undefined;
  /** Whether it goes on with the row of the line before. */
  readonly continued?: boolean;
}

/** Why a line is left out. It is returned, not thrown, since a wrong file has millions. */
export type Fault = string;

export interface MappingOptions {
  readonly key?: string | undefined;
  readonly family?: string | undefined;
  readonly types?: ReadonlyMap<string, ValueType> | undefined;
  readonly skipEmpty?: boolean | undefined;
}

/** Names within a message, of which a file may have thousands. */
export const listed = (names: readonly string[]): string => names.slice(0, NAMES_SHOWN).map(quoted).join(", ");

const folded = (name: string): string => name.normalize("NFKC").trim().replace(/\s+/g, " ").toLowerCase();

/** Where a name that the user typed is among a file's: exactly, or else but for letter case and spaces round it. */
export function findName(names: readonly string[], typed: string): number {
  const exact = names.indexOf(typed);
  return exact >= 0 ? exact : names.findIndex((name) => folded(name) === folded(typed));
}

interface Target {
  readonly index: number;
  readonly name: string;
  readonly family: Buffer;
  readonly qualifier: Buffer;
  readonly type: ValueType;
}

/** What each field of a record becomes. A field without a name is left out. */
export class ColumnMapping {
  readonly keyIndex: number;
  private readonly keyType: ValueType;
  private readonly timestampIndex: number;
  private readonly targets: Target[] = [];

  /** `knownFamilies` are those of the table, if it exists. */
  constructor(
    names: readonly string[],
    private readonly options: MappingOptions,
    knownFamilies: readonly string[],
  ) {
    const refused = names.find((name) => REFUSED_KEYS.includes(name));
    if (refused) throw new SetupError(`Minke does not support the column ${refused}.`);
    const { key = ROW_KEY } = options;
    this.keyIndex = findName(names, key);
    if (this.keyIndex < 0) throw new SetupError(`None of the columns is ${quoted(key)}, which holds the row keys.`);
    const types = new Map([...(options.types ?? [])].map(([name, type]) => [findName(names, name), type]));
    this.keyType = types.get(this.keyIndex) ?? "text";
    this.timestampIndex = names.indexOf(TIMESTAMP_KEY);

    const seen = new Set<string>();
    for (const [index, name] of names.entries()) {
      if (name === "" || index === this.keyIndex || index === this.timestampIndex) continue;
      const [family, qualifier] = splitName(name, options.family, knownFamilies);
      const column = `${family}:${qualifier}`;
      if (seen.has(column) || name === names[this.keyIndex]) {
        throw new SetupError(`Two columns are named ${quoted(name)}; rename one.`);
      }
      seen.add(column);
      const type = types.get(index) ?? "text";
      this.targets.push({ index, name, family: Buffer.from(family), qualifier: Buffer.from(qualifier), type });
    }
  }

  get families(): string[] {
    return [...new Set(this.targets.map(({ family }) => family.toString()))];
  }

  /** An undefined field has no cell. */
  toRow(fields: readonly (string | undefined)[]): ImportedRow | Fault {
    const keyText = fields[this.keyIndex] ?? "";
    if (keyText.trim() === "") return "the key is empty";
    const key = VALUE_TYPES[this.keyType](keyText);
    if (key === undefined) return `the key ${quoted(keyText)} is not of type ${this.keyType}`;
    const time = this.timestampIndex < 0 ? undefined : (fields[this.timestampIndex] ?? "");
    const timestamp = time === undefined ? undefined : parseTimestamp(time.trim());
    if (time !== undefined && timestamp === undefined) return `${quoted(time)} is not a timestamp in milliseconds`;

    const cells: ImportedCell[] = [];
    for (const { index, name, family, qualifier, type } of this.targets) {
      const text = fields[index];
      if (text === undefined || this.isAbsent(text, type)) continue;
      const value = VALUE_TYPES[type](text);
      if (value === undefined) return `${quoted(text)} in column ${quoted(name)} is not of type ${type}`;
      cells.push({ family, qualifier, value });
    }
    return { key, cells, timestamp };
  }

  /** An empty text is a value, unless `skipEmpty` says otherwise; an empty number never is. */
  private isAbsent(text: string, type: ValueType): boolean {
    if (type === "text") return text === "" && this.options.skipEmpty === true;
    return (type === "binary" ? text : text.trim()) === "";
  }
}

/** Beside `--family`, a colon parts a name only after a real family, so that `Time (h:mm)` stays one qualifier. */
function splitName(name: string, family: string | undefined, knownFamilies: readonly string[]): [string, string] {
  const colon = name.indexOf(":");
  const prefix = name.slice(0, Math.max(colon, 0));
  const isFamily = family === undefined || prefix === family || knownFamilies.includes(prefix);
  if (prefix && isFamily) return [prefix, name.slice(colon + 1)];
  const only = family ?? (knownFamilies.length === 1 ? knownFamilies[0] : undefined);
  if (only === undefined) throw new SetupError(`The column ${quoted(name)} needs a family; give one with --family.`);
  return [only, name];
}

export function parseTimestamp(text: string): bigint | undefined {
  return /^\d{1,19}$/.test(text) && BigInt(text) < 2n ** 63n ? BigInt(text) : undefined;
}

/** What the store would refuse about a row. */
export function faultOf({ key, cells }: ImportedRow): Fault | undefined {
  if (key.length === 0) return "the key is empty";
  if (key.length > MAX_ROW_BYTES) return `the key is longer than ${counted(MAX_ROW_BYTES, "byte")}`;
  if (cells.length === 0) return "it has no values";
  if (cells.some(({ family }) => family.length > MAX_FAMILY_BYTES)) return "the name of a family is too long";
  if (cells.some(({ value }) => value.length > MAX_CELL_BYTES)) {
    return `a value is longer than ${counted(MAX_CELL_BYTES, "byte")}`;
  }
  return undefined;
}
