import { resolve } from "node:path";
import { Folder } from "../files/folder.ts";
import { toStringBinary } from "../model/bytes.ts";
import { messageOf, SetupError } from "../model/errors.ts";
import { regionName } from "../model/region.ts";
import { checkStore } from "../storage/check.ts";
import { readIdentity } from "../storage/data-folder.ts";
import { RegionFolders } from "../storage/manifests/region-folders.ts";
import { type Catalog, EMPTY_CATALOG, foldersInUse } from "./catalog.ts";
import { readCatalog } from "./catalog-store.ts";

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
  const folders = new RegionFolders(new Folder(path));
  const currentCatalog = async (): Promise<Catalog> => {
    try {
      if ((await readIdentity(path)) === undefined) throw new SetupError(`${path} is not a Minke data folder.`);
      const stored = await readCatalog(folders.files);
      if (stored?.damage) throw new SetupError(`${stored.damage.message}.`);
      return stored?.catalog ?? EMPTY_CATALOG;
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
    const isUnborn = region.origins && !(await folders.latest(region.name));
    for (const { name } of isUnborn ? (region.origins ?? []) : [region]) stores.push({ owner, name });
  }
  for (const snapshot of catalog.snapshots) {
    for (const { name } of snapshot.parts) stores.push({ owner: `Snapshot ${snapshot.name}`, name });
  }
  return stores;
}

async function checkLatest(folders: RegionFolders, name: string, attempts: number): Promise<number> {
  try {
    return await checkStore(folders, name);
  } catch (error) {
    if (attempts === 1) throw error;
    return checkLatest(folders, name, attempts - 1);
  }
}
