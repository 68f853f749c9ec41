import { deferred } from "../../model/deferred.ts";
import { type Key, setStamp } from "../record.ts";
import type { Contribution, Journal } from "./journal.ts";

/** `write` survives a killed process, `fsync` a lost machine. */
export type Durability = "write" | "fsync";

class Batch {
  /** Only the last image of each key, so a hot row or page costs one record a turn. */
  readonly records = new Map<Key, Buffer>();
  readonly done = deferred();
  needsSync = false;
  stamp = 0;
}

interface CommitHooks {
  /** Throws if this server may no longer change the region. */
  checkOwnership(): void;
  nextStamp(): number;
  /** Shows records to readers. */
  publish(records: ReadonlyMap<Key, Buffer>, stamp: number): void;
}

/**
 * Gathers a region's edits of one event-loop turn for the journal's next append.
 *
 * Until that append succeeds only writers see them. So no read shows a write that may yet fail, and a failure is undone
 * by forgetting the batch.
 */
export class GroupCommit {
  /** Where the journal has the first of the batches since `takeStart`. */
  start: number | undefined;
  /** Settles when the batch that waits for a sync, if there is one, has been published. */
  syncing: Promise<void> | undefined;
  private filling: Batch | undefined;
  private appended: Batch | undefined;
  private isSubmitted = false;

  constructor(
    private readonly journal: Journal,
    readonly stream: number,
    private readonly durability: Durability,
    private readonly hooks: CommitHooks,
  ) {}

  /** The latest record or tombstone for a key, if that is not published yet. */
  get(key: Key): Buffer | undefined {
    return this.filling?.records.get(key) ?? this.appended?.records.get(key);
  }

  add(records: Map<Key, Buffer>, needsSync: boolean): void {
    this.filling ??= new Batch();
    for (const [key, record] of records) this.filling.records.set(key, record);
    this.filling.needsSync ||= needsSync;
    this.submit();
  }

  /** Settles with all that was added so far. Undefined if nothing is waiting. */
  get committed(): Promise<void> | undefined {
    return (this.filling ?? this.appended)?.done.promise;
  }

  /** For a flush, which takes all that is published. Not while `syncing`. */
  takeStart(): number | undefined {
    const { start } = this;
    this.start = undefined;
    return start;
  }

  private submit(): void {
    if (this.isSubmitted || this.syncing) return;
    this.isSubmitted = true;
    this.journal.submit(() => this.take());
  }

  private take(): Contribution | undefined {
    const batch = this.filling as Batch;
    this.isSubmitted = false;
    this.filling = undefined;
    try {
      this.hooks.checkOwnership();
    } catch (error) {
      batch.done.reject(error);
      return undefined;
    }
    batch.stamp = this.hooks.nextStamp();
    for (const record of batch.records.values()) setStamp(record, batch.stamp);
    return {
      stream: this.stream,
      records: batch.records,
      onFailed: batch.done.reject,
      onAppended: (position) => {
        this.start ??= position;
        if (this.durability === "fsync" || batch.needsSync) this.syncing = this.sync(batch);
        else this.finish(batch);
      },
    };
  }

  /** A batch whose sync fails is in the journal all the same, so it takes effect. Its writers get the error. */
  private async sync(batch: Batch): Promise<void> {
    this.appended = batch;
    await this.journal.sync().catch(batch.done.reject);
    this.appended = undefined;
    this.syncing = undefined;
    this.finish(batch);
    if (this.filling) this.submit();
  }

  private finish(batch: Batch): void {
    try {
      // Checked after the append: a next owner reads the journal only once our lease is over, so it will find the batch.
      this.hooks.checkOwnership();
      this.hooks.publish(batch.records, batch.stamp);
      batch.done.resolve();
    } catch (error) {
      batch.done.reject(error);
    }
  }
}
