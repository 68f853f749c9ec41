// Reads numbers from text: loosely, as `to_i` and `to_f` do, or strictly, as `Integer()` and `Float()` do.
import { asInteger, wrongType } from "./arguments.ts";
import { argumentError } from "./errors.ts";
import { inspect } from "./inspect.ts";
import { isNumeric, type Value } from "./values.ts";

const RADIX_PREFIXES = new Map([
  [2, /^0b/i],
  [8, /^0o/i],
  [16, /^0x/i],
]);
const INTEGER = /^\s*([-+]?)(0x[\da-f]+|0b[01]+|0o?[0-7]+|0|[1-9]\d*)\s*$/i;
const LEADING_FLOAT = /^\s*[-+]?(\d+(\.\d+)?|\.\d+)(e[-+]?\d+)?/i;

/** One underscore may stand between two digits. */
const withoutUnderscores = (text: string): string => text.replace(/(?<=[\da-z])_(?=[\da-z])/gi, "");

export function checkRadix(radix: number): number {
  if (radix < 2 || radix > 36) throw argumentError(`invalid radix ${radix}`);
  return radix;
}

export function leadingInteger(text: string, radix: number): bigint {
  const [, sign, rest = ""] = /^\s*([-+]?)(.*)/s.exec(withoutUnderscores(text)) ?? [];
  let value = 0n;
  for (const character of rest.replace(RADIX_PREFIXES.get(radix) ?? "", "")) {
    const digit = Number.parseInt(character, radix);
    if (Number.isNaN(digit)) break;
    value = value * BigInt(radix) + BigInt(digit);
  }
  return sign === "-" ? -value : value;
}

export const leadingFloat = (text: string): number => Number(LEADING_FLOAT.exec(withoutUnderscores(text))?.[0] ?? 0);

/** As in Ruby, a leading zero makes the number octal. */
export function strictInteger(value: Value): bigint {
  if (typeof value !== "string") return asInteger(value);
  const [, sign, digits] = INTEGER.exec(withoutUnderscores(value)) ?? [];
  if (digits === undefined) throw argumentError(`invalid value for Integer(): ${inspect(value)}`);
  const magnitude = BigInt(digits.replace(/^0(?=\d)/, "0o"));
  return sign === "-" ? -magnitude : magnitude;
}

export function strictFloat(value: Value): number {
  if (isNumeric(value)) return Number(value);
  if (typeof value !== "string") throw wrongType("a number", value);
  const text = withoutUnderscores(value).trimEnd();
  if (LEADING_FLOAT.exec(text)?.[0] !== text) throw argumentError(`invalid value for Float(): ${inspect(value)}`);
  return Number(text);
}
