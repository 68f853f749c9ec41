import { setImmediate as nextTurn } from "node:timers/promises";
import { deferred } from "../../model/deferred.ts";
import type { Slice } from "../../model/slices.ts";
import type { RowText } from "../../storage/keys.ts";

/** Writes that have waited are all let go at once. After this much of them, the rest wait for the next turn. */
const MAX_RUSH_MS = 10;

/** Keeps other changes off a row while one is made in slices. A change that is made in one go takes no lock. */
export class RowLocks {
  private readonly held = new Map<RowText, Promise<void>>();
  private rushMs = 0;
  private rest: Promise<void> | undefined;

  /** What to wait for before asking again, if anything. Those who wait go on in the order in which they came. */
  whenFree(row: RowText): Promise<void> | undefined {
    return (this.held.size === 0 ? undefined : this.held.get(row)) ?? this.rest;
  }

  /** Runs a write that has waited, for a lock or for anything else, in a fresh slice. */
  afterWaiting<T>(slice: Slice, write: () => T): T {
    const startMs = performance.now();
    slice.restart();
    try {
      return write();
    } finally {
      this.rushMs += performance.now() - startMs;
      if (this.rushMs > MAX_RUSH_MS) {
        this.rest ??= nextTurn().then(() => {
          this.rushMs = 0;
          this.rest = undefined;
        });
      }
    }
  }

  /** The row must be free. Returns how to free it again. */
  lock(row: RowText): () => void {
    const { promise, resolve } = deferred();
    this.held.set(row, promise);
    return () => {
      this.held.delete(row);
      resolve();
    };
  }
}
