import { statfs } from "node:fs/promises";
import { join } from "node:path";
import { ignore } from "../model/deferred.ts";
import type { Logger } from "../model/logger.ts";
import { TaskQueue } from "../model/task-queue.ts";
import { DiskPace } from "./disk-pace.ts";
import { Edit } from "./edit.ts";
import { type Durability, GroupCommit } from "./group-commit.ts";
import { Journal } from "./journal.ts";
import { Database } from "./level/database.ts";
import type { Flushable, MemoryBudget } from "./memory-budget.ts";
import { Memstore } from "./memstore.ts";
import { type Key, type KeySpan, keyOf, type RecordSource, unlessTombstone } from "./record.ts";
import { StoreView } from "./store-view.ts";

export const databaseFolder = (storeFolder: string): string => join(storeFolder, "db");

const FLUSH_RETRY_MS = 500;
/** A get passes over most levels by their filters, while a scan reads from each, which costs about this much more. */
const SEARCHES_PER_SCAN = 32;

export interface StoreOptions {
  readonly budget: MemoryBudget;
  readonly durability: Durability;
  readonly logger: Logger;
  /** Throws if this server may no longer change the region. */
  readonly checkOwnership: () => void;
  /** Check every table's checksums before opening. */
  readonly verify: boolean;
  /** Compress the tables that are written from now on, with Snappy. */
  readonly compression: boolean;
}

/**
 * A region's records in one folder: a sorted map with atomic edits.
 *
 * Invariant: every acknowledged edit is in a synced LevelDB table, or else in the journal and a memstore. The journal
 * holds whole records, not operations, so replaying it over any part of a flush gives the same result.
 */
export class Store implements RecordSource, Flushable {
  flushFailure: unknown;
  /** Counts the appends since the store was opened. */
  version = 0;
  flushCount = 0;
  /** How often the tables have been searched since the last write. */
  searches = 0;

  private active: Memstore;
  /** The memstore that is being flushed, and the last journal file that it covers. */
  private frozen: { memstore: Memstore; journalNumber: number } | undefined;
  private readonly commits: GroupCommit;
  private readonly flushes = new TaskQueue();
  private readonly pace = new DiskPace();
  private retryTimer: NodeJS.Timeout | undefined;
  private isClosed = false;

  /** What a writer sees: also the edits that still wait for the journal. */
  private readonly latest: RecordSource = {
    get: (key) => {
      const waiting = this.commits.get(key);
      return waiting ? unlessTombstone(waiting) : this.get(key);
    },
  };

  private constructor(
    readonly folder: string,
    private readonly journal: Journal,
    /** Made by the first flush, so a small or empty region costs no descriptors and opens at once. */
    public database: Database | undefined,
    private readonly options: StoreOptions,
  ) {
    this.active = new Memstore(options.budget);
    this.commits = new GroupCommit(journal, options.durability, {
      checkOwnership: options.checkOwnership,
      publish: (records) => {
        this.version++;
        this.searches = 0;
        this.active.add(records);
      },
    });
  }

  static async open(folder: string, options: StoreOptions): Promise<Store> {
    const { journal, files } = await Journal.open(folder);
    const store = new Store(
      folder,
      journal,
      await Database.open(databaseFolder(folder), options.verify, options.compression),
      options,
    );
    options.budget.stores.add(store);
    for (const { records } of files) store.active.add(records.map((record) => [keyOf(record), record]));
    return store;
  }

  get unflushedBytes(): number {
    return this.isClosed ? 0 : this.active.sizeBytes;
  }

  get memstoreBytes(): number {
    return this.active.sizeBytes + (this.frozen?.memstore.sizeBytes ?? 0);
  }

  /** The latest acknowledged record. */
  get(key: Key): Buffer | undefined {
    const unflushed = this.active.get(key) ?? this.frozen?.memstore.get(key);
    if (unflushed) return unlessTombstone(unflushed);
    this.searches++;
    return this.database?.tables.get(key, this.pace);
  }

  /** Whether `get` has lately had to wait for the disk, so that callers should `warm` their keys first. */
  get isCold(): boolean {
    return this.pace.isCold;
  }

  async warm(keys: readonly Key[]): Promise<void> {
    await Promise.allSettled(keys.map(async (key) => this.database?.tables.warm(key)));
  }

  view(): StoreView {
    this.searches += SEARCHES_PER_SCAN;
    const memstores = this.frozen ? [this.active, this.frozen.memstore] : [this.active];
    return new StoreView(memstores, this.database?.tables.retain(), this.pace);
  }

  /** Walks a span as it is now, for work that is in no hurry. */
  async *walk(span: KeySpan): AsyncGenerator<Buffer> {
    const view = this.view();
    try {
      yield* view.cursor(span);
    } finally {
      view.close();
    }
  }

  /** Commit or drop the edit without an `await` in between; that is what makes a read-modify-write safe. */
  edit(): Edit {
    return new Edit(this.latest);
  }

  commit(edit: Edit, needsSync = false): void {
    if (this.isClosed) throw new Error(`the store in ${this.folder} is closed`);
    if (edit.records.size > 0) this.commits.add(edit.records, needsSync);
  }

  /** Settles once every edit so far is in the journal. No answer that rests on `edit` may be sent earlier. */
  get committed(): Promise<void> | undefined {
    return this.commits.committed;
  }

  /** Moves every acknowledged edit into LevelDB. After a failure it keeps trying by itself. */
  flush(): Promise<void> {
    return this.flushAnd(async () => {});
  }

  /** Flushes, and runs `task` before any later flush starts, while LevelDB holds only whole edits. */
  flushAnd<T>(task: () => Promise<T>): Promise<T> {
    return this.flushes.run(async () => {
      if (this.isClosed) throw new Error(`the store in ${this.folder} is closed`);
      await this.flushAll();
      return task();
    });
  }

  /** Waits for the edits under way, but does not flush: the next owner replays the journal. */
  async close(): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    await this.committed?.catch(ignore);
    await this.flushes.run(async () => {
      clearTimeout(this.retryTimer);
      this.options.budget.stores.delete(this);
      this.active.retire();
      this.frozen?.memstore.retire();
      await this.journal.sync().catch(ignore);
      this.journal.close();
      await this.database?.close();
    });
  }

  private async flushAll(): Promise<void> {
    clearTimeout(this.retryTimer);
    try {
      if (this.flushFailure !== undefined) await this.reopenDatabase();
      await this.storeFrozen();
      if (this.active.sizeBytes > 0) await this.freeze();
      await this.storeFrozen();
      this.flushFailure = undefined;
    } catch (error) {
      if (this.flushFailure === undefined)
        this.options.logger.warn({ err: error, folder: this.folder }, "cannot flush");
      this.flushFailure = error;
      this.retryTimer = setTimeout(() => this.flush().catch(ignore), FLUSH_RETRY_MS).unref();
      this.options.budget.review();
      throw error;
    }
  }

  private async freeze(): Promise<void> {
    // The journal is synced before the flush. If the machine were lost halfway, LevelDB alone would hold half of an edit.
    await this.journal.syncAhead();
    await this.commits.between(async () => {
      const journalNumber = await this.journal.roll();
      this.frozen = { memstore: this.active, journalNumber };
      this.active = new Memstore(this.options.budget);
    });
  }

  private async storeFrozen(): Promise<void> {
    if (this.frozen === undefined) return;
    const { memstore, journalNumber } = this.frozen;
    this.options.checkOwnership();
    this.database ??= await Database.create(databaseFolder(this.folder), this.options.compression);
    await this.database.store(await memstore.recordsRoughlyInOrder());
    await this.journal.releaseThrough(journalNumber);
    this.frozen = undefined;
    this.flushCount++;
    memstore.retire();
    memstore.recycle();
  }

  /** Only once the disk has room, since each try that fails would fill what little there is. */
  private async reopenDatabase(): Promise<void> {
    if (this.database === undefined) return;
    this.options.checkOwnership();
    const { bavail, bsize } = await statfs(this.folder);
    if (bavail * bsize < 2 * this.memstoreBytes + 1024 * 1024) throw this.flushFailure;
    await this.database.reopen();
  }
}
