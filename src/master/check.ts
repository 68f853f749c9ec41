import { join, resolve } from "node:path";
import { toStringBinary } from "../model/bytes.ts";
import { messageOf, SetupError } from "../model/errors.ts";
import { regionName } from "../model/region.ts";
import { checkStore } from "../storage/check.ts";
import { DamageError } from "../storage/damage.ts";
import { readIdentity } from "../storage/data-folder.ts";
import { RegionFolders } from "../storage/region-folders.ts";
import { type Catalog, EMPTY_CATALOG, foldersInUse } from "./catalog.ts";
import { readCatalog, storesOf } from "./catalog-store.ts";

interface CheckResult {
  readonly stores: number;
  readonly bytes: number;
  /** A line for each damaged region. */
  readonly faults: string[];
}

/** A running server changes files under the check, so a fault counts only if it is seen this many times. */
const ATTEMPTS = 3;

/** Reads everything that the catalog needs: the regions of every table, and of every snapshot. */
export async function checkDataFolder(given: string): Promise<CheckResult> {
  const path = resolve(given);
  const folders = new RegionFolders(join(path, "regions"), false);
  const currentCatalog = async (): Promise<Catalog> => {
    try {
      if ((await readIdentity(path)) === undefined) throw new SetupError(`${path} is not a Minke data folder.`);
      return (await readCatalog(join(path, "catalog"), folders))?.catalog ?? EMPTY_CATALOG;
    } catch (cause) {
      if (cause instanceof SetupError) throw cause;
      throw new SetupError(`Cannot read ${path} as a data folder: ${messageOf(cause)}.`, { cause });
    }
  };

  const stores = await listStores(await currentCatalog(), folders);
  let bytes = 0;
  const faults: string[] = [];
  for (const { owner, name } of stores) {
    try {
      bytes += await checkLatest(folders, name, ATTEMPTS);
    } catch (error) {
      // A running server may have split the region or dropped its table since the catalog was read.
      if (foldersInUse(await currentCatalog()).has(name)) faults.push(`${owner}: ${messageOf(error)}`);
    }
  }
  return { stores: stores.length, bytes, faults };
}

async function listStores(catalog: Catalog, folders: RegionFolders): Promise<{ owner: string; name: string }[]> {
  const stores: { owner: string; name: string }[] = [];
  for (const region of catalog.tables.flatMap((table) => table.regions)) {
    const owner = `Region ${toStringBinary(regionName(region))}`;
    for (const { name } of await storesOf(region, folders)) stores.push({ owner, name });
  }
  for (const snapshot of catalog.snapshots) {
    for (const { name } of snapshot.parts) stores.push({ owner: `Snapshot ${snapshot.name}`, name });
  }
  return stores;
}

async function checkLatest(folders: RegionFolders, name: string, attempts: number): Promise<number> {
  try {
    const folder = await folders.latest(name);
    if (folder === undefined) throw new DamageError(join(folders.path, name), "it is missing");
    return await checkStore(folder);
  } catch (error) {
    if (attempts === 1) throw error;
    return checkLatest(folders, name, attempts - 1);
  }
}
