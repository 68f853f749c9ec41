import type { JobContext } from "../background/job-context.ts";
import { type CompactionOrder, compact } from "../compaction/compaction-job.ts";
import { holdsRow, type RowRange, rowOfKey } from "../keys.ts";
import type { FileEntry } from "../manifests/manifest.ts";
import type { WrittenFile } from "../row-files/row-file-writer.ts";
import type { SortedFile } from "../row-files/sorted-file.ts";
import { type OldLayer, rowSpans } from "./entry.ts";

/** A kill undoes no more work than this. */
const MAX_STEP_BYTES = 512 * 1024 * 1024;
const SAMPLES_PER_SPACE = 9;

export interface StepOrder extends Pick<CompactionOrder, "layout" | "path" | "nowMs" | "isBottom"> {
  readonly entry: FileEntry;
  /** What the conversion may take of the disk. */
  readonly roomBytes: number;
}

export interface Step {
  /** Those that have been converted: the entry's first. */
  readonly rows: RowRange;
  readonly output: WrittenFile | undefined;
  /** About how many bytes of the entry are left to convert. */
  readonly restBytes: number;
}

/** Writes the first rows of an entry of format 1 into a row file. Undefined if there is too little room. */
export async function convertRows(order: StepOrder, context: JobContext): Promise<Step | undefined> {
  const { entry, roomBytes, ...rest } = order;
  const { tables } = entry.format1 as OldLayer;
  const file = context.openFiles.retain(entry);
  try {
    const sizeOf = (rows: RowRange): number =>
      rowSpans(entry.spaces, rows).reduce((sum, span) => sum + file.sizeOf(span), 0);
    // A file can go only when all its rows are converted. With less room than that takes, the steps would only use it up.
    const largestBytes = tables.reduce((most, table) => Math.max(most, table.sizeBytes), 0) || entry.sizeBytes;
    if (Math.min(largestBytes, sizeOf(entry.rows)) > roomBytes) return undefined;

    let { rows } = entry;
    while (sizeOf(rows) > Math.min(roomBytes / 2, MAX_STEP_BYTES)) {
      const end = middleRow(file, entry, rows);
      if (end === undefined) break;
      rows = { start: rows.start, end };
    }
    if (sizeOf(rows) > roomBytes) return undefined;
    const restBytes = sizeOf(entry.rows) - sizeOf(rows);
    const inputs = [{ ...entry, rows }];
    return {
      rows,
      restBytes,
      output: await compact({ ...rest, inputs, rows, markerRules: undefined }, context),
    };
  } finally {
    context.openFiles.release(entry.path);
  }
}

/** A row that cuts a range in two, about evenly. Undefined if none is found. */
function middleRow(file: SortedFile, { spaces }: FileEntry, rows: RowRange): string | undefined {
  const samples = rowSpans(spaces, rows)
    .flatMap((span) => file.samples(span, SAMPLES_PER_SPACE))
    .map(({ key, bytes }) => ({ row: rowOfKey(key), bytes }))
    .sort((a, b) => (a.row < b.row ? -1 : 1));
  let left = samples.reduce((sum, { bytes }) => sum + bytes, 0) / 2;
  for (const { row, bytes } of samples) {
    left -= bytes;
    if (left > 0) continue;
    // A large first row makes a step by itself.
    const end = row === rows.start ? `${row}\0` : row;
    return holdsRow(rows, end) ? end : undefined;
  }
  return undefined;
}
