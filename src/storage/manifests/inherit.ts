import type { RegionInfo } from "../../model/region.ts";
import type { Origin, TableLayout } from "../../model/region-control.ts";
import { Clock } from "../clock.ts";
import { DamageError } from "../damage.ts";
import type { JournalRef } from "../journal/frames.ts";
import { NONCE_SPACE, type RowRange, rowRange, sharedRows, spanIn } from "../keys.ts";
import type { OpenFiles } from "../row-files/open-files.ts";
import { type FileEntry, type Manifest, newIndexId, sizeOfFiles } from "./manifest.ts";
import type { RegionFolders } from "./region-folders.ts";

/** Writes that are still in an earlier owner's journal. */
export interface Replay {
  readonly journal: JournalRef;
  readonly rows: RowRange;
}

/**
 * The first manifest of a region, which names the files of its origins and copies no row. Their owners have let go; one
 * that could not flush leaves something to replay.
 */
export async function inherit(
  folders: RegionFolders,
  openFiles: OpenFiles,
  region: RegionInfo,
  layout: TableLayout,
  origins: readonly Origin[],
): Promise<{ manifest: Manifest; replays: Replay[] }> {
  const parents: Manifest[] = [];
  const replays: Replay[] = [];
  const placed: { file: FileEntry; depthBytes: number }[] = [];
  for (const origin of origins) {
    const { manifest } = await folders.required(origin.name);
    const rows = sharedRows(rowRange(region), rowRange(origin)) as RowRange;
    parents.push(manifest);
    if (manifest.journal) replays.push({ journal: manifest.journal, rows });
    const files = manifest.files.flatMap((file) => narrowed(openFiles, file, rows) ?? []);
    for (const [index, file] of files.entries())
      placed.push({ file, depthBytes: sizeOfFiles(files.slice(0, index + 1)) });
  }
  // The origins share no row, so their files may be interleaved in any way. This one keeps small files above large ones.
  placed.sort((a, b) => a.depthBytes - b.depthBytes);

  const isContinued = parents.length > 0 && parents.every(({ snapshot }) => !snapshot);
  const stamp = Math.max(...parents.map((parent) => parent.stamp), isContinued ? 0 : Clock.firstStamp());
  const manifest: Manifest = {
    region,
    layout,
    files: placed.map(({ file }, index) => ({ ...file, rank: placed.length - index, isShared: true })),
    nextRank: placed.length + 1,
    stamp,
    rewrittenStamp: isContinued ? Math.max(...parents.map((parent) => parent.rewrittenStamp)) : stamp,
    indexId: newIndexId(),
    compactedAtMs: Math.min(...parents.map((parent) => parent.compactedAtMs), Date.now()),
    checkedAtMs: Math.min(...parents.map((parent) => parent.checkedAtMs), Date.now()),
    settledBelow: 0,
  };
  return { manifest, replays };
}

/** The entry for those of its rows that lie in `within`; undefined if it has none there. */
export function narrowed(openFiles: OpenFiles, entry: FileEntry, within: RowRange): FileEntry | undefined {
  const rows = sharedRows(entry.rows, within);
  if (rows === undefined) return undefined;
  if (rows.start === entry.rows.start && rows.end === entry.rows.end) return entry;
  const file = openFiles.retain(entry);
  try {
    const spans = entry.spaces.map((space) => spanIn(space, rows));
    if (!spans.some((span) => file.overlaps(span))) return undefined;
    const ownBytes = spans.reduce((sum, span) => sum + (span.from === NONCE_SPACE ? 0 : file.sizeOf(span)), 0);
    const supersededBytes = Math.round((entry.supersededBytes * ownBytes) / Math.max(1, entry.ownBytes));
    return { ...entry, rows, ownBytes, supersededBytes };
  } catch (error) {
    if (error instanceof DamageError) return { ...entry, rows };
    throw error;
  } finally {
    openFiles.release(entry.path);
  }
}
