import { nextSlice } from "../model/slices.ts";
import { compareKeys, compareKeyTo, type Key, type KeySpan, keyToBytes, kindOf, RecordKind } from "./record.ts";
import type { Run } from "./run.ts";

/** After this many deleted keys in a row, or records of a background walk, other calls get their turn. */
const RECORDS_PER_TURN = 1000;

/**
 * Merges memstores and tables in key order. It is synchronous but for `fill`, which is needed only on a cold disk:
 *
 *     while (!cursor.isReady()) await cursor.fill();
 *     use(cursor.record);
 *     cursor.advance();
 */
export class RecordCursor {
  /** Once `isReady`: the current record, or undefined at the end. */
  record: Buffer | undefined;
  private isSettled = false;
  /** The key at which the walk ends. */
  private readonly limit: Buffer;

  /** `runs` are newest first, and go in the same direction. */
  constructor(
    private readonly runs: readonly Run[],
    span: KeySpan,
    private readonly direction: 1 | -1,
  ) {
    this.limit = keyToBytes(direction > 0 ? span.to : span.from);
    for (const run of runs) run.seek(direction > 0 ? span.from : span.to);
  }

  isReady(): boolean {
    for (let skipped = 0; !this.isSettled; skipped++) {
      if (skipped === RECORDS_PER_TURN) return false;
      for (const run of this.runs) if (!run.isReady()) return false;
      const next = this.takeNext();
      this.record = next && this.isWithinSpan(next) ? next : undefined;
      this.isSettled = this.record === undefined || kindOf(this.record) !== RecordKind.Tombstone;
    }
    return true;
  }

  async fill(): Promise<void> {
    await Promise.all([nextSlice(), ...this.runs.map((run) => run.fill())]);
  }

  advance(): void {
    this.isSettled = false;
  }

  /** Moves on to the first record at or past `key` in the cursor's direction, unless it is there or further already. */
  seek(key: Key): void {
    const isPast = this.record === undefined || compareKeyTo(this.record, keyToBytes(key)) * this.direction >= 0;
    if (isPast && (this.isSettled || this.record)) return;
    this.isSettled = false;
    for (const run of this.runs) run.seek(this.direction > 0 ? key : `${key}\0`);
  }

  /** Every record, for work that is in no hurry. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    for (let count = 1; ; count++) {
      while (!this.isReady()) await this.fill();
      if (this.record === undefined) return;
      yield this.record;
      this.advance();
      if (count % RECORDS_PER_TURN === 0) await nextSlice();
    }
  }

  private isWithinSpan(record: Buffer): boolean {
    const order = compareKeyTo(record, this.limit);
    return this.direction > 0 ? order < 0 : order >= 0;
  }

  /** Takes the next key's newest record out of its run. Older ones that it meets on the way are passed over. */
  private takeNext(): Buffer | undefined {
    let next: Buffer | undefined;
    let source: Run | undefined;
    for (const run of this.runs) {
      const { head } = run;
      if (head === undefined) continue;
      const order = next ? compareKeys(head, next) * this.direction : -1;
      if (order === 0) run.advance();
      if (order >= 0) continue;
      next = head;
      source = run;
    }
    source?.advance();
    return next;
  }
}
