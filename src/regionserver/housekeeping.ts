import { LATEST_TIMESTAMP } from "../model/cell.ts";
import type { KeyValue } from "../model/key-value.ts";
import { Slice } from "../model/slices.ts";
import { ALL_KEYS, NONCE_SPAN, rowKey, rowOfKey, rowSpan } from "../storage/keys.ts";
import { sizeOfTables } from "../storage/level/manifest.ts";
import { type Key, type KeySpan, keyOf, kindOf, RecordKind } from "../storage/record.ts";
import { RowTree } from "../storage/row-tree.ts";
import { trim } from "../storage/trim.ts";
import type { Family } from "./families.ts";
import type { Region } from "./region.ts";
import { isExpiredNonce } from "./write/nonces.ts";
import { dropMarkers, dropPuts, type EarliestPut, findEarliestPut, type Pass } from "./write/row-compaction.ts";

// Work that goes through a whole region while it serves. Its changes are ordinary edits, so a crash can cut it off anywhere.

const MIN_SCATTERED_SHARE = 0.1;

/** Frees the space of deleted, expired and overwritten data. */
export async function majorCompact(region: Region, onlyFamily?: Buffer): Promise<void> {
  for (const { id, name, ttlSeconds, keepDeletedCells } of region.families.all) {
    if (!region.families.allowsCompaction || (onlyFamily && !onlyFamily.equals(name))) continue;
    const mayShrink = (record: Buffer): boolean => ttlSeconds !== undefined || kindOf(record) !== RecordKind.PlainCells;
    const span = rowSpan(id, region.info);
    const earliest = { timestamp: LATEST_TIMESTAMP };
    if (keepDeletedCells !== "FALSE") {
      await forEachDue(
        region,
        span,
        () => true,
        (key, slice) => passThrough(region, key, slice, [findEarliestPut(earliest)]),
      );
    }
    await forEachDue(region, span, mayShrink, (key, slice) => compactRow(region, key, slice, earliest));
  }
  await dropExpiredNonces(region);
  await trim(region.store, region.extent);
  await region.store.database?.compact(ALL_KEYS);
}

async function compactRow(region: Region, key: Key, slice: Slice, earliest: EarliestPut): Promise<void> {
  const family = familyOf(region, key);
  if (family === undefined) return;
  const nowMs = Date.now();
  const puts = dropPuts(family, nowMs, true);
  const markers = dropMarkers(family, nowMs, earliest);
  // Again, for a put that has arrived since the region was searched.
  const searches = family.keepDeletedCells === "FALSE" ? [] : [findEarliestPut(earliest)];
  // A marker must outlast the puts that it hides. If a write has left some meanwhile, the markers stay for now.
  const markersIfTidy: Pass = (tree, from) => (region.untidy.has(key) ? undefined : markers(tree, from));
  region.untidy.delete(key);
  await passThrough(region, key, slice, [...searches, puts, markersIfTidy]);
}

/** Drops what writes have left behind; never beside a major compaction, which does that too, also after a crash. */
export async function tidyRows(region: Region): Promise<void> {
  const slice = new Slice();
  for (const key of [...region.untidy]) {
    await pause(region, slice);
    region.untidy.delete(key);
    const family = familyOf(region, key);
    if (family) await passThrough(region, key, slice, [dropPuts(family, Date.now(), false)]);
  }
  await region.committed();
}

const familyOf = (region: Region, key: Key): Family | undefined =>
  region.families.all.find(({ id }) => key.startsWith(rowKey(id, "")));

/** Takes a row through one pass after another; a small row in one edit. Gives up if its family is altered meanwhile. */
async function passThrough(region: Region, key: Key, slice: Slice, passes: Pass[]): Promise<void> {
  const settings = (): string => JSON.stringify(familyOf(region, key));
  const row = rowOfKey(key) ?? "";
  let from: KeyValue | undefined;
  for (let firstSettings: string | undefined; ; ) {
    for (let locked = region.locks.whenFree(row); locked; locked = region.locks.whenFree(row)) await locked;
    if (firstSettings !== undefined && settings() !== firstSettings) return;
    region.checkServing();
    const edit = region.store.edit();
    const tree = new RowTree(edit, key, edit.get(key));
    for (let pass = passes[0]; pass; pass = passes[0]) {
      from = pass(tree, from);
      if (from) break;
      passes.shift();
    }
    tree.save();
    region.store.commit(edit);
    if (from === undefined) return;
    firstSettings ??= settings();
    await pause(region, slice);
  }
}

/** Throws if an edit so far has failed, since the next may rest on it. */
async function pause(region: Region, slice: Slice): Promise<void> {
  await region.committed();
  await region.admit([]);
  await slice.next();
}

/** Merges LevelDB's levels into one, unless that would rewrite much for little. */
export async function mergeLevels({ store }: Region): Promise<void> {
  const sizes = store.database?.tables.runs.map(sizeOfTables) ?? [];
  const totalBytes = sizes.reduce((sum, size) => sum + size, 0);
  if (totalBytes - Math.max(0, ...sizes) <= totalBytes * MIN_SCATTERED_SHARE) return;
  await store.flush();
  await store.database?.compact(ALL_KEYS);
}

export function dropExpiredNonces(region: Region): Promise<void> {
  const nowMs = Date.now();
  const drop = (key: Key): undefined => {
    const edit = region.store.edit();
    edit.delete(key);
    region.store.commit(edit);
  };
  return forEachDue(region, NONCE_SPAN, (record) => isExpiredNonce(record, nowMs), drop);
}

/** `work` sees the latest records, which may be newer than the one that `isDue` was shown. */
async function forEachDue(
  region: Region,
  span: KeySpan,
  isDue: (record: Buffer) => boolean,
  work: (key: Key, slice: Slice) => Promise<void> | undefined,
): Promise<void> {
  region.checkServing();
  const slice = new Slice();
  for await (const record of region.store.walk(span)) {
    if (!isDue(record)) continue;
    const key = keyOf(record);
    if (slice.isOver) await pause(region, slice);
    region.checkServing();
    await work(key, slice);
  }
  await region.committed();
}
