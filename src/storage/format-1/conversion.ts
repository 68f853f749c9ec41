import { stat, statfs } from "node:fs/promises";
import type { Files } from "../../files/files.ts";
import { ifPresent } from "../../files/local.ts";
import { type FileEntry, type Manifest, newIndexId } from "../manifests/manifest.ts";
import type { RegionFiles } from "../manifests/region-files.ts";
import type { StoreContext } from "../store-context.ts";
import type { Step } from "./convert-job.ts";
import { describeLayer, filesOfLayer, type OldLayer } from "./entry.ts";

// An entry of format 1 becomes row files in steps. Each writes the entry's first rows into a file, and stores a manifest
// in which the entry has only the rest, without the tables that lie behind. Those then go as any dropped file does.

/** What a conversion leaves free for writes: this share of the disk, within these bounds. */
const SPARE_SHARE = 1 / 20;
const MIN_SPARE_BYTES = 4 * 1024 * 1024;
const MAX_SPARE_BYTES = 1024 * 1024 * 1024;
/** The same for tables that a snapshot or another region shares, since converting those frees nothing. */
const SHARED_SPARE_SHARE = 1 / 4;
const SAMPLED_TABLES = 8;

/** Takes one step, and tells `onFile` of its file before the manifest names it. False if there is too little room. */
export async function convertStep(
  { folders, background, disk, logger }: StoreContext,
  files: RegionFiles,
  entry: FileEntry,
  signal: AbortSignal,
  onFile: (path: string) => void,
): Promise<boolean> {
  const roomBytes = Math.min(await roomFor(folders.files, entry), await disk.spareBytes());
  if (roomBytes <= 0) return false;
  await files.takeGeneration();
  return files.withNewFile(async (path) => {
    const isBottom = entry.rank === files.manifest.files.at(-1)?.rank;
    const order = { entry, roomBytes, path, isBottom, layout: files.layout, nowMs: Date.now() };
    const step = await background.run("convertRows", order, signal);
    if (step === undefined) return false;
    onFile(path);
    await files.update((manifest) => afterStep(manifest, entry, step));
    if (!files.manifest.files.some(({ format1 }) => format1))
      logger.info({ region: files.name }, "converted a region from format 1");
    return true;
  });
}

async function roomFor(files: Files, entry: FileEntry): Promise<number> {
  // Format 1 is always in a local folder.
  const [freeBytes, { blocks, bsize }] = await Promise.all([files.freeBytes(), statfs(files.location)]);
  const diskBytes = blocks * bsize;
  const layer = entry.format1 as OldLayer;
  const isShared = layer.tables.length > 0 && (entry.isShared || (await isLinked(files, layer)));
  const spareBytes = isShared ? diskBytes * SHARED_SPARE_SHARE : Math.min(diskBytes * SPARE_SHARE, MAX_SPARE_BYTES);
  return freeBytes - Math.max(spareBytes, MIN_SPARE_BYTES);
}

/** Whether much of a layer has other hard links, which is how snapshots and clones of format 1 share tables. */
async function isLinked(files: Files, layer: OldLayer): Promise<boolean> {
  const all = filesOfLayer(layer);
  const sampled = all.filter((_, index) => index % Math.ceil(all.length / SAMPLED_TABLES) === 0);
  const stats = await Promise.all(sampled.map(({ path }) => ifPresent(stat(files.describe(path)))));
  return stats.filter((each) => each && each.nlink > 1).length > sampled.length / 4;
}

function afterStep(manifest: Manifest, converted: FileEntry, { rows, output, restBytes }: Step): Partial<Manifest> {
  const at = manifest.files.findIndex((file) => file.path === converted.path && file.rows.start === rows.start);
  // As it is now: a snapshot may have come to share it.
  const entry = manifest.files[at] as FileEntry;
  const restRows = { start: rows.end, end: entry.rows.end };
  const rest = rows.end === restRows.end ? undefined : describeLayer(entry.format1 as OldLayer, entry.spaces, restRows);
  const files = manifest.files.toSpliced(
    at,
    1,
    ...(output ? [{ ...output, rank: 0, rows, ownBytes: output.sizeBytes, supersededBytes: 0, isShared: false }] : []),
    ...(rest ? [{ ...entry, ...rest, rows: restRows, ownBytes: restBytes }] : []),
  );
  // A file has come between others, so all get new ranks, and the index starts afresh.
  return {
    files: files.map((file, index) => ({ ...file, rank: files.length - index })),
    nextRank: Math.max(manifest.nextRank, files.length + 1),
    indexId: newIndexId(),
  };
}
