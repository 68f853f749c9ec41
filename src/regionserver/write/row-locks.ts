import { deferred } from "../../model/deferred.ts";
import type { RowText } from "../../storage/keys.ts";

/** Keeps other changes off a row while one is made in slices. A change that is made in one go takes no lock. */
export class RowLocks {
  private readonly held = new Map<RowText, Promise<void>>();

  /** What to wait for before asking again, if the row is locked. Those who wait go on in the order in which they came. */
  whenFree(row: RowText): Promise<void> | undefined {
    return this.held.size === 0 ? undefined : this.held.get(row);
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
