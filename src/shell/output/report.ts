import type { Screen } from "./screen.ts";

/** Bytes stay bytes until a format decides how to show them. */
export type Field = string | bigint | number | boolean | null | Buffer;
export type Fields = Readonly<Record<string, Field>>;

export interface ShownCell {
  readonly row: Buffer | string;
  readonly column: Buffer | string;
  readonly timestamp: bigint;
  /** The name of a delete marker's type. */
  readonly marker: string | undefined;
  readonly value: Field;
}

export interface ListingOptions {
  readonly command: "get" | "scan";
  /** Where to cut the text of each cell. */
  readonly maxLength?: number | undefined;
  /** Whether delete markers may appear. */
  readonly raw?: boolean;
}

export interface CellListing {
  add(cells: readonly ShownCell[]): void;
  /** Shows what is still held back. */
  flush(): void;
}

/** What commands say. Each format decides which of it to print, how, and where. */
export interface Report {
  readonly out: Screen;
  /** Whether a listing has failed, and nothing in `out` shows that. */
  readonly hidesFailure?: boolean;
  /** Tells what a command does or did. */
  say(...lines: string[]): void;
  /** What a command was asked for, both as HBase's shell words it and as data. */
  answer(lines: readonly string[], records: readonly Fields[]): void;
  cells(options: ListingOptions): CellListing;
  /** The `N row(s)` under a listing. */
  total(rows: number): void;
  /** A remark that is no result, such as the time that a command took. */
  aside(line: string): void;
  /** Explains a surprise. */
  hint(text: string): void;
  /** A fault after which the session goes on. */
  error(text: string): void;
  /** How far a long command has come. */
  progress(line: string): void;
}
