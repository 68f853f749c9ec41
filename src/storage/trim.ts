import { copyFile, stat, unlink } from "node:fs/promises";
import { join } from "node:path";
import { ifPresent, writeSynced } from "./files.ts";
import { type Extent, foreignSpans } from "./keys.ts";
import { allocateRecord, keyOf, RecordKind } from "./record.ts";
import type { Store } from "./store.ts";

// After a split a store still holds its parent's other rows, and after a family is dropped, that family's. Reads never
// see them. An empty file marks such a store until they are erased.

const markIn = (folder: string): string => join(folder, "UNTRIMMED");

export const markUntrimmed = (folder: string): Promise<void> => writeSynced(markIn(folder), "");

export const isUntrimmed = async (folder: string): Promise<boolean> =>
  (await ifPresent(stat(markIn(folder)))) !== undefined;

export async function copyUntrimmedMark(source: string, target: string): Promise<void> {
  await ifPresent(copyFile(markIn(source), markIn(target)));
}

export async function trim(store: Store, extent: Extent): Promise<void> {
  await store.flush();
  for (const span of foreignSpans(extent)) {
    let count = 0;
    async function* tombstones(): AsyncGenerator<Buffer> {
      for await (const record of store.walk(span)) {
        count++;
        yield allocateRecord(RecordKind.Tombstone, keyOf(record), 0);
      }
    }
    // Past the journal, since no one can tell whether these keys are there.
    await store.database?.store(tombstones());
    if (count > 0) await store.database?.compact(span);
  }
  await ifPresent(unlink(markIn(store.folder)));
}
