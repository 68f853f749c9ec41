import { join } from "node:path";
import { listFolder, removeTree } from "../../files/local.ts";
import { ignore } from "../../model/deferred.ts";
import { messageOf } from "../../model/errors.ts";
import type { TableLayout } from "../../model/region-control.ts";
import { partitionPoint } from "../../model/search.ts";
import { DamageError } from "../damage.ts";
import type { FileSet, KeyRanks } from "../file-set.ts";
import { bloomHash } from "../level/bloom.ts";
import type { Table } from "../level/table.ts";
import type { FileEntry, Manifest } from "../manifests/manifest.ts";
import { type Key, keyToBytes } from "../record.ts";
import type { StoreContext } from "../store-context.ts";
import { type IndexState, openTable, readIndexState } from "./index-state.ts";

/** Fewer keys are not worth a database. */
const MIN_NEW_KEYS = 1000;
/** The whole index is checked before it grows, so it grows by at least this share. */
const MIN_GROWTH = 1 / 50;

interface IndexTable {
  readonly firstKey: Key;
  readonly table: Table;
}

/**
 * Tells which of a region's row files has a key, so that a get reads one block however many files there are. The oldest
 * file needs no entries: it is where every other key must be.
 *
 * No answer rests on it alone. While it is being written, or rebuilt after damage, the files' Bloom filters stand in.
 */
export class KeyIndex implements KeyRanks {
  /** With fewer files, asking each one's Bloom filter costs less than a look-up in the index. Tests lower it. */
  static minFiles = 48;
  through = 0;
  private id = "";
  private state: IndexState | undefined;
  private runs: IndexTable[][] = [];
  private readonly home: string;

  constructor(
    private readonly context: StoreContext,
    name: string,
  ) {
    this.home = join(context.indexesPath, name);
  }

  /** Takes up the index that an earlier run of this server left, if it fits the manifest. */
  async load({ indexId, files, nextRank }: Manifest): Promise<void> {
    this.id = indexId;
    const state = files.length > 1 ? await readIndexState(this.folder).catch(ignore) : undefined;
    // One that is ahead belongs to files that are gone: the manifest has been put back from a backup.
    if (state && state.through < nextRank) this.use(state);
    else await removeTree(this.home).catch(ignore);
  }

  /** Call it with each new manifest. */
  follow({ indexId }: Manifest): void {
    if (indexId === this.id) return;
    this.id = indexId;
    this.use(undefined);
    void this.removeOthers();
  }

  isWorthAsking(fileCount: number): boolean {
    return fileCount >= KeyIndex.minFiles;
  }

  rankOf(key: Key): number {
    const bytes = keyToBytes(key);
    const hash = bloomHash(bytes);
    try {
      for (const run of this.runs) {
        const at = partitionPoint(run, ({ firstKey }) => firstKey <= key) - 1;
        const found = at < 0 ? undefined : (run[at] as IndexTable).table.find(bytes, hash);
        if (found) return found.value.readUInt32LE(0);
      }
      return 0;
    } catch (error) {
      if (!(error instanceof DamageError)) throw error;
      this.discard(error);
      return Number.POSITIVE_INFINITY;
    }
  }

  /** The files that are worth adding now, newest first. */
  pending({ files }: FileSet): FileEntry[] {
    if (!this.isWorthAsking(files.length)) return [];
    const uncovered = files.slice(0, -1).filter(({ entry }) => entry.rank > (this.state?.through ?? 0));
    // It covers the files from the oldest up, without a gap.
    const sound = uncovered.slice(uncovered.findLastIndex(({ file }) => file.damage) + 1).map(({ entry }) => entry);
    const keyCount = sound.reduce((sum, entry) => sum + (entry.keyCount * entry.ownBytes) / entry.sizeBytes, 0);
    return keyCount >= Math.max(MIN_NEW_KEYS, (this.state?.keyCount ?? 0) * MIN_GROWTH) ? sound : [];
  }

  /** One call at a time, of this and `check` together. The caller keeps the files from being removed. */
  async extend(files: readonly FileEntry[], layout: TableLayout, signal: AbortSignal): Promise<void> {
    const { id, folder, state } = this;
    // LevelDB will remove tables under a reader.
    this.use(undefined);
    try {
      if (state === undefined) await removeTree(this.home);
      const next = await this.context.background.run("extendIndex", { folder, state, files, layout }, signal);
      if (id === this.id) return this.use(next);
    } catch (error) {
      if (id !== this.id) return;
      // LevelDB reports its own damage in many ways. Any other fault will show again when the index starts afresh.
      const isOfRowFile = error instanceof DamageError && !error.file.startsWith(folder);
      if (state === undefined || signal.aborted || isOfRowFile) throw error;
      this.discard(error);
    } finally {
      if (this.state === undefined) await removeTree(folder).catch(ignore);
    }
  }

  async check(signal: AbortSignal): Promise<void> {
    const { folder, state } = this;
    try {
      if (state) await this.context.background.run("checkIndex", { folder, state }, signal);
    } catch (error) {
      if (!(error instanceof DamageError)) throw error;
      if (state === this.state) this.discard(error);
    }
  }

  /** Gives back descriptors and memory. A later look-up takes them again. */
  close(): void {
    for (const { table } of this.runs.flat()) table.close();
  }

  private get folder(): string {
    return join(this.home, this.id);
  }

  private use(state: IndexState | undefined): void {
    this.close();
    const { cache } = this.context.openFiles.context;
    this.state = state;
    this.through = state?.through ?? 0;
    this.runs = (state?.runs ?? []).map((run) =>
      run.map((listed) => ({ firstKey: listed.firstKey, table: openTable(this.folder, listed, cache) })),
    );
  }

  private discard(damage: unknown): void {
    this.context.logger.warn({ cause: messageOf(damage) }, "rebuilding a damaged index from the row files");
    this.use(undefined);
  }

  private async removeOthers(): Promise<void> {
    for (const id of await listFolder(this.home).catch(() => [])) {
      if (id !== this.id) await removeTree(join(this.home, id)).catch(ignore);
    }
  }
}
