import { realpath } from "node:fs/promises";
import { resolve } from "node:path";
import { Folder } from "../files/folder.ts";
import { type Catalog, EMPTY_CATALOG, foldersInUse, type RegionRecord } from "../master/catalog.ts";
import { adopt } from "../master/catalog-recovery.ts";
import { readCatalog } from "../master/catalog-store.ts";
import { toStringBinary } from "../model/bytes.ts";
import { messageOf, SetupError } from "../model/errors.ts";
import { type RegionInfo, regionName } from "../model/region.ts";
import type { Origin, SnapshotMark, TableLayout } from "../model/region-control.ts";
import { DamageError } from "../storage/damage.ts";
import { readIdentity } from "../storage/data-folder.ts";
import type { Manifest } from "../storage/manifests/manifest.ts";
import { RegionFolders, type StoredManifest } from "../storage/manifests/region-folders.ts";

// What a data folder should hold, as its catalog and its manifests tell. Nothing here changes a file.

export interface DataFiles {
  readonly path: string;
  readonly format: number;
  readonly clusterId: string;
  readonly folders: RegionFolders;
}

/** Takes no lock, and makes no folder. */
export async function findDataFolder(given: string): Promise<DataFiles> {
  const identity = await explained(`Cannot read ${resolve(given)} as a data folder`, readIdentity(resolve(given)));
  if (identity === undefined) throw new SetupError(`${resolve(given)} is not a Minke data folder.`);
  return { path: await realpath(given), ...identity, folders: new RegionFolders(new Folder(resolve(given))) };
}

/** Turns damage, or a failure of the system such as a full disk, into a sentence for the user. A bug keeps its stack. */
export async function explained<T>(failure: string, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (cause) {
    if (!(cause instanceof DamageError || (cause instanceof Error && "syscall" in cause))) throw cause;
    throw new SetupError(`${failure}: ${messageOf(cause)}.`, { cause });
  }
}

/** The damage in place of the result. */
export const orDamage = <T>(work: Promise<T>): Promise<T | DamageError> =>
  work.catch((error: unknown) => (error instanceof DamageError ? error : Promise.reject(error)));

export interface CatalogSurvey {
  /** As the next master would have it. */
  readonly catalog: Catalog;
  readonly fault: DamageError | undefined;
  /** Whether the stored one is lost or out of date, and not only damaged in one of its two copies. */
  readonly isRebuilt: boolean;
  /** The folders that it does not know, and whose manifests cannot say what they are. */
  readonly strays: ReadonlyMap<string, DamageError>;
}

export async function surveyCatalog(folders: RegionFolders): Promise<CatalogSurvey> {
  const { files } = folders;
  // In this order, since a running master lists a region before it has a folder, and until it has none.
  const names = await folders.names();
  const stored = await readCatalog(files);
  const known = stored?.catalog ?? EMPTY_CATALOG;
  const listed = new Set([...foldersInUse(known), ...known.retired]);
  const unknown = new Map<string, Manifest>();
  const strays = new Map<string, DamageError>();
  for (const name of names.filter((each) => !listed.has(each))) {
    const latest = await orDamage(folders.latest(name));
    if (latest instanceof DamageError) strays.set(name, latest);
    else if (latest) unknown.set(name, latest.manifest);
  }
  // The parts of a snapshot that is being taken are not listed yet either.
  const tables = [...new Set([...unknown.values()].flatMap(({ region, snapshot }) => (snapshot ? [] : region.table)))];
  const isRebuilt = stored?.catalog ? tables.length > 0 : stored !== undefined || names.length > 0;
  const detail = stored ? `it is out of date, and lacks regions of '${tables.sort().join("', '")}'` : "it is missing";
  return {
    catalog: isRebuilt ? adopt(known, unknown, Date.now()) : known,
    fault:
      stored?.damage ?? (isRebuilt ? new DamageError(files.describe(stored?.path ?? "catalog"), detail) : undefined),
    isRebuilt,
    strays,
  };
}

/** A folder that must have a manifest: a region's, an origin's, or that of a snapshot's part. */
export interface NeededStore {
  readonly name: string;
  /** As messages call it. */
  readonly owner: string;
  /** What the catalog knows of it. */
  readonly region: RegionInfo;
  readonly layout: TableLayout;
  readonly snapshot?: SnapshotMark | undefined;
  readonly origins?: readonly Origin[] | undefined;
}

/** Each once. A region that has no manifest yet is stood for by its origins. */
export async function neededStores(catalog: Catalog, folders: RegionFolders): Promise<NeededStore[]> {
  const stores = new Map<string, NeededStore>();
  for (const { layout, regions } of catalog.tables) {
    for (const record of regions) {
      const { name, origins, ...region } = record;
      const owner = `Region ${toStringBinary(regionName(region))}`;
      if (!(await isUnborn(record, folders))) stores.set(name, { name, owner, region, layout, origins });
      else
        for (const { name, ...range } of origins ?? [])
          stores.set(name, { name, owner, region: { ...region, ...range, id: region.id - 1 }, layout });
    }
  }
  for (const { name: snapshotName, createdAtMs, layout, parts } of catalog.snapshots) {
    const [owner, snapshot] = [
      `Snapshot ${snapshotName}`,
      { name: snapshotName, createdAtMs, partCount: parts.length },
    ];
    for (const { name, ...range } of parts)
      stores.set(name, { name, owner, region: { table: layout.schema.name, id: 0, ...range }, layout, snapshot });
  }
  return [...stores.values()];
}

const isUnborn = async ({ name, origins }: RegionRecord, folders: RegionFolders): Promise<boolean> =>
  origins !== undefined && (await orDamage(folders.latest(name))) === undefined;

/** The manifests of those folders that have a usable one. */
export async function soundManifests(
  folders: RegionFolders,
  names: Iterable<string>,
): Promise<Map<string, StoredManifest>> {
  const manifests = new Map<string, StoredManifest>();
  for (const name of names) {
    const latest = await orDamage(folders.required(name));
    if (!(latest instanceof DamageError)) manifests.set(name, latest);
  }
  return manifests;
}
