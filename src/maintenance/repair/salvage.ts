import { Clock } from "../../storage/clock.ts";
import { DamageError } from "../../storage/damage.ts";
import { INDEXES } from "../../storage/data-folder.ts";
import { FileSet } from "../../storage/file-set.ts";
import { walkOldEntry } from "../../storage/format-1/salvage.ts";
import { type JournalRef, journalFolder } from "../../storage/journal/frames.ts";
import { hashOfKey } from "../../storage/key-hash.ts";
import {
  familyIdOf,
  holdsRow,
  NONCE_SPACE,
  type RowRange,
  rowOfKey,
  rowRange,
  sharedRows,
  spaceOf,
  spanIn,
} from "../../storage/keys.ts";
import { type FileEntry, type Manifest, newIndexId } from "../../storage/manifests/manifest.ts";
import {
  folderOf,
  isManifestName,
  type RegionFolders,
  type StoredManifest,
} from "../../storage/manifests/region-folders.ts";
import type { Key } from "../../storage/record.ts";
import { mayHold } from "../../storage/row-files/filter.ts";
import type { WrittenFile } from "../../storage/row-files/row-file-writer.ts";
import type { Checker } from "../check.ts";
import { NewFiles } from "../new-files.ts";
import type { NeededStore } from "../survey.ts";
import { DamagedFile } from "./damaged-file.ts";
import { type Gap, walkFile } from "./file-walk.ts";
import { indexedKeys } from "./indexed-keys.ts";
import type { RepairLog } from "./repair-log.ts";
import { StoreLosses } from "./store-losses.ts";
import { tombstone } from "./wide-rows.ts";

/** What the stores of one repair share. */
export interface RepairContext {
  readonly folders: RegionFolders;
  readonly checker: Checker;
  readonly log: RepairLog;
  /** By the path of each bad file, the one that stands for it; undefined if nothing was left. */
  readonly replacements: Map<string, WrittenFile | undefined>;
}

/**
 * Gives one store a manifest whose files are all sound, and that names no journal. That manifest is the only change
 * that counts, and comes last, so a repair that is killed before it starts afresh.
 */
export class Salvage {
  private readonly losses: StoreLosses;
  private readonly rows: RowRange;
  /** The gaps in its files, by the rank of each. */
  private readonly gaps = new Map<number, Gap[]>();

  private constructor(
    private readonly context: RepairContext,
    private readonly store: NeededStore,
    private readonly draft: NewFiles,
  ) {
    this.losses = new StoreLosses(store, draft, context.log);
    this.rows = rowRange(draft.manifest.region);
  }

  /** `stored` is undefined if `manifest` is only what could be guessed. */
  static async run(
    context: RepairContext,
    store: NeededStore,
    manifest: Manifest,
    stored: StoredManifest | undefined,
  ): Promise<void> {
    const { folders, log } = context;
    const { name } = store;
    const fileNames = await folders.files.list(folderOf(name));
    const generation = fileNames.reduce((last, each) => Math.max(last, Number.parseInt(each, 10) || 0), 0) + 1;
    const layout = store.layout.version > manifest.layout.version ? store.layout : manifest.layout;
    const draft = new NewFiles(folders.files, name, generation, { ...manifest, layout });
    const salvage = new Salvage(context, store, draft);
    if (!stored?.isWhole) await log.keepFolder(folderOf(name), isManifestName);
    if (stored === undefined) salvage.losses.loseRange(salvage.rows);
    if (manifest.journal) await salvage.takeJournal(manifest.journal);
    await salvage.replaceBadFiles();
    await salvage.settleGaps(manifest);
    await salvage.losses.mendWideRows(context.checker.openFiles);

    await log.sync();
    const stamp = Math.max(draft.manifest.stamp + 1, Clock.firstStamp());
    const changes = { journal: undefined, indexId: newIndexId(), stamp, rewrittenStamp: stamp, settledBelow: 0 };
    const version = { generation, number: 0 };
    if (!(await folders.write(name, version, { ...draft.manifest, ...changes })))
      throw new Error(`${name} got a manifest during its repair`);
    await folders.removeEarlier(name, version);
  }

  /** What a damaged frame lost becomes records of the kind Lost, which are then treated as those of any file. */
  private async takeJournal(ref: JournalRef): Promise<void> {
    const contents = await this.context.checker.journal(ref.id);
    const flaws = contents instanceof DamageError ? [{ isCovered: false }] : contents.flawsOf(ref);
    if (flaws.length > 0) await this.context.log.keepFolder(journalFolder(ref.id));
    if (flaws.some(({ isCovered }) => !isCovered)) this.losses.loseRange(this.rows);
    if (contents instanceof DamageError) return;
    for await (const records of contents.recordsOf(ref)) for (const record of records) await this.draft.put(record);
    await this.draft.flush();
  }

  /** Newest first, since a key that a newer file has is not lost. */
  private async replaceBadFiles(): Promise<void> {
    const { checker, log } = this.context;
    const sound: FileEntry[] = [];
    for (const entry of this.draft.manifest.files) {
      const damage = await checker.damageOf(entry);
      if (damage) await log.keep(entry.path);
      const written = damage || entry.loss ? await this.replace(entry, sound) : entry;
      if (written === undefined) continue;
      const ownBytes = Math.round((written.sizeBytes * entry.ownBytes) / Math.max(1, entry.sizeBytes));
      sound.push({ ...entry, format1: undefined, ...written, ownBytes });
    }
    this.draft.manifest = { ...this.draft.manifest, files: sound };
  }

  /** The first store that names a bad file writes its replacement, with the rows of all, and a tombstone for each lost key. */
  private async replace(entry: FileEntry, newerFiles: readonly FileEntry[]): Promise<WrittenFile | undefined> {
    const { folders, checker, replacements, log } = this.context;
    const file = await DamagedFile.open(folders.files, entry.path);
    const newer = new FileSet(checker.openFiles, newerFiles, this.rows);
    const gaps: Gap[] = [];
    const walk = async (add?: (record: Buffer) => Promise<void> | undefined): Promise<void> => {
      for (const find of entry.format1 ? walkOldEntry(checker.openFiles.context, entry) : walkFile(file, entry)) {
        if ("gap" in find) {
          if ("path" in find.gap) await log.keep(find.gap.path);
          gaps.push({ filter: undefined, ...find.gap });
          continue;
        }
        const key = "lostKey" in find ? find.lostKey : undefined;
        if (key && holdsRow(entry.rows, rowOfKey(key)) && !newer.find(key)) this.losses.loseKey(key);
        const wait = add?.("record" in find ? find.record : tombstone(find.lostKey));
        if (wait) await wait;
      }
    };
    try {
      if (replacements.has(entry.path)) await walk();
      else replacements.set(entry.path, await this.draft.write((writer) => walk((record) => writer.add(record))));
    } finally {
      file.close();
      newer.release();
    }
    if (gaps.length > 0) this.gaps.set(entry.rank, gaps);
    return replacements.get(entry.path);
  }

  /**
   * Names the keys in the gaps where the index can. Elsewhere it lists the range, and removes the older records that a
   * Bloom filter says were replaced. Without one they stay, since the gap may have held few of a great many.
   */
  private async settleGaps(original: Manifest): Promise<void> {
    const { folders, checker } = this.context;
    const indexFolder = folders.files.describe(`${INDEXES}/${this.store.name}/${original.indexId}`);
    for (const entry of original.files) {
      const gaps = this.gaps.get(entry.rank);
      if (gaps === undefined) continue;
      const indexed = await indexedKeys(checker.openFiles, indexFolder, original, entry);
      if (indexed) await this.remove(indexed, entry);
      for (const gap of indexed ? [] : gaps) {
        for (const space of entry.spaces) {
          const rows = rowsOfGap(gap, space, entry.rows);
          if (rows) this.losses.loseRange(rows, familyIdOf(space));
          if (rows && gap.filter) await this.remove(this.olderKeys(entry, space, rows, gap.filter), entry);
        }
      }
    }
  }

  private *olderKeys({ rank }: FileEntry, space: Key, rows: RowRange, filter: Buffer): Generator<Key> {
    const { openFiles } = this.context.checker;
    for (const older of this.draft.manifest.files.filter((each) => each.rank < rank)) {
      const shared = sharedRows(rows, older.rows);
      try {
        const file = openFiles.retain(older);
        for (const keys of shared ? file.keys(spanIn(space, shared)) : [])
          yield* keys.filter((key) => mayHold(filter, hashOfKey(key)));
      } finally {
        openFiles.release(older.path);
      }
    }
  }

  /** Takes keys that a file had, and removes and lists those that neither its remains nor a newer file has. */
  private async remove(keys: Iterable<Key>, { rank, rows }: FileEntry): Promise<void> {
    const remaining = this.draft.manifest.files.filter((each) => each.rank >= rank);
    const set = new FileSet(this.context.checker.openFiles, remaining, this.rows);
    try {
      for (const key of keys) {
        if (!holdsRow(rows, rowOfKey(key)) || this.draft.holds(key) || set.find(key)) continue;
        this.losses.loseKey(key);
        await this.draft.put(tombstone(key));
      }
    } finally {
      set.release();
    }
    await this.draft.flush();
  }
}

/** The rows of `within` whose keys in one space may have lain in a gap. */
function rowsOfGap({ first, last }: Gap, space: Key, within: RowRange): RowRange | undefined {
  if (space === NONCE_SPACE || space < spaceOf(first) || (last !== undefined && space > spaceOf(last)))
    return undefined;
  const start = spaceOf(first) === space ? rowOfKey(first) : "";
  return sharedRows(within, { start, end: last && spaceOf(last) === space ? `${rowOfKey(last)}\0` : "" });
}
