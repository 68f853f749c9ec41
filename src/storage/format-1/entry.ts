import { createHash } from "node:crypto";
import { NONCE_SPACE, type RowRange, spanIn } from "../keys.ts";
import { tableFileName } from "../level/table.ts";
import type { Key, KeySpan } from "../record.ts";
import type { WrittenFile } from "../row-files/row-file-writer.ts";

// A store of format 1 is served where it lies. Each of its _layers_ is an entry of a manifest: its journal, and beneath
// that each level of its LevelDB tables. Such an entry stands for several files, so its `path` is only a name. Nothing
// ever changes those files.
//
//   regions/<name>/<epoch>/<number>.journal
//   regions/<name>/<epoch>/db/<number>.ldb

export interface OldTable {
  readonly number: number;
  readonly sizeBytes: number;
  readonly firstKey: Key;
  readonly lastKey: Key;
}

export interface StoredFile {
  /** Within the data folder. */
  readonly path: string;
  readonly sizeBytes: number;
}

/** It has either journals or tables. */
export interface OldLayer {
  /** The epoch's. */
  readonly folder: string;
  /** For all its records. It is earlier than any write of ours, and higher than that of the layers beneath. */
  readonly stamp: number;
  /** Oldest first. */
  readonly journals: readonly StoredFile[];
  /** In key order. They hold each key once. */
  readonly tables: readonly OldTable[];
}

/** Format 1 does not count its records. */
const GUESSED_RECORD_BYTES = 200;

export const tablePath = (folder: string, { number }: OldTable): string => `${folder}/db/${tableFileName(number)}`;

export const filesOfLayer = ({ folder, journals, tables }: OldLayer): StoredFile[] => [
  ...journals,
  ...tables.map((table) => ({ path: tablePath(folder, table), sizeBytes: table.sizeBytes })),
];

const tableOverlaps = ({ firstKey, lastKey }: OldTable, { from, to }: KeySpan): boolean =>
  firstKey < to && lastKey >= from;

/** The spans that hold a range's rows and pages. */
export const rowSpans = (spaces: readonly Key[], rows: RowRange): KeySpan[] =>
  spaces.flatMap((space) => (space === NONCE_SPACE ? [] : spanIn(space, rows)));

/** What a manifest says of the layer's files that may hold `rows` in `spaces`. Undefined if none does. */
export function describeLayer(whole: OldLayer, spaces: readonly Key[], rows: RowRange): WrittenFile | undefined {
  const spans = spaces.map((space) => spanIn(space, rows));
  const tables = whole.tables.filter((table) => spans.some((span) => tableOverlaps(table, span)));
  const format1 = { ...whole, tables };
  const files = filesOfLayer(format1);
  if (files.length === 0) return undefined;
  const sizeBytes = files.reduce((sum, file) => sum + file.sizeBytes, 0);
  // Open files are told apart by their paths.
  const digest = createHash("sha256").update(JSON.stringify([files, spaces]));
  return {
    path: `${whole.folder}/${digest.digest("hex").slice(0, 16)}`,
    sizeBytes,
    summaryAt: sizeBytes,
    keyCount: Math.ceil(sizeBytes / GUESSED_RECORD_BYTES),
    recordBytes: sizeBytes,
    spaces,
    isPlain: false,
    format1,
  };
}
