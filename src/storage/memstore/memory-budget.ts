import { type Deferred, deferred, ignore } from "../../model/deferred.ts";

/** Bounds what the next owner must replay and flush before it takes a region's writes. */
const MAX_MEMSTORE_BYTES = 64 * 1024 * 1024;
/** One can gather records while the other waits for the disk. */
const MAX_FLUSHES = 2;
/** The rest is room for the writes that arrive during a flush. */
const FLUSH_SHARE = 2 / 3;

export interface Flushable {
  /** The size of the memstore that takes writes. */
  readonly unflushedBytes: number;
  /** Why the last flush failed, until one succeeds. */
  readonly flushFailure: unknown;
  /** Whether a flush would let go of a journal, or of a part of one. */
  readonly needsJournal: boolean;
  flush(): Promise<void>;
}

/** The memory that all of a process's memstores share. Past two thirds of it the largest is flushed; past all, writers wait. */
export class MemoryBudget {
  usedBytes = 0;
  /** The flushed memstores that open scanners still hold. */
  pinnedBytes = 0;
  readonly stores = new Set<Flushable>();
  private readonly flushing = new Map<Flushable, number>();
  private room: Deferred | undefined;
  private chargedSinceReview = 0;

  constructor(readonly limitBytes: number) {}

  charge(bytes: number): void {
    this.usedBytes += bytes;
    this.noteGrowth(bytes);
  }

  /** From here on the store may be flushed. */
  add(store: Flushable): void {
    this.stores.add(store);
    this.noteGrowth(store.unflushedBytes);
  }

  release(bytes: number): void {
    this.usedBytes -= bytes;
    if (this.usedBytes > this.limitBytes) return;
    this.room?.resolve();
    this.room = undefined;
  }

  /** Undefined if a write may go ahead now. Rejects if the memory is held by stores that cannot flush. */
  waitForRoom(): Promise<void> | undefined {
    if (this.usedBytes <= this.limitBytes) return undefined;
    if (this.room) return this.room.promise;
    const room = deferred();
    this.room = room;
    this.review();
    return room.promise;
  }

  /** Starts the flushes that are due. */
  review(): void {
    this.chargedSinceReview = 0;
    while (this.flushing.size < MAX_FLUSHES) {
      const store = this.nextToFlush();
      if (store === undefined) break;
      this.flushing.set(store, store.unflushedBytes);
      void store
        .flush()
        .catch(ignore)
        .then(() => {
          this.flushing.delete(store);
          this.review();
        });
    }
    if (this.room && this.flushing.size === 0) void this.refuseIfStuck(this.room);
  }

  /** A review looks at every store, so it is not for each write. */
  private noteGrowth(bytes: number): void {
    this.chargedSinceReview += bytes;
    if (this.chargedSinceReview > Math.min(this.limitBytes, MAX_MEMSTORE_BYTES) / 32) this.review();
  }

  private nextToFlush(): Flushable | undefined {
    let largest: Flushable | undefined;
    for (const store of this.stores) {
      if (this.flushing.has(store) || store.flushFailure !== undefined) continue;
      if (store.unflushedBytes > (largest?.unflushedBytes ?? 0)) largest = store;
    }
    let staying = this.usedBytes;
    for (const bytes of this.flushing.values()) staying -= bytes;
    const isDue = staying > this.limitBytes * FLUSH_SHARE || (largest?.unflushedBytes ?? 0) > MAX_MEMSTORE_BYTES;
    return isDue ? largest : undefined;
  }

  /** One more try first, so that writes work again the moment that the disk has room. */
  private async refuseIfStuck(room: Deferred): Promise<void> {
    const stuck = [...this.stores].find((store) => store.flushFailure !== undefined);
    if (stuck === undefined) return;
    this.flushing.set(stuck, 0);
    try {
      await stuck.flush();
    } catch (error) {
      if (this.room === room) this.room = undefined;
      room.reject(error);
    }
    this.flushing.delete(stuck);
    this.review();
  }
}
