import { badRequest } from "../model/errors.ts";

/** The name of an enum's value, which on the wire is its index. */
export function enumAt<T>(values: readonly T[], index: number, what: string): T {
  const value = values[index];
  if (value === undefined) throw badRequest(`unknown ${what}`);
  return value;
}

export interface WireEnum<Name> {
  encode(name: Name): number;
  decode(number: number): Name;
}

/** Numbers the names in their order, from `first` on. */
export function wireEnum<const Name extends string>(
  what: string,
  first: number,
  names: readonly Name[],
): WireEnum<Name> {
  return {
    encode(name) {
      if (!names.includes(name)) throw badRequest(`unknown ${what} '${name}'; use one of ${names.join(", ")}`);
      return first + names.indexOf(name);
    },
    decode: (number) => enumAt(names, number - first, what),
  };
}
