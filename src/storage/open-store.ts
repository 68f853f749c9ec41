import type { RegionInfo } from "../model/region.ts";
import type { Origin, TableLayout } from "../model/region-control.ts";
import { holdsRow, rowOfKey, rowRange } from "./keys.ts";
import { inherit, type Replay } from "./manifests/inherit.ts";
import { type Manifest, newIndexId } from "./manifests/manifest.ts";
import { RegionFiles } from "./manifests/region-files.ts";
import { keyOf } from "./record.ts";
import { Store } from "./store.ts";
import type { StoreContext } from "./store-context.ts";

export interface StoreOrder {
  readonly name: string;
  readonly info: RegionInfo;
  readonly layout: TableLayout;
  /** What it starts from, if it has no manifest yet. Without them it must have one. */
  readonly origins?: readonly Origin[] | undefined;
  /** By the monotonic clock, a time by which its last owner had let go. */
  readonly freeSinceMs: number;
}

/**
 * Opens a region's store from its manifest or those of its origins, with the writes that a journal still holds. It writes
 * nothing, so it works on a full disk. `isStored` is false for a new region, until its store is first claimed.
 */
export async function openStore(
  context: StoreContext,
  order: StoreOrder,
): Promise<{ store: Store; isStored: boolean }> {
  const { name, layout } = order;
  const latest = await context.folders.latest(name);
  const { manifest, replays } = latest ? resume(context, latest.manifest) : await begin(context, order);
  const files = new RegionFiles(context, name, manifest, (latest?.generation ?? 0) + 1);
  if (layout.version > manifest.layout.version) files.layout = layout;
  const store = new Store(context, files);
  try {
    await Promise.all([files.checkSizes(), files.index.load(manifest)]);
    for (const replay of replays) await replayInto(store, context, replay, order.freeSinceMs);
  } catch (error) {
    await store.close(false);
    throw error;
  }
  store.start();
  return { store, isStored: latest !== undefined };
}

function resume({ isExclusive }: StoreContext, stored: Manifest): { manifest: Manifest; replays: Replay[] } {
  // In a cluster the last owner may be frozen with its index open.
  const manifest = isExclusive ? stored : { ...stored, indexId: newIndexId() };
  return { manifest, replays: stored.journal ? [{ journal: stored.journal, rows: rowRange(stored.region) }] : [] };
}

async function begin(
  { folders, openFiles }: StoreContext,
  { name, info, layout, origins }: StoreOrder,
): Promise<{ manifest: Manifest; replays: Replay[] }> {
  if (origins === undefined) throw await folders.missing(name);
  return inherit(folders, openFiles, info, layout, origins);
}

async function replayInto(
  store: Store,
  context: StoreContext,
  { journal, rows }: Replay,
  sinceMs: number,
): Promise<void> {
  const contents = await context.otherJournals.read(journal.id, sinceMs);
  for (const { error, isCovered } of contents.flawsOf(journal)) {
    if (!isCovered) throw error;
    context.logger.error({ cause: error.message, region: store.files.name }, "found damage");
  }
  const isAll = rows.start === "" && rows.end === "";
  for await (const records of contents.recordsOf(journal)) {
    store.replay(isAll ? records : records.filter((record) => holdsRow(rows, rowOfKey(keyOf(record)))));
  }
}
