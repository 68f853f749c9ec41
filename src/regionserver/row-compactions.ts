import { LATEST_TIMESTAMP } from "../model/cell.ts";
import type { KeyValue } from "../model/key-value.ts";
import { Slice } from "../model/slices.ts";
import { familyIdOf, pageSpace, rowOfKey, rowSpan } from "../storage/keys.ts";
import { type Key, type KeySpan, keyOf, kindOf, RecordKind } from "../storage/record.ts";
import { decodePage } from "../storage/rows/page.ts";
import {
  dropMarkers,
  dropPuts,
  type EarliestPut,
  findEarliestPut,
  type MarkerRule,
  type MarkerRules,
  type Pass,
} from "../storage/rows/row-compaction.ts";
import { RowTree } from "../storage/rows/row-tree.ts";
import { findTag, TagType } from "../storage/rows/tags.ts";
import type { Family } from "./families.ts";
import type { Region } from "./region.ts";

// A row of several records cannot be shrunk by a compaction of files, since a write may use its pages meanwhile. So
// that is done here while the region serves, by ordinary edits, which a crash can cut off anywhere.

/** The first step of a major compaction. Resolves to what the second, on the files, needs to know. */
export async function compactWideRows(region: Region, onlyFamily?: Buffer): Promise<MarkerRules> {
  const rules = new Map<number, MarkerRule>();
  await region.store.flush();
  for (const { id, name, keepDeletedCells, markerLifeMs } of region.families.all) {
    if (!region.families.allowsCompaction || (onlyFamily && !onlyFamily.equals(name))) continue;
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
    if (region.store.files.manifest.files.some(({ spaces }) => spaces.includes(pageSpace(id))))
      await forEachDue(region, span, hasPages, (key, slice) => compactRow(region, key, slice, earliest));
    rules.set(id, { earliestPut: earliest.timestamp, markerLifeMs });
  }
  return rules;
}

const hasPages = (record: Buffer): boolean =>
  kindOf(record) === RecordKind.Branch ||
  (kindOf(record) === RecordKind.Cells && decodePage(record).some((cell) => findTag(cell, TagType.LargeValue)));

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
  region.families.all.find(({ id }) => id === familyIdOf(key));

/** Takes a row through one pass after another; a small row in one edit. Gives up if its family is altered meanwhile. */
async function passThrough(region: Region, key: Key, slice: Slice, passes: Pass[]): Promise<void> {
  const settings = (): string => JSON.stringify(familyOf(region, key));
  const row = rowOfKey(key);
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

/** `work` sees the latest records, which may be newer than the one that `isDue` was shown. */
async function forEachDue(
  region: Region,
  span: KeySpan,
  isDue: (record: Buffer) => boolean,
  work: (key: Key, slice: Slice) => Promise<void> | undefined,
): Promise<void> {
  await region.admit([]);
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
