import { ignore } from "../model/deferred.ts";
import { isDiskFull } from "../model/errors.ts";
import type { SnapshotMark } from "../model/region-control.ts";
import { TaskQueue } from "../model/task-queue.ts";
import { Clock } from "./clock.ts";
import { Compactor } from "./compaction/compactor.ts";
import { Edit } from "./edit.ts";
import type { JournalRef } from "./journal/frames.ts";
import { GroupCommit } from "./journal/group-commit.ts";
import type { Member } from "./journal/journal.ts";
import type { Manifest } from "./manifests/manifest.ts";
import type { RegionFiles } from "./manifests/region-files.ts";
import { writeMemstore } from "./memstore/flush.ts";
import type { Flushable } from "./memstore/memory-budget.ts";
import { Memstore } from "./memstore/memstore.ts";
import { type Key, type KeySpan, keyOf, type RecordSource, readable, stampOf } from "./record.ts";
import { RowFileWriter, type WrittenFile } from "./row-files/row-file-writer.ts";
import type { StoreContext } from "./store-context.ts";
import { StoreView } from "./store-view.ts";

/** A flush that fails is tried again after the first of these, then after twice that, and so on. */
const FIRST_RETRY_MS = 500;
const MAX_RETRY_MS = 16_000;

/** A memstore that is being flushed. */
interface Frozen {
  readonly memstore: Memstore;
  /** Its writes lie between these positions of the journal. */
  readonly from: number | undefined;
  readonly to: number;
  readonly stamp: number;
  readonly supersededBytes: number;
}

/**
 * A region's records: a sorted map with atomic edits. open-store.ts opens one.
 *
 * Invariant: every acknowledged edit is in a row file that the manifest names, or else in a memstore and in the journal
 * that the manifest names. So a store takes writes only once it is _claimed_: its manifest names this server's journal.
 */
export class Store implements RecordSource, Flushable, Member {
  readonly clock: Clock;
  readonly compactor: Compactor;
  flushFailure: unknown;
  /** No record that readers can see has a higher stamp. */
  stamp: number;

  private active: Memstore;
  private frozen: Frozen | undefined;
  /** About how many bytes of stored records the active memstore replaces. */
  private supersededBytes = 0;
  /** Set from the first try to claim the store. */
  private joined: JournalRef | undefined;
  /** Set once it is claimed. */
  private commits: GroupCommit | undefined;
  private claiming: Promise<void> | undefined;
  private readonly flushes = new TaskQueue();
  private retryTimer: NodeJS.Timeout | undefined;
  private retryMs = FIRST_RETRY_MS;
  private isClosed = false;

  /** What a writer sees: also the edits that still wait for the journal. */
  private readonly latest: RecordSource = {
    get: (key) => {
      const recent = this.commits?.get(key) ?? this.active.get(key);
      const record = recent ?? this.older(key);
      // A writer reads what it is about to replace.
      if (record && !recent) this.supersededBytes += record.length;
      return record && readable(record);
    },
  };

  constructor(
    private readonly context: StoreContext,
    readonly files: RegionFiles,
  ) {
    this.stamp = files.manifest.stamp;
    this.clock = new Clock(context.onClockBehind);
    this.clock.reach(this.stamp);
    this.compactor = new Compactor(context, files, () => this.active.sizeBytes > 0);
    this.active = new Memstore(context.budget);
  }

  get unflushedBytes(): number {
    return this.isClosed ? 0 : this.active.sizeBytes;
  }

  get memstoreBytes(): number {
    return this.active.sizeBytes + (this.frozen?.memstore.sizeBytes ?? 0);
  }

  get needsJournal(): boolean {
    return !this.isClosed && (this.memstoreBytes > 0 || this.namesOtherJournal);
  }

  get neededFrom(): number | undefined {
    return this.frozen?.from ?? this.commits?.start;
  }

  /** Takes records from an earlier owner's journal. Only before `start`. */
  replay(records: readonly Buffer[]): void {
    for (const record of records) this.stamp = Math.max(this.stamp, stampOf(record));
    this.clock.reach(this.stamp);
    this.files.awaitsFlush ||= records.length > 0 && this.files.manifest.journal === undefined;
    this.active.add(new Map(records.map((record) => [keyOf(record), record])));
  }

  /** From here on it may be flushed, which a store that is half replayed must not be. */
  start(): void {
    this.context.budget.add(this);
  }

  /** The latest acknowledged record. */
  get(key: Key): Buffer | undefined {
    const record = this.active.get(key) ?? this.older(key);
    return record && readable(record);
  }

  /** Whether reads have lately had to wait for the disk, so that callers should `warm` their keys first. */
  get isCold(): boolean {
    return this.context.openFiles.context.timer.isCold;
  }

  async warm(keys: readonly Key[]): Promise<void> {
    const set = this.files.set.retain();
    await Promise.allSettled(keys.map((key) => set.warm(key)));
    set.release();
  }

  view(): StoreView {
    const memstores = this.frozen ? [this.active, this.frozen.memstore] : [this.active];
    return new StoreView(memstores, this.files.set.retain(), this.stamp);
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

  /** What to wait for before an edit may be committed, if anything. */
  admit(): Promise<void> | undefined {
    const measuring = this.context.disk.admit();
    if (measuring) return measuring.then(() => this.admit());
    if (this.commits === undefined) return this.claim();
    return this.context.budget.waitForRoom() ?? this.compactor.backlog;
  }

  /** Commit or drop the edit without an `await` in between; that is what makes a read-modify-write safe. */
  edit(): Edit {
    return new Edit(this.latest);
  }

  commit(edit: Edit, needsSync = false): void {
    if (this.isClosed || this.commits === undefined) throw new Error(`the store ${this.files.name} takes no writes`);
    if (edit.unreadKeys) for (const key of edit.unreadKeys) this.supersededBytes += this.olderBytes(key);
    if (edit.records.size > 0) this.commits.add(edit.records, needsSync);
  }

  /** Settles once every edit so far is in the journal. No answer that rests on `edit` may be sent earlier. */
  get committed(): Promise<void> | undefined {
    return this.commits?.committed;
  }

  /** Has the manifest name this server's journal, after a flush of what was replayed from another. */
  claim(): Promise<void> {
    this.claiming ??= this.inTurn(() => this.claimNow()).finally(() => {
      this.claiming = undefined;
    });
    return this.claiming;
  }

  /** Moves every acknowledged edit into a row file. After a failure it keeps trying by itself. */
  flush(): Promise<void> {
    return this.inTurn(() => this.flushAll());
  }

  /** Call it after a change of `files.layout`. The manifest has that too, so that a lost catalog can be rebuilt. */
  storeLayout(): Promise<void> {
    this.compactor.review();
    return this.inTurn(() => this.files.update(() => ({})));
  }

  /** Stores under `name` a manifest that names the same files, with every write acknowledged so far. */
  snapshot(name: string, snapshot: SnapshotMark): Promise<void> {
    return this.inTurn(async () => {
      await this.flushAll();
      const { folders, checkOwnership } = this.context;
      let part!: Manifest;
      // Marked first, so that no compaction removes a file which the snapshot names.
      await this.files.update(({ files }) => {
        part = { ...this.files.manifest, files: files.map((file) => ({ ...file, isShared: true })) };
        return { files: part.files };
      });
      // An earlier attempt may have stored one.
      const generation = ((await folders.latest(name))?.generation ?? 0) + 1;
      checkOwnership();
      const manifest = { ...part, layout: this.files.layout, journal: undefined, snapshot };
      if (!(await folders.write(name, { generation, number: 0 }, manifest)))
        throw new Error(`${name} is being written`);
    });
  }

  /** With `flushes`, it leaves a manifest that names no journal. Otherwise, or if that fails, the next owner replays. */
  async close(flushes: boolean): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    const { budget, journal, folders, logger } = this.context;
    await Promise.all([this.committed?.catch(ignore), this.compactor.close()]);
    await this.flushes.run(async () => {
      const { name, manifest } = this.files;
      let isReleased = manifest.journal === undefined && this.joined === undefined;
      try {
        if (flushes && !isReleased) await this.storeMemstores(true);
        isReleased ||= flushes;
      } catch (error) {
        const log = this.isReported(error) ? logger.debug : logger.warn;
        log({ err: error, region: name }, "cannot flush a closing region; its writes stay in the journal");
      }
      clearTimeout(this.retryTimer);
      budget.stores.delete(this);
      const { joined } = this;
      const isStillNamed = async (): Promise<boolean> => {
        const latest = await folders.latest(name);
        const manifests = latest ? [latest.manifest, ...(await folders.earlier(name, latest))] : [];
        return manifests.some(({ journal: named }) => named?.id === joined?.id && named?.stream === joined?.stream);
      };
      if (joined) journal.leave(joined.stream, isReleased ? undefined : isStillNamed);
      this.active.retire();
      this.frozen?.memstore.retire();
      await this.files.close();
    });
  }

  private get namesOtherJournal(): boolean {
    return this.commits === undefined && this.files.manifest.journal !== undefined;
  }

  /** A full disk is logged once, and not for each region. */
  private isReported(error: unknown): boolean {
    return isDiskFull(error) && this.context.disk.fullness !== undefined;
  }

  private older(key: Key): Buffer | undefined {
    return this.frozen?.memstore.get(key) ?? this.files.set.find(key, this.files.index);
  }

  /** About the size of the record that the active memstore is to replace, without reading it. */
  private olderBytes(key: Key): number {
    if (this.active.sizeOf(key) !== undefined) return 0;
    return this.frozen?.memstore.sizeOf(key) ?? this.files.set.blockBytesOf(key);
  }

  private inTurn(task: () => Promise<void>): Promise<void> {
    return this.flushes.run(async () => {
      if (this.isClosed) throw new Error(`the store ${this.files.name} is closed`);
      await task();
    });
  }

  private async claimNow(): Promise<void> {
    if (this.commits) return;
    const { journal, disk, durability, checkOwnership } = this.context;
    await disk.checkRoomFor(0);
    if (this.memstoreBytes > 0) await this.flushAll();
    this.joined ??= await journal.join(this);
    const ref = { ...this.joined, from: journal.end };
    await this.files.update(() => ({ journal: ref }));
    this.commits = new GroupCommit(journal, ref.stream, durability, {
      checkOwnership,
      nextStamp: () => this.clock.nextStamp(),
      publish: (records, stamp) => {
        this.stamp = stamp;
        this.active.add(records);
      },
    });
  }

  private async flushAll(): Promise<void> {
    clearTimeout(this.retryTimer);
    try {
      await this.storeMemstores(false);
      this.flushFailure = undefined;
      this.retryMs = FIRST_RETRY_MS;
      this.compactor.review();
    } catch (error) {
      this.context.counts.failedFlushes++;
      if (this.flushFailure === undefined && !this.isReported(error))
        this.context.logger.warn({ err: error, region: this.files.name }, "cannot flush");
      this.flushFailure = error;
      this.retryTimer = setTimeout(() => this.flush().catch(ignore), this.retryMs).unref();
      this.retryMs = Math.min(2 * this.retryMs, MAX_RETRY_MS);
      this.context.budget.review();
      throw error;
    }
  }

  /** `isLast` if the store takes no more writes. */
  private async storeMemstores(isLast: boolean): Promise<void> {
    if (this.frozen) await this.storeFrozen(this.frozen, false);
    while (this.commits?.syncing) await this.commits.syncing;
    if (this.active.sizeBytes === 0 && !isLast && !this.namesOtherJournal) return;
    const { active: memstore, stamp, supersededBytes } = this;
    this.frozen = { memstore, from: this.commits?.takeStart(), to: this.context.journal.end, stamp, supersededBytes };
    this.active = new Memstore(this.context.budget);
    this.supersededBytes = 0;
    await this.storeFrozen(this.frozen, isLast);
  }

  private async storeFrozen({ memstore, to, stamp, supersededBytes }: Frozen, isLast: boolean): Promise<void> {
    const { files, context } = this;
    const journal = this.commits && this.joined && !isLast ? { ...this.joined, from: to } : undefined;
    if (memstore.sizeBytes > 0) await context.disk.checkRoomFor(memstore.sizeBytes);
    context.checkOwnership();
    await files.withNewFile(async (path) => {
      const written: WrittenFile | undefined = await RowFileWriter.write(
        context.folders.files,
        path,
        files.layout,
        (writer) => writeMemstore(memstore, writer, files.manifest.files.length > 0),
      );
      const withWritten = ({ files: older, nextRank }: Manifest): Partial<Manifest> => ({
        files: written ? [files.entryFor(written, nextRank, supersededBytes), ...older] : older,
        nextRank: nextRank + 1,
        journal,
        stamp,
      });
      await files.update(withWritten, () => {
        this.frozen = undefined;
        memstore.retire();
        memstore.recycle();
        context.counts.flushes += Number(written !== undefined);
        context.counts.flushedBytes += written?.sizeBytes ?? 0;
      });
    });
    context.journal.releaseSoon();
  }
}
