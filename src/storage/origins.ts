import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import type { Origin } from "../model/region-control.ts";
import { removeTree } from "./files.ts";
import { type Extent, foreignSpans, NONCE_SPAN, ownSpans } from "./keys.ts";
import { Database } from "./level/database.ts";
import type { RegionFolders } from "./region-folders.ts";
import { databaseFolder, Store, type StoreOptions } from "./store.ts";
import { markUntrimmed, trim } from "./trim.ts";

/** Fills the empty folder of a region's first store from the stores that it comes from, whose owners have let go. */
export async function fillFromOrigins(
  folders: RegionFolders,
  [first, ...others]: readonly Origin[],
  target: string,
  extent: Extent,
  options: StoreOptions,
): Promise<void> {
  if (first === undefined) return;
  if (others.length > 0) return mergeStores(folders, [first, ...others], target, extent, options);
  const isDaughter = !first.startKey.equals(extent.range.startKey) || !first.endKey.equals(extent.range.endKey);
  // A daughter never gets most of its sister's tables, which leaves its trim little to rewrite.
  await folders.cloneInto(first.name, target, isDaughter ? foreignSpans(extent) : []);
  if (isDaughter) await markUntrimmed(target);
}

/** Two LevelDB databases cannot share their tables, so only the first is cloned, and the others' records are copied. */
async function mergeStores(
  folders: RegionFolders,
  [first, ...others]: readonly [Origin, ...Origin[]],
  target: string,
  families: Omit<Extent, "range">,
  options: StoreOptions,
): Promise<void> {
  await folders.cloneInto(first.name, target);
  await using(target, options, async (merged) => {
    // What the first still holds of its own parent is out of date, and would pass for the others' rows.
    await trim(merged, { ...families, range: first });
    merged.database ??= await Database.create(databaseFolder(target), options.compression);
    const scratch = join(target, "part");
    for (const part of others) {
      await mkdir(scratch);
      await folders.cloneInto(part.name, scratch);
      await using(scratch, options, async (store) => {
        for (const span of [NONCE_SPAN, ...ownSpans({ ...families, range: part })])
          await merged.database?.store(store.walk(span));
      });
      await removeTree(scratch);
    }
  });
}

async function using(folder: string, options: StoreOptions, work: (store: Store) => Promise<void>): Promise<void> {
  const store = await Store.open(folder, options);
  try {
    await work(store);
  } finally {
    await store.close();
  }
}
