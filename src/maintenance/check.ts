import { foldersInUse } from "../master/catalog.ts";
import { DamageError } from "../storage/damage.ts";
import { INDEXES } from "../storage/data-folder.ts";
import { checkIndex } from "../storage/index/index-job.ts";
import { readIndexState } from "../storage/index/index-state.ts";
import type { JournalRef } from "../storage/journal/frames.ts";
import { JournalContents } from "../storage/journal/journal-contents.ts";
import type { FileEntry, Manifest } from "../storage/manifests/manifest.ts";
import type { RegionFolders } from "../storage/manifests/region-folders.ts";
import type { OpenFiles } from "../storage/row-files/open-files.ts";
import { damageOf, openFilesOn } from "./row-files.ts";
import { explained, findDataFolder, neededStores, orDamage, surveyCatalog } from "./survey.ts";

export interface CheckResult {
  readonly stores: number;
  readonly damagedStores: number;
  readonly bytes: number;
  /** A line for each fault of a region or snapshot. */
  readonly faults: string[];
  readonly catalogFault: string | undefined;
  /** Of damage that heals by itself. */
  readonly notes: string[];
}

/** How often a region is looked at while a running server keeps replacing its files. */
const ROUNDS = 3;

/** Reads everything that the catalog needs: the regions of every table, and of every snapshot. */
export async function checkDataFolder(given: string): Promise<CheckResult> {
  const { folders } = await findDataFolder(given);
  return explained(`Cannot read ${folders.files.location} as a data folder`, checkAll(folders));
}

async function checkAll(folders: RegionFolders): Promise<CheckResult> {
  const { catalog, fault, strays } = await surveyCatalog(folders);
  const stores = await neededStores(catalog, folders);
  const checker = new Checker(folders);
  const found = new Map<string, string[]>();
  for (const { name, owner } of stores) {
    const lines = (await checker.faultsOf(name)).map((each) => `${owner}: ${each}`);
    if (lines.length > 0) found.set(name, lines);
  }
  if (found.size > 0 && fault === undefined) {
    // A running server may have split the region or dropped its table since the catalog was read.
    const inUse = foldersInUse((await surveyCatalog(folders)).catalog);
    for (const name of found.keys()) if (!inUse.has(name)) found.delete(name);
  }
  for (const [name, { message }] of strays) found.set(name, [`A region that the catalog does not know: ${message}`]);
  return {
    stores: stores.length + strays.size,
    damagedStores: found.size,
    bytes: checker.bytes,
    faults: [...found.values()].flat(),
    catalogFault: fault?.message,
    notes: checker.notes,
  };
}

interface Reading {
  readonly contents: JournalContents | DamageError;
  readonly number: number;
}

/** Finds the faults of stores. It reads a file or a journal once, however many of them name it. */
export class Checker {
  bytes = 0;
  readonly notes: string[] = [];
  readonly openFiles: OpenFiles;
  private readonly verdicts = new Map<string, DamageError | undefined>();
  private readonly journals = new Map<string, Reading>();

  constructor(private readonly folders: RegionFolders) {
    this.openFiles = openFilesOn(folders.files);
  }

  /** A fault counts only if the manifest still names its file afterwards. */
  async faultsOf(name: string): Promise<string[]> {
    let stored = await orDamage(this.folders.required(name));
    for (let round = 1; ; round++) {
      if (stored instanceof DamageError) return [stored.message];
      const { manifest } = stored;
      for (const entry of manifest.files) await this.damageOf(entry);
      const flaws = manifest.journal ? await this.flawsOf(manifest.journal) : [];
      const isSound = flaws.length === 0 && this.fileFaults(manifest).length === 0;
      const later: typeof stored | DamageError = isSound ? stored : await orDamage(this.folders.required(name));
      if (later instanceof DamageError || (later.path !== stored.path && round < ROUNDS)) {
        stored = later;
        continue;
      }
      await this.noteIndex(name, manifest);
      const halved = later.isWhole
        ? []
        : `${this.folders.files.describe(later.path)} is damaged: it fails its checksum`;
      const isSameJournal = later.manifest.journal?.id === manifest.journal?.id;
      return [halved, this.fileFaults(later.manifest), isSameJournal ? flaws : []].flat();
    }
  }

  async damageOf(entry: FileEntry): Promise<DamageError | undefined> {
    if (!this.verdicts.has(entry.path)) {
      const damage = await damageOf(this.openFiles, entry);
      this.verdicts.set(entry.path, damage);
      if (damage === undefined) this.bytes += entry.sizeBytes;
    }
    return this.verdicts.get(entry.path);
  }

  async journal(id: string): Promise<JournalContents | DamageError> {
    return (this.journals.get(id) ?? (await this.readJournal(id))).contents;
  }

  private fileFaults({ files }: Manifest): string[] {
    return files.flatMap(({ path, loss }) => [
      ...[this.verdicts.get(path)?.message ?? []].flat(),
      ...(loss ? [`${this.folders.files.describe(path)} has rows that were lost because ${loss}`] : []),
    ]);
  }

  /** A running server may end a segment just behind the reader, which looks like a gap. So a flaw must show twice. */
  private async flawsOf(ref: JournalRef): Promise<string[]> {
    const messagesIn = ({ contents }: Reading): string[] =>
      contents instanceof DamageError ? [contents.message] : contents.flawsOf(ref).map(({ error }) => error.message);
    const first = this.journals.get(ref.id) ?? (await this.readJournal(ref.id));
    const seen = messagesIn(first);
    if (seen.length === 0 || first.number > 1) return seen;
    return messagesIn(await this.readJournal(ref.id)).filter((message) => seen.includes(message));
  }

  private async readJournal(id: string): Promise<Reading> {
    const contents = await orDamage(JournalContents.read(this.folders.files, id));
    const reading = { contents, number: (this.journals.get(id)?.number ?? 0) + 1 };
    this.journals.set(id, reading);
    return reading;
  }

  private async noteIndex(name: string, { indexId }: Manifest): Promise<void> {
    const folder = this.folders.files.describe(`${INDEXES}/${name}/${indexId}`);
    const state = await readIndexState(folder);
    const context = { openFiles: this.openFiles, signal: new AbortController().signal };
    const damage = state && (await orDamage(checkIndex({ folder, state }, context)));
    // Tables come and go under a running server.
    if (damage && damage.detail !== "it is missing")
      this.notes.push(`${damage.message}. It is only an index, which the server rebuilds by itself.`);
  }
}
