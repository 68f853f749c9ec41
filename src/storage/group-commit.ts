import { deferred, ignore } from "../model/deferred.ts";
import type { Journal } from "./journal.ts";
import { encodeFrame } from "./journal-frames.ts";
import type { Key } from "./record.ts";

/** `write` survives a killed process, `fsync` a lost machine. */
export type Durability = "write" | "fsync";

class Batch {
  /** Only the last image of each key, so a hot row or page costs one record a turn. */
  readonly records = new Map<Key, Buffer>();
  readonly done = deferred();
  needsSync = false;
}

const dueCommits: (() => void)[] = [];

/** All regions append in one go, so that the replies which they release share one write to each socket. */
function atEndOfTurn(commit: () => void): void {
  if (dueCommits.push(commit) > 1) return;
  setImmediate(() => {
    for (const due of dueCommits.splice(0)) due();
  });
}

interface CommitHooks {
  /** Throws if this server may no longer change the region. */
  checkOwnership(): void;
  /** Shows records to readers. */
  publish(records: ReadonlyMap<Key, Buffer>): void;
}

/**
 * Gathers the edits of one event-loop turn into one journal append.
 *
 * Until that append succeeds only writers see them. So no read shows a write that may yet fail, and a failure is undone
 * by forgetting the batch, with the next one, which may have been built on it.
 */
export class GroupCommit {
  private filling: Batch | undefined;
  private syncing: Batch | undefined;
  /** The sync or the pause that holds up the next append. */
  private busy: Promise<void> | undefined;
  private isScheduled = false;

  constructor(
    private readonly journal: Journal,
    private readonly durability: Durability,
    private readonly hooks: CommitHooks,
  ) {}

  /** The latest record or tombstone for a key, if that is not published yet. */
  get(key: Key): Buffer | undefined {
    return this.filling?.records.get(key) ?? this.syncing?.records.get(key);
  }

  add(records: Map<Key, Buffer>, needsSync: boolean): void {
    this.filling ??= new Batch();
    for (const [key, record] of records) this.filling.records.set(key, record);
    this.filling.needsSync ||= needsSync;
    this.schedule();
  }

  /** Settles with all that was added so far. Undefined if nothing is waiting. */
  get committed(): Promise<void> | undefined {
    return (this.filling ?? this.syncing)?.done.promise;
  }

  /** Runs `task` while nothing is appended or published. Edits go on gathering. */
  async between<T>(task: () => Promise<T>): Promise<T> {
    while (this.busy) await this.busy;
    return this.occupy(task());
  }

  private occupy<T>(work: Promise<T>): Promise<T> {
    this.busy = work.then(ignore, ignore).then(() => {
      this.busy = undefined;
      if (this.filling) this.schedule();
    });
    return work;
  }

  private schedule(): void {
    if (this.isScheduled || this.busy) return;
    this.isScheduled = true;
    atEndOfTurn(() => {
      this.isScheduled = false;
      if (this.filling && !this.busy) this.commit(this.filling);
    });
  }

  private commit(batch: Batch): void {
    this.filling = undefined;
    try {
      this.hooks.checkOwnership();
      const position = this.journal.append(encodeFrame(batch.records));
      if (this.durability === "fsync" || batch.needsSync) void this.occupy(this.sync(batch, position));
      else this.finish(batch);
    } catch (error) {
      this.fail(batch, error);
    }
  }

  private async sync(batch: Batch, position: number): Promise<void> {
    this.syncing = batch;
    try {
      await this.journal.sync().catch((error: unknown) => {
        this.journal.cutBackTo(position);
        throw error;
      });
      this.finish(batch);
    } catch (error) {
      this.fail(batch, error);
    } finally {
      this.syncing = undefined;
    }
  }

  private finish(batch: Batch): void {
    // Checked after the append: a next owner copies the journal only once our lease is over, so it will have this frame.
    this.hooks.checkOwnership();
    this.hooks.publish(batch.records);
    batch.done.resolve();
  }

  private fail(batch: Batch, error: unknown): void {
    batch.done.reject(error);
    this.filling?.done.reject(error);
    this.filling = undefined;
  }
}
