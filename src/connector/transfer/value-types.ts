import { fromStringBinary, longToBytes } from "../../model/bytes.ts";
import { SetupError } from "../../model/errors.ts";

/** The bytes that Java's `Bytes.toBytes` gives for a value, or undefined if the text is not such a value. */
type Encoder = (text: string) => Buffer | undefined;

const integer =
  (bytes: number): Encoder =>
  (text) => {
    if (!/^\s*[+-]?\d{1,30}\s*$/.test(text)) return undefined;
    const value = BigInt(text);
    return BigInt.asIntN(8 * bytes, value) === value ? longToBytes(value).subarray(8 - bytes) : undefined;
  };

const floating =
  (bytes: 4 | 8): Encoder =>
  (text) => {
    const value = /^\s*[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?\s*$/i.test(text) ? Number(text) : Number.NaN;
    const stored = bytes === 4 ? Math.fround(value) : value;
    const vanishes = stored === 0 && /^[^e]*[1-9]/i.test(text);
    if (!Number.isFinite(stored) || vanishes) return undefined;
    const encoded = Buffer.alloc(bytes);
    if (bytes === 4) encoded.writeFloatBE(value);
    else encoded.writeDoubleBE(value);
    return encoded;
  };

export const VALUE_TYPES = {
  text: (text) => Buffer.from(text),
  short: integer(2),
  int: integer(4),
  long: integer(8),
  float: floating(4),
  double: floating(8),
  boolean: (text) => (/^\s*(true|false)\s*$/i.test(text) ? Buffer.of(/true/i.test(text) ? 0xff : 0) : undefined),
  binary: fromStringBinary,
} satisfies Record<string, Encoder>;

export type ValueType = keyof typeof VALUE_TYPES;

/** Reads `COLUMN=TYPE,...`. */
export function parseTypes(list: string): Map<string, ValueType> {
  const entries = list.split(",").filter((entry) => entry.trim());
  return new Map(
    entries.map((entry) => {
      const [, column, name = ""] = /^(.+)[=:]\s*(\w+)$/s.exec(entry.trim()) ?? [];
      const type = name.toLowerCase().replace(/^string$/, "text");
      if (column !== undefined && Object.hasOwn(VALUE_TYPES, type)) return [column.trim(), type as ValueType];
      throw new SetupError(
        `Cannot read --type ${entry}: write COLUMN=TYPE, with one of ${Object.keys(VALUE_TYPES).join(", ")}.`,
      );
    }),
  );
}
