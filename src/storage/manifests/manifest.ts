import { randomBytes } from "node:crypto";
import type { RegionInfo } from "../../model/region.ts";
import type { SnapshotMark, TableLayout } from "../../model/region-control.ts";
import { filesOfLayer, type StoredFile } from "../format-1/entry.ts";
import type { JournalRef } from "../journal/frames.ts";
import { familyIdOf, type RowRange } from "../keys.ts";
import type { Key } from "../record.ts";
import type { WrittenFile } from "../row-files/row-file-writer.ts";

/** A row file as one region uses it. */
export interface FileEntry extends WrittenFile {
  /** Higher for a newer file. A compaction's output takes that of its newest input, so the index stays true. */
  readonly rank: number;
  /** The rows that count here. A file from before a split holds others too. */
  readonly rows: RowRange;
  /** About how many of its bytes are those rows'. */
  readonly ownBytes: number;
  /** About how many bytes of records in older files it has made needless. */
  readonly supersededBytes: number;
  /** Whether another manifest may name it. Then only the master's sweep may remove it. */
  readonly isShared: boolean;
}

/** All that there is to know of a region, or of one part of a snapshot. It is stored as it stands. */
export interface Manifest {
  readonly region: RegionInfo;
  readonly layout: TableLayout;
  readonly snapshot?: SnapshotMark | undefined;
  /** Newest first. */
  readonly files: readonly FileEntry[];
  readonly nextRank: number;
  /** Where the writes are that the files lack. Without it there are none. */
  readonly journal?: JournalRef | undefined;
  /** No record in the files has a higher one. */
  readonly stamp: number;
  /** After this stamp, no row has changed without getting a higher one. A restore or a major compaction does that. */
  readonly rewrittenStamp: number;
  /** Names the index that fits these files. It changes when the index must be built anew. */
  readonly indexId: string;
  /** By the wall clock: the last major compaction, and the last check that found no damage. */
  readonly compactedAtMs: number;
  readonly checkedAtMs: number;
  /** When this region itself was last compacted in full. `compactedAtMs` is also set when it is made. */
  readonly majorCompactedAtMs?: number | undefined;
  /** The files of this generation from this number on may still be in the making. */
  readonly settledBelow: number;
}

export const newIndexId = (): string => randomBytes(8).toString("hex");

/** The files on disk that an entry stands for. */
export const storedFiles = (entry: WrittenFile): StoredFile[] =>
  entry.format1 ? filesOfLayer(entry.format1) : [entry];

export const pathsOf = (entries: readonly WrittenFile[]): string[] =>
  entries.flatMap(storedFiles).map(({ path }) => path);

export const sizeOfFiles = (files: readonly FileEntry[]): number => files.reduce((sum, file) => sum + file.ownBytes, 0);

/** An id that the layout has not reached yet belongs to a family that was added since. */
function isDropped(space: Key, { familyIds, nextFamilyId }: TableLayout): boolean {
  const id = familyIdOf(space);
  return id !== undefined && id < nextFamilyId && !familyIds.includes(id);
}

/** The spaces in which these files have keys that count, in order. */
export const liveSpaces = (files: readonly FileEntry[], layout: TableLayout): Key[] =>
  [...new Set(files.flatMap(({ spaces }) => spaces))].filter((space) => !isDropped(space, layout)).sort();

export const holdsDroppedFamily = (file: FileEntry, layout: TableLayout): boolean =>
  file.spaces.some((space) => isDropped(space, layout));
