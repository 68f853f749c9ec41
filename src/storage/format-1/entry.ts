import { createHash } from "node:crypto";
import { NONCE_SPACE, type RowRange, spanIn } from "../keys.ts";
import { tableFileName } from "../level/table.ts";
import type { Key, KeySpan } from "../record.ts";
import type { WrittenFile } from "../row-files/row-file-writer.ts";

// A store of format 1 is served where it lies, as two entries of a manifest: its journal, and beneath that its LevelDB
// tables. Such an entry stands for several files, so its `path` is only a name. Nothing ever changes those files.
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

export interface OldStore {
  /** The epoch's. */
  readonly folder: string;
  /** Oldest first. */
  readonly journals: readonly StoredFile[];
  /** Newest first. The tables of a level are in key order, and hold each key once. */
  readonly levels: readonly (readonly OldTable[])[];
}

/** Format 1 does not count its records. */
const GUESSED_RECORD_BYTES = 200;

export const tablePath = (folder: string, { number }: OldTable): string => `${folder}/db/${tableFileName(number)}`;

export const filesOfStore = ({ folder, journals, levels }: OldStore): StoredFile[] => [
  ...journals,
  ...levels.flat().map((table) => ({ path: tablePath(folder, table), sizeBytes: table.sizeBytes })),
];

export const tableOverlaps = ({ firstKey, lastKey }: OldTable, { from, to }: KeySpan): boolean =>
  firstKey < to && lastKey >= from;

/** The spans that hold a range's rows and pages. */
export const rowSpans = (spaces: readonly Key[], rows: RowRange): KeySpan[] =>
  spaces.flatMap((space) => (space === NONCE_SPACE ? [] : spanIn(space, rows)));

/** What a manifest says of the store's files that may hold `rows` in `spaces`. Undefined if none does. */
export function describeStore(whole: OldStore, spaces: readonly Key[], rows: RowRange): WrittenFile | undefined {
  const spans = spaces.map((space) => spanIn(space, rows));
  const levels = whole.levels
    .map((level) => level.filter((table) => spans.some((span) => tableOverlaps(table, span))))
    .filter((level) => level.length > 0);
  const format1 = { ...whole, levels };
  const files = filesOfStore(format1);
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
