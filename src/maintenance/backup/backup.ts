import { realpath } from "node:fs/promises";
import { sep } from "node:path";
import type { Files } from "../../files/files.ts";
import { foldersInUse, withFolders } from "../../master/catalog.ts";
import { SetupError } from "../../model/errors.ts";
import { DamageError } from "../../storage/damage.ts";
import { lockFolder } from "../../storage/folder-lock.ts";
import { JOURNALS } from "../../storage/journal/frames.ts";
import type { JournalContents } from "../../storage/journal/journal-contents.ts";
import { inherit } from "../../storage/manifests/inherit.ts";
import type { FileEntry, Manifest } from "../../storage/manifests/manifest.ts";
import { RegionFolders, type StoredManifest } from "../../storage/manifests/region-folders.ts";
import type { OpenFiles } from "../../storage/row-files/open-files.ts";
import { NewFiles } from "../new-files.ts";
import { copyVerified, damageOf, openFilesOn } from "../row-files.ts";
import { explained, findDataFolder, orDamage } from "../survey.ts";
import { type Backup, BackupFolder, filesOf } from "./backup-folder.ts";
import { JournalCopy } from "./journal-copy.ts";
import { isUnbroken, type Moment, readMoment } from "./moment.ts";
import { OldCopies } from "./old-copies.ts";

/** A store that outruns the backup this often has more writes than the target can take. */
const MAX_ROUNDS = 100;
/** What a running server does looks like damage for one round. Damage that shows in this many is real. */
const DAMAGED_ROUNDS = 3;

export interface BackupResult {
  readonly backup: Backup;
  readonly copiedFiles: number;
  readonly copiedBytes: number;
}

/** Backs up a store, running or not, and changes nothing in it. Without `tables`, all of it. */
export async function backUp(data: string, given: string, tables: readonly string[] = []): Promise<BackupResult> {
  const { clusterId, folders, format, path } = await findDataFolder(data);
  // A server of release 1 may be changing it, in ways that a backup cannot follow.
  if (format === 1)
    throw new SetupError(`${path} has format 1, which a backup cannot copy; start a server on it first.`);
  const target = new BackupFolder(given);
  const { location } = target.files;
  const chosen = tables.length > 0 ? [...new Set(tables)] : undefined;
  const run = async (): Promise<BackupResult> => {
    if (`${location}${sep}`.startsWith(`${folders.files.location}${sep}`))
      throw new SetupError(`${location} is inside the data folder; a backup must lie outside it.`);
    // So that a misspelt table leaves no folder behind.
    if (chosen) await orDamage(readMoment(folders, chosen));
    await target.claim(clusterId);
    const lock = await lockFolder(await realpath(location), "alone").catch((error: unknown) => {
      throw error instanceof SetupError ? new SetupError(`Another backup into ${location} is under way.`) : error;
    });
    try {
      const last = await orDamage(target.latest());
      const earlier = last instanceof DamageError ? undefined : last?.backup;
      if (earlier && chosen && !earlier.chosen?.every((name) => chosen.includes(name)))
        throw new SetupError(
          `${location} holds a backup of more than these tables, which would be lost; name a new folder.`,
        );
      await target.files.remove(JOURNALS);
      return await new BackupRun(folders, target, chosen, earlier).run();
    } finally {
      await target.files.remove(JOURNALS).finally(() => lock.release());
    }
  };
  return explained(`Cannot back up into ${location}, where any earlier backup stays as it was`, run());
}

/**
 * Goes round until it has caught one moment. A round copies the row files, and then in quick steps follows the journals,
 * reads the manifests, and fixes an end in each journal. What a failed round has copied makes the next one shorter.
 */
class BackupRun {
  private readonly copies: OpenFiles;
  private readonly oldCopies: OldCopies;
  private readonly journals = new Map<string, JournalCopy>();
  /** The files of the last backup, and those that this one has verified. */
  private readonly earlier: ReadonlySet<string>;
  private readonly verified = new Set<string>();
  private copiedFiles = 0;
  private copiedBytes = 0;

  constructor(
    private readonly folders: RegionFolders,
    private readonly target: BackupFolder,
    private readonly chosen: readonly string[] | undefined,
    earlier: Backup | undefined,
  ) {
    this.copies = openFilesOn(target.files);
    this.oldCopies = new OldCopies(folders.files, target.files, filesOf(earlier?.manifests ?? []));
    this.earlier = new Set(filesOf(earlier?.manifests ?? []).map(({ path }) => path));
  }

  async run(): Promise<BackupResult> {
    const seen = new Map<string, number>();
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const backup = await orDamage(this.round());
      if (backup instanceof DamageError) {
        seen.set(backup.message, (seen.get(backup.message) ?? 0) + 1);
        if (seen.get(backup.message) === DAMAGED_ROUNDS) throw backup;
      } else if (backup) {
        await this.target.commit(backup);
        const { count, bytes } = this.oldCopies;
        return { backup, copiedFiles: this.copiedFiles + count, copiedBytes: this.copiedBytes + bytes };
      }
    }
    throw new SetupError(
      `The store changed faster than it could be copied, ${MAX_ROUNDS} times over. Any earlier backup stays as it was.`,
    );
  }

  /** Undefined if a region has split or moved at the wrong time. */
  private async round(): Promise<Backup | undefined> {
    const { folders, chosen } = this;
    const first = await this.oldCopies.replaceIn(await readMoment(folders, chosen));
    await this.target.keepOnly(new Set([...this.earlier, ...entriesOf(first).map(({ path }) => path)]));
    for (const entry of entriesOf(first)) await this.copy(entry, true);

    const ids = new Set([...first.stored.values()].flatMap(({ manifest }) => manifest.journal?.id ?? []));
    await Promise.all([...ids].map((id) => this.journal(id).begin()));
    const found = await readMoment(folders, chosen);
    const takenAtMs = Date.now();
    const named = new Set([...found.stored.values()].flatMap(({ manifest }) => manifest.journal?.id ?? []));
    await Promise.all([...named].map((id) => this.journal(id).end()));
    if (!isUnbroken(found, await readMoment(folders, chosen))) return undefined;

    const moment = await this.oldCopies.replaceIn(found);
    for (const entry of entriesOf(moment)) await this.copy(entry, false);
    const contents = new Map<string, JournalContents>();
    for (const id of named) contents.set(id, await this.journal(id).contents());
    const stored = new Map<string, StoredManifest>();
    for (const [name, each] of moment.stored)
      stored.set(name, { ...each, manifest: await this.withoutJournal(name, each.manifest, contents) });
    return { takenAtMs, chosen, ...(await withAllBorn({ ...moment, stored }, this.copies)) };
  }

  private journal(id: string): JournalCopy {
    const copy = this.journals.get(id) ?? new JournalCopy(this.folders.files, this.target.files, id);
    this.journals.set(id, copy);
    return copy;
  }

  /** `mayBeGone` if a compaction may well have replaced the file since its manifest was read. */
  private async copy(entry: FileEntry, mayBeGone: boolean): Promise<void> {
    const { path, sizeBytes, loss } = entry;
    const { files } = this.folders;
    if (loss) throw new DamageError(files.describe(path), `it has rows that were lost because ${loss}`);
    if ((await this.target.files.sizeOf(path)) === sizeBytes) {
      // A backup that was cut off may have left it.
      const isKnown = this.earlier.has(path) || this.verified.has(path);
      if (isKnown || (await damageOf(this.copies, entry)) === undefined) return void this.verified.add(path);
    }
    if (mayBeGone && (await files.sizeOf(path)) === undefined) return;
    await copyVerified(files, entry, this.copies);
    this.verified.add(path);
    this.copiedFiles++;
    this.copiedBytes += sizeBytes;
  }

  /** Its frames become a row file of the backup's own, in generation 0, which no server uses. */
  private async withoutJournal(
    name: string,
    manifest: Manifest,
    contents: ReadonlyMap<string, JournalContents>,
  ): Promise<Manifest> {
    const { journal: ref } = manifest;
    if (ref === undefined) return manifest;
    const journal = contents.get(ref.id) as JournalContents;
    const [flaw] = journal.flawsOf(ref);
    if (flaw) throw flaw.error;
    const draft = new NewFiles(this.target.files, name, 0, { ...manifest, journal: undefined });
    for await (const records of journal.recordsOf(ref)) for (const record of records) await draft.put(record);
    await draft.flush();
    return draft.manifest;
  }
}

/** Smallest first, since those are the next to be compacted. */
const entriesOf = ({ stored }: Moment): FileEntry[] =>
  filesOf([...stored].map(([name, { manifest }]) => [name, manifest])).sort((a, b) => a.sizeBytes - b.sizeBytes);

/** Gives the regions that have no manifest yet the one that they will start from, and leaves their origins out. */
async function withAllBorn(moment: Moment, copies: OpenFiles): Promise<Pick<Backup, "catalog" | "manifests">> {
  const manifests = new Map([...moment.stored].map(([name, { manifest }]) => [name, manifest]));
  const folders = new FixedFolders(copies.context.files, moment.stored);
  for (const { layout, regions } of moment.catalog.tables) {
    for (const { name, origins = [], ...region } of regions.filter((each) => !manifests.has(each.name)))
      manifests.set(name, (await inherit(folders, copies, region, layout, origins)).manifest);
  }
  const catalog = { ...withFolders(moment.catalog, new Set(manifests.keys())), retired: [] };
  const inUse = foldersInUse(catalog);
  return { catalog, manifests: [...manifests].filter(([name]) => inUse.has(name)) };
}

class FixedFolders extends RegionFolders {
  constructor(
    files: Files,
    private readonly stored: Moment["stored"],
  ) {
    super(files);
  }

  override async latest(name: string): Promise<StoredManifest | undefined> {
    return this.stored.get(name);
  }
}
