import { realpath } from "node:fs/promises";
import { resolve } from "node:path";
import type { Files } from "../../files/files.ts";
import { Folder } from "../../files/folder.ts";
import {
  byName,
  type Catalog,
  findTable,
  foldersInUse,
  nameOf,
  newRegions,
  type TableRecord,
  withoutTable,
  withTable,
} from "../../master/catalog.ts";
import { CatalogStore, catalogPath } from "../../master/catalog-store.ts";
import { checkCanCreate } from "../../master/table-changes.ts";
import { ignore } from "../../model/deferred.ts";
import { SetupError } from "../../model/errors.ts";
import { SILENT } from "../../model/logger.ts";
import { namespaceOf } from "../../model/table-name.ts";
import { Clock } from "../../storage/clock.ts";
import { createIdentity, DataFolder, readIdentity } from "../../storage/data-folder.ts";
import { encodeDocument } from "../../storage/documents.ts";
import { lockFolder } from "../../storage/folder-lock.ts";
import { type FileEntry, type Manifest, newIndexId } from "../../storage/manifests/manifest.ts";
import { homeOf, newRowFilePath, RegionFolders } from "../../storage/manifests/region-folders.ts";
import { copyVerified, openFilesOn } from "../row-files.ts";
import { explained } from "../survey.ts";
import { type Backup, BackupFolder, filesOf, isIgnorable } from "./backup-folder.ts";
import { withOnly } from "./moment.ts";

/** Marks a new data folder until it is whole, so that a restore which was cut off may be run again. */
const RESTORING = "restoring";

export interface RestoreOptions {
  /** Without any, all that the backup has. */
  readonly tables?: readonly string[];
  /** Another name for the only table. */
  readonly as?: string | undefined;
  /** Whether a table that the store has may be replaced. */
  readonly replace?: boolean | undefined;
}

export interface RestoreResult {
  readonly takenAtMs: number;
  readonly tables: number;
  readonly snapshots: number;
  /** Those of the backup that only a restore of all of it into a new folder brings back. */
  readonly snapshotsLeftOut: number;
}

/** Makes a new data folder from a backup, or puts its tables into a store that no server uses. */
export function restore(from: string, data: string, options: RestoreOptions = {}): Promise<RestoreResult> {
  return explained(`Cannot restore into ${resolve(data)}`, restoreInto(new BackupFolder(from), resolve(data), options));
}

async function restoreInto(source: BackupFolder, path: string, options: RestoreOptions): Promise<RestoreResult> {
  const { backup, clusterId } = await source.required();
  const { takenAtMs, catalog } = backup;
  const { tables: named = [], as } = options;
  const { tables } = named.length > 0 ? withOnly(catalog, named, `The backup ${source.files.location}`) : catalog;
  if (as !== undefined && tables.length !== 1) throw new SetupError("--as needs exactly one table.");
  const isWhole = named.length === 0 && as === undefined;
  const files = new Folder(path);
  const isStore = (await readIdentity(path)) !== undefined;
  const names = isStore ? [] : await files.list("");
  if (!names.every(isIgnorable) && !(isWhole && names.includes(RESTORING)))
    throw new SetupError(`${path} is neither empty nor a Minke data folder; name a new folder.`);

  if (isWhole && !isStore) {
    await restoreAll(source.files, backup, files, clusterId);
    return { takenAtMs, tables: tables.length, snapshots: catalog.snapshots.length, snapshotsLeftOut: 0 };
  }
  const folder = await DataFolder.open(path, "alone");
  await addTables(source.files, backup, tables, folder.regions, options).finally(() => folder.close());
  return { takenAtMs, tables: tables.length, snapshots: 0, snapshotsLeftOut: isWhole ? catalog.snapshots.length : 0 };
}

/** Files keep their paths and the store its id, so it can go on being backed up into the same folder. */
async function restoreAll(source: Files, backup: Backup, files: Files, clusterId: string): Promise<void> {
  await files.create(RESTORING, Buffer.alloc(0));
  const lock = await lockFolder(await realpath(files.location), "alone");
  try {
    for (const folder of ["regions", "catalog"]) await files.remove(folder);
    const [copies, folders, entries] = [openFilesOn(files), new RegionFolders(files), filesOf(backup.manifests)];
    for (const entry of entries) await copyVerified(source, entry, copies);
    for (const [name, manifest] of backup.manifests) {
      // Past that of every file, so that the sweep takes none for one that is still being written.
      const generations = manifest.files.map(({ path }) => Number.parseInt(path.split("/")[2] as string, 10) || 0);
      await folders.write(name, { generation: Math.max(0, ...generations) + 1, number: 0 }, restored(manifest));
    }
    const inUse = foldersInUse(backup.catalog);
    const retired = [...new Set(entries.map(({ path }) => homeOf(path)))].filter((name) => !inUse.has(name));
    await files.create(catalogPath(1, 0), encodeDocument({ ...backup.catalog, retired }));
    // Last, since no server opens the folder without it.
    await createIdentity(files.location, clusterId);
    await files.remove(RESTORING);
  } finally {
    await lock.release();
  }
}

function restored(manifest: Manifest): Manifest {
  const stamp = Math.max(manifest.stamp, Clock.firstStamp());
  return { ...manifest, indexId: newIndexId(), stamp, rewrittenStamp: stamp, settledBelow: 0 };
}

/** The tables get new regions, which count as given up until one last change of the catalog. So a kill loses nothing. */
async function addTables(
  source: Files,
  backup: Backup,
  tables: readonly TableRecord[],
  folders: RegionFolders,
  { as, replace }: RestoreOptions,
): Promise<void> {
  const store = await CatalogStore.takeOver(folders, SILENT, ignore);
  let next = store.current;
  const pairs = tables.map((table) => {
    const name = as ?? nameOf(table);
    if (findTable(next, name) && !replace)
      throw new SetupError(
        `${folders.files.location} already has the table '${name}'; use --replace to overwrite it, or --as for another name.`,
      );
    next = withNamespace(withoutTable(next, name), namespaceOf(name), backup.catalog);
    checkCanCreate(next, name);
    const ranges = table.regions.map((region) => ({ ...region, origins: [] }));
    const regions = newRegions(next, name, Date.now(), ranges).map((region) => ({ ...region, origins: undefined }));
    const copy = { ...table, layout: { ...table.layout, schema: { ...table.layout.schema, name } }, regions };
    next = withTable(next, copy);
    return { table, copy };
  });
  const added = pairs.flatMap(({ copy }) => copy.regions.map(({ name }) => name));
  await store.update((now) => ({ ...now, retired: [...now.retired, ...added], lastRegionId: next.lastRegionId }));

  const [manifests, copies, paths] = [new Map(backup.manifests), openFilesOn(folders.files), new Map<string, string>()];
  for (const { table, copy } of pairs) {
    for (const [index, { name, origins: _, ...region }] of copy.regions.entries()) {
      const manifest = manifests.get(table.regions[index]?.name as string) as Manifest;
      const files: FileEntry[] = [];
      for (const entry of manifest.files) {
        const path = paths.get(entry.path) ?? newRowFilePath(name, { generation: 0, number: paths.size });
        if (!paths.has(entry.path)) await copyVerified(source, entry, copies, path);
        paths.set(entry.path, path);
        files.push({ ...entry, path });
      }
      await folders.write(
        name,
        { generation: 1, number: 0 },
        restored({ ...manifest, region, layout: copy.layout, files }),
      );
    }
  }
  await store.update((now) => ({ ...next, retired: now.retired }));
}

/** With the settings that it has in the backup, if the store lacks it. */
function withNamespace(catalog: Catalog, name: string, backedUp: Catalog): Catalog {
  if (catalog.namespaces.some((each) => each.name === name)) return catalog;
  const namespace = backedUp.namespaces.find((each) => each.name === name) ?? { name, configuration: {} };
  return { ...catalog, namespaces: [...catalog.namespaces, namespace].sort(byName) };
}
