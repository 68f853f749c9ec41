import { type Catalog, withFolders } from "../../master/catalog.ts";
import { CatalogStore, readCatalog } from "../../master/catalog-store.ts";
import { ignore } from "../../model/deferred.ts";
import { SetupError } from "../../model/errors.ts";
import { SILENT } from "../../model/logger.ts";
import { lockFolder } from "../../storage/folder-lock.ts";
import { impliedEpoch } from "../../storage/format-1/old-folders.ts";
import { folderOf, isManifestName, type RegionFolders } from "../../storage/manifests/region-folders.ts";
import { Checker } from "../check.ts";
import { explained, findDataFolder, type NeededStore, neededStores, soundManifests, surveyCatalog } from "../survey.ts";
import { ManifestGuesser } from "./lost-manifest.ts";
import { RepairLog } from "./repair-log.ts";
import { type RepairContext, Salvage } from "./salvage.ts";

export interface RepairResult {
  readonly stores: number;
  readonly repairedStores: number;
  readonly lost: RepairLog["counts"];
  /** Undefined if there was no damage. The bad files lie beside it. */
  readonly listPath: string | undefined;
}

/** Salvages a data folder that no server uses. `print` gets a line for each fault and each loss. */
export async function repairDataFolder(given: string, print: (line: string) => void): Promise<RepairResult> {
  const { path, folders, format } = await findDataFolder(given);
  if (format === 1)
    throw new SetupError(`${path} has format 1, which repair cannot change; start a server on it first.`);
  const failure = `Cannot repair ${path}`;
  const lock = await explained(failure, lockFolder(path, "alone"));
  const log = new RepairLog(folders.files, print);
  try {
    return await explained(
      failure,
      repairAll({ folders, log, checker: new Checker(folders), replacements: new Map() }),
    );
  } finally {
    log.close();
    await lock.release();
  }
}

async function repairAll(context: RepairContext): Promise<RepairResult> {
  const { folders, checker, log, replacements } = context;
  const catalog = await repairCatalog(context);
  const stores = await neededStores(catalog, folders);
  const damaged: NeededStore[] = [];
  for (const store of stores) {
    const faults = await checker.faultsOf(store.name);
    for (const fault of faults) log.print(`${store.owner}: ${fault}`);
    if (faults.length > 0) damaged.push(store);
  }
  if (damaged.length > 0) {
    const stored = await soundManifests(
      folders,
      damaged.map(({ name }) => name),
    );
    for (const store of damaged) if (!stored.has(store.name)) await refuseOldStore(folders, store);
    await log.begin();
    const guesser = stored.size < damaged.length ? await ManifestGuesser.start(context, catalog) : undefined;
    for (const store of damaged) {
      const latest = stored.get(store.name);
      await Salvage.run(context, store, latest?.manifest ?? (await (guesser as ManifestGuesser).guess(store)), latest);
    }
    for (const path of replacements.keys()) await folders.files.remove(path);
    await forgetOrigins(folders, stores);
  }
  await log.finish();
  return { stores: stores.length, repairedStores: damaged.length, lost: log.counts, listPath: log.listPath };
}

/** Without LevelDB's list, nothing tells which tables of a store of format 1 count. A guess would give up all its rows. */
async function refuseOldStore({ files }: RegionFolders, { name, owner }: NeededStore): Promise<void> {
  const fileNames = await files.list(folderOf(name));
  if (fileNames.some(isManifestName) || !impliedEpoch(fileNames)) return;
  throw new SetupError(
    `${owner} is still in format 1, whose lists of files repair cannot rebuild; first put the damaged file back from a copy, or drop the table or snapshot.`,
  );
}

/** Stores the catalog as the next master would, and gives up the folders that nothing can place. */
async function repairCatalog({ folders, log }: RepairContext): Promise<Catalog> {
  const { catalog, fault, isRebuilt, strays } = await surveyCatalog(folders);
  if (fault === undefined && strays.size === 0) return catalog;
  await log.begin();
  if (fault) log.print(fault.message);
  const stored = await readCatalog(folders.files);
  if (fault && stored) await log.keep(stored.path);
  for (const [name, damage] of strays) {
    log.print(`A region that the catalog does not know: ${damage.message}`);
    await log.keepFolder(folderOf(name));
    log.lose({ lost: "range", table: null, startRow: "", stopRow: "" });
  }
  if (isRebuilt) {
    const given = catalog.retired.filter((name) => !stored?.catalog?.retired.includes(name));
    const listed = new Set(catalog.snapshots.map(({ name }) => name));
    for (const { manifest } of (await soundManifests(folders, given)).values()) {
      const { snapshot, region } = manifest;
      if (snapshot === undefined || listed.has(snapshot.name)) continue;
      listed.add(snapshot.name);
      log.lose({ lost: "range", table: region.table, snapshot: snapshot.name, startRow: "", stopRow: "" });
    }
    log.print(
      "Rebuilt the catalog from the regions. Look at which tables are enabled, and at the namespaces and switches.",
    );
  }
  await log.sync();
  const store = await CatalogStore.takeOver(folders, SILENT, ignore);
  await store.update((now) => ({ ...now, retired: [...now.retired, ...strays.keys()] }));
  return store.current;
}

/** An origin that has been lost would keep the sweep from working, although its region needs it no longer. */
async function forgetOrigins(folders: RegionFolders, stores: readonly NeededStore[]): Promise<void> {
  const born = new Set(stores.flatMap(({ name, origins }) => (origins ? name : [])));
  if (born.size === 0) return;
  const store = await CatalogStore.takeOver(folders, SILENT, ignore);
  await store.update((now) => withFolders(now, born));
}
