import { LATEST_TIMESTAMP } from "../model/cell.ts";
import { nextSlice } from "../model/slices.ts";
import { ALL_KEYS, NONCE_SPAN, rowSpan } from "../storage/keys.ts";
import { sizeOfTables } from "../storage/level/manifest.ts";
import { type Key, type KeySpan, keyOf, kindOf, type RecordEditor, RecordKind } from "../storage/record.ts";
import { RowTree } from "../storage/row-tree.ts";
import { trim } from "../storage/trim.ts";
import type { Region } from "./region.ts";
import { isExpiredNonce } from "./write/nonces.ts";
import { compactRow, earliestPutIn } from "./write/retention.ts";

// Work that goes through a whole region while it serves. Its changes are ordinary edits, so a crash can cut it off anywhere.

const EDITS_PER_TURN = 100;
const MIN_SCATTERED_SHARE = 0.1;

/** Frees the space of deleted, expired and overwritten data. */
export async function majorCompact(region: Region, onlyFamily?: Buffer): Promise<void> {
  for (const { id, name, ttlSeconds, keepDeletedCells } of region.families.all) {
    if (onlyFamily && !onlyFamily.equals(name)) continue;
    const mayShrink = (record: Buffer): boolean => ttlSeconds !== undefined || kindOf(record) !== RecordKind.PlainCells;
    const span = rowSpan(id, region.info);
    let earliestPut = LATEST_TIMESTAMP;
    const noteEarliestPut = (edit: RecordEditor, key: Key): void => {
      earliestPut = earliestPutIn(new RowTree(edit, key, edit.get(key)), earliestPut);
    };
    if (keepDeletedCells !== "FALSE") await editEach(region, span, () => true, noteEarliestPut);
    await editEach(region, span, mayShrink, (edit, key) => {
      const family = region.families.all.find((each) => each.id === id);
      if (family === undefined) return;
      // Again, for a put that has arrived between the two passes.
      if (family.keepDeletedCells !== "FALSE") noteEarliestPut(edit, key);
      const tree = new RowTree(edit, key, edit.get(key));
      compactRow(tree, family, Date.now(), earliestPut);
      tree.save();
    });
  }
  await dropExpiredNonces(region);
  await trim(region.store, region.extent);
  await region.store.database?.compact(ALL_KEYS);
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
  return editEach(
    region,
    NONCE_SPAN,
    (record) => isExpiredNonce(record, nowMs),
    (edit, key) => edit.delete(key),
  );
}

/** `change` sees the latest records, which may be newer than the one that `isDue` was shown. */
async function editEach(
  region: Region,
  span: KeySpan,
  isDue: (record: Buffer) => boolean,
  change: (edit: RecordEditor, key: Key) => void,
): Promise<void> {
  region.checkServing();
  let edits = 0;
  for await (const record of region.store.walk(span)) {
    if (!isDue(record)) continue;
    if (++edits % EDITS_PER_TURN === 0 || kindOf(record) === RecordKind.Branch) {
      await (region.committed() ?? nextSlice());
      await region.admit([]);
    }
    region.checkServing();
    const edit = region.store.edit();
    change(edit, keyOf(record));
    region.store.commit(edit);
  }
  await region.committed();
}
