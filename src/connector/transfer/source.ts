import type { Fault, ImportedRow, MappingOptions } from "./columns.ts";
import type { LayoutOptions } from "./layout.ts";
import type { Reporter } from "./reporter.ts";
import type { Blueprint } from "./tables.ts";

/** What a line of the input comes to. */
export interface Entry {
  readonly line: number;
  readonly row: ImportedRow | Fault;
}

/** An input whose start has been understood. */
export interface Source {
  /** The table that it needs. */
  readonly blueprint: Blueprint;
  readonly entries: AsyncIterable<Iterable<Entry>>;
}

export interface SourceInput {
  /** The start of the text, and whether that is all of it. */
  readonly sample: string;
  readonly isWholeFile: boolean;
  /** All the text, from its start. */
  readonly text: AsyncIterable<string>;
  readonly options: LayoutOptions & MappingOptions;
  /** Those of the table, if it exists. */
  readonly knownFamilies: readonly string[];
  readonly reporter: Reporter;
}
