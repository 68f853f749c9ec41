// Declares Thrift types in TypeScript, so that one declaration gives both the static type and the codec's guide.

export type Scalar = "bool" | "byte" | "i16" | "i32" | "i64" | "double" | "binary" | "uuid";
export type Kind = Scalar | "struct" | "list" | "set" | "map";

export interface Field {
  readonly id: number;
  readonly name: string;
  readonly type: Type;
}

type Shape =
  | { readonly kind: "bool" | "byte" | "i32" | "i64" | "binary" }
  | { readonly kind: "list"; readonly element: Type; readonly isLong?: boolean }
  | { readonly kind: "map"; readonly key: Type; readonly value: Type; readonly most?: number }
  | { readonly kind: "struct"; readonly fields: ReadonlyMap<number, Field> };

/** `decoded` is never set; it only carries the static type. */
export type Type<T = unknown> = Shape & { readonly decoded?: T };
export type Value<T> = T extends Type<infer Decoded> ? Decoded : never;

export const bool: Type<boolean> = { kind: "bool" };
export const byte: Type<number> = { kind: "byte" };
export const i32: Type<number> = { kind: "i32" };
export const i64: Type<bigint> = { kind: "i64" };
/** Also for strings, which the wire does not tell from bytes. */
export const binary: Type<Buffer> = { kind: "binary" };

export const list = <T>(element: Type<T>): Type<readonly T[]> => ({ kind: "list", element });
/**
 * A list of structs that, once it is long, is kept as its bytes and decoded each time it is iterated. That takes a
 * fraction of the memory. Undefined among its elements stands for a slice of that work.
 */
export const longList = <T>(element: Type<T>): Type<Iterable<T | undefined>> => ({
  kind: "list",
  element,
  isLong: true,
});
/** One of more than `most` entries is refused by its header. */
export const map = <K, V>(key: Type<K>, value: Type<V>, most?: number): Type<readonly (readonly [K, V])[]> => ({
  kind: "map",
  key,
  value,
  most,
});

/** Any field may be absent: clients leave out what their caller set to null. */
export type Struct<F extends Record<string, Type>> = { [Name in keyof F]?: Value<F[Name]> };

/** Fields are numbered from 1 in the order given, unless `ids` says otherwise. */
export function struct<F extends Record<string, Type>>(fields: F, ids: readonly number[] = []): Type<Struct<F>> {
  const numbered = Object.entries(fields).map(
    ([name, type], index): Field => ({ id: ids[index] ?? index + 1, name, type }),
  );
  return { kind: "struct", fields: new Map(numbered.map((field) => [field.id, field])) };
}
