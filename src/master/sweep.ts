import { messageOf } from "../model/errors.ts";
import { nextSlice } from "../model/slices.ts";
import { TaskQueue } from "../model/task-queue.ts";
import { DamageError } from "../storage/damage.ts";
import { INDEXES } from "../storage/data-folder.ts";
import { KEPT_CATALOG } from "../storage/format-1/old-catalog.ts";
import { impliedEpoch, supersede } from "../storage/format-1/old-folders.ts";
import { listRemains, type Remains, removablePaths } from "../storage/format-1/remains.ts";
import { JOURNALS, journalFolder } from "../storage/journal/frames.ts";
import { type Manifest, pathsOf } from "../storage/manifests/manifest.ts";
import {
  folderOf,
  isImplied,
  isManifestName,
  REGIONS,
  type RegionFolders,
  type StoredManifest,
  versionOfRowFile,
} from "../storage/manifests/region-folders.ts";
import { type Catalog, foldersInUse } from "./catalog.ts";
import { withLaterLayouts } from "./catalog-recovery.ts";
import { retiredFolders } from "./chore-plans.ts";
import type { MasterContext } from "./context.ts";

/** How long a row file or a journal that nothing names is left in place. */
export const TRASH_MS = 60_000;
/** With less room than this on the disk, nothing waits. */
const LOW_SPACE_BYTES = 16 * 1024 * 1024;
const FOLDERS_AT_ONCE = 8;

interface FolderState {
  readonly name: string;
  readonly fileNames: readonly string[];
  readonly latest: StoredManifest | undefined;
  readonly earlier: readonly Manifest[];
  readonly damage: DamageError | undefined;
  /** What format 1 has left in it that counts only if a manifest names it. */
  readonly remains: readonly Remains[];
}

/**
 * Removes what no region or snapshot needs. Nothing goes on one witness's word:
 *
 * - A manifest goes only if the catalog lists its folder as retired. That it lacks the folder is not enough.
 * - A row file goes only if no other manifest names it: with a retired manifest that does, or else after `TRASH_MS`.
 * - While the catalog names a folder whose manifest is missing or damaged, nothing goes, since that might name anything.
 */
export class Sweeper {
  /** The damage that kept the last sweep from removing anything. */
  obstacle: string | undefined;
  /** When each path was first found to be named by nothing. */
  private trash = new Map<string, number>();
  private readonly folders: RegionFolders;

  /** `snapshotMark` differs between two calls unless no snapshot was being taken between them. */
  constructor(
    private readonly context: MasterContext,
    private readonly snapshotMark: () => unknown,
  ) {
    this.folders = context.dataFolder.regions;
  }

  /** Whether a path waits for its time to go. */
  get hasTrash(): boolean {
    return this.trash.size > 0;
  }

  /** Resolves to the folders whose manifests have gone, and to whether more will be ready to go in a moment. */
  async sweep(): Promise<{ removed: string[]; hasMore: boolean }> {
    const { catalog: store, assigner, checkLease } = this.context;
    const { folders } = this;
    const { files } = folders;
    const [catalog, mark] = [store.current, this.snapshotMark()];
    const { free, held } = retiredFolders(catalog, assigner.placement);
    // Before the reports are looked at, so that the journal of a server that joins meanwhile is not among them.
    const journals = await files.list(JOURNALS);
    const liveJournals = assigner.placement.reports().map((report) => report.journal);
    const queue = new TaskQueue(FOLDERS_AT_ONCE);
    const isFree = new Set(free);
    const states = await Promise.all(
      (await folders.names()).map((name) => queue.run(() => this.inspect(name, isFree.has(name)))),
    );

    const kept = new Map(
      states.flatMap(({ name, latest }) => (latest && !isFree.has(name) ? [[name, latest.manifest]] : [])),
    );
    if (withLaterLayouts(store.current, kept) !== store.current)
      await store.update((now) => withLaterLayouts(now, kept));
    // Each pass over thousands of manifests is a slice of its own.
    await nextSlice();
    if (this.isObstructed(catalog, states, isFree)) return { removed: [], hasMore: false };
    // A snapshot's manifest may have appeared behind the listing, with files that its region has dropped since.
    if (mark !== this.snapshotMark()) return { removed: [], hasMore: true };

    await nextSlice();
    const needed = new Set([
      ...[...kept.values()].flatMap(pathsIn),
      ...states.flatMap(({ earlier }) => earlier.flatMap(pathsIn)),
      ...assigner.placement.reports().flatMap((report) => report.filesBeingRead),
      ...liveJournals.map(journalFolder),
    ]);
    const givenUp = new Set(
      states.flatMap(({ name, latest }) => (latest && isFree.has(name) ? pathsIn(latest.manifest) : [])),
    );
    await nextSlice();
    const unnamed = [...states.flatMap((state) => settledFiles(state, isFree)), ...journals.map(journalFolder)].filter(
      (path) => !needed.has(path),
    );
    const needsOldCatalog = states.some(({ fileNames, latest }) =>
      latest ? isImplied(latest) : impliedEpoch(fileNames),
    );
    if (!needsOldCatalog && (await files.sizeOf(KEPT_CATALOG)) !== undefined) unnamed.push(KEPT_CATALOG);
    const nowMs = performance.now();
    const waitMs = (await files.freeBytes()) < LOW_SPACE_BYTES ? 0 : TRASH_MS;
    this.trash = new Map(unnamed.map((path) => [path, this.trash.get(path) ?? nowMs]));
    const doomed = new Set(
      unnamed.filter((path) => givenUp.has(path) || nowMs - (this.trash.get(path) as number) >= waitMs),
    );

    for (const path of doomed) this.trash.delete(path);

    checkLease();
    const emptied = await this.remove(
      states.filter(({ name }) => isFree.has(name)),
      doomed,
    );
    const present = new Set(states.map(({ name }) => name));
    const gone = [...emptied, ...free.filter((name) => !present.has(name))];
    // A folder that came back after the catalog had forgotten it would pass for a region that the catalog has lost.
    if (gone.length > 0) await files.syncRemovals(REGIONS);
    for (const name of gone) store.swept.add(name);
    return { removed: free, hasMore: held.length > 0 };
  }

  private async inspect(name: string, isFree: boolean): Promise<FolderState> {
    const { folders } = this;
    // First, so that the manifest is as late as every file in it.
    const fileNames = await folders.files.list(folderOf(name));
    let latest: StoredManifest | undefined;
    let damage: DamageError | undefined;
    try {
      latest = await folders.latest(name);
    } catch (error) {
      if (!(error instanceof DamageError)) throw error;
      damage = error;
    }
    const keepsStore = !isFree && latest !== undefined && isImplied(latest);
    const remains = latest || isFree ? await listRemains(folders.files, folderOf(name), fileNames, keepsStore) : [];
    const hasOthers = fileNames.some((each) => isManifestName(each) && !latest?.path.endsWith(each));
    const earlier = latest && hasOthers && !isFree ? await folders.earlier(name, latest) : [];
    return { name, fileNames, latest, earlier, damage, remains };
  }

  private isObstructed(catalog: Catalog, states: readonly FolderState[], isFree: ReadonlySet<string>): boolean {
    const stored = new Set(states.flatMap(({ name, latest }) => (latest ? name : [])));
    const unborn = new Set(
      catalog.tables.flatMap(({ regions }) => regions.flatMap(({ name, origins }) => (origins ? name : []))),
    );
    const missing = [...foldersInUse(catalog)].find((name) => !stored.has(name) && !unborn.has(name));
    const damage = states.find(({ name, damage }) => damage && !isFree.has(name))?.damage?.message;
    const obstacle = damage ?? (missing && `${this.folders.files.describe(folderOf(missing))} has no manifest`);
    if (obstacle && obstacle !== this.obstacle)
      this.context.logger.error({ cause: obstacle }, "removing no unused file until this is repaired");
    this.obstacle = obstacle;
    return obstacle !== undefined;
  }

  /**
   * Manifests go last, so that a sweep which is cut off is done again. One path that stays does not keep the others.
   * Resolves to the folders that have gone.
   */
  private async remove(retired: readonly FolderState[], doomed: ReadonlySet<string>): Promise<string[]> {
    const { logger } = this.context;
    const queue = new TaskQueue(FOLDERS_AT_ONCE);
    const remove = (path: string): Promise<boolean> =>
      queue
        .run(() => this.folders.files.remove(path))
        .then(
          () => true,
          (error: unknown) => {
            logger.warn({ cause: messageOf(error), path }, "cannot remove an unused file");
            return false;
          },
        );
    await Promise.all([...doomed].map(remove));
    const emptied = await Promise.all(
      retired.map(async ({ name, fileNames, remains }) => {
        const staying = [
          ...fileNames.filter(versionOfRowFile).map((each) => `${folderOf(name)}/${each}`),
          ...remains.flatMap(({ files }) => files),
        ].filter((path) => !doomed.has(path));
        if (staying.length > 0) await supersede(this.folders.files, folderOf(name), fileNames);
        // The latest last, or an earlier one would count for a moment.
        for (const each of fileNames.filter(isManifestName)) await remove(`${folderOf(name)}/${each}`);
        await remove(`${INDEXES}/${name}`);
        return staying.length === 0 && (await remove(folderOf(name))) ? name : [];
      }),
    );
    const folderCount = emptied.flat().length;
    if (doomed.size + folderCount > 0)
      logger.info({ files: doomed.size, folders: folderCount }, "removed unused files");
    return emptied.flat();
  }
}

const pathsIn = ({ files, journal }: Manifest): string[] => [
  ...pathsOf(files),
  ...(journal ? [journalFolder(journal.id)] : []),
];

/** The files of a folder that no one can still be writing. */
function settledFiles({ name, fileNames, latest, remains }: FolderState, isFree: ReadonlySet<string>): string[] {
  const rowFiles = fileNames.flatMap((fileName) => {
    const version = versionOfRowFile(fileName);
    const isEarlier =
      version &&
      latest &&
      (version.generation < latest.generation ||
        (version.generation === latest.generation && version.number < latest.manifest.settledBelow));
    return version && (isEarlier || isFree.has(name)) ? `${folderOf(name)}/${fileName}` : [];
  });
  return [...rowFiles, ...remains.flatMap(removablePaths)];
}
