import { nextSlice } from "../model/slices.ts";
import { compareKeyAt, compareKeys, type Key, readable } from "./record.ts";
import type { Run } from "./run.ts";

/** After this many deleted keys in a row, or records of a background walk, other calls get their turn. */
const RECORDS_PER_TURN = 1000;

/**
 * Merges memstores and row files in key order. It is synchronous but for `fill`, which is needed only on a cold disk:
 *
 *     while (!cursor.isReady()) await cursor.fill();
 *     use(cursor.record);
 *     cursor.advance();
 */
export class RecordCursor {
  /** Once `isReady`: the current record, or undefined at the end. */
  record: Buffer | undefined;
  private isSettled = false;
  /** The runs that have a head, as indexes, with the next to take from last. No two heads have the same key. */
  private readonly queue: number[] = [];
  /** The runs that have moved, and have to find their place in the queue. */
  private readonly moved: number[];

  /**
   * `runs` are newest first, and go in the same direction. `select` says what becomes of each key's newest record;
   * undefined passes it over.
   */
  constructor(
    private readonly runs: readonly Run[],
    private readonly direction: 1 | -1,
    private readonly select: (record: Buffer) => Buffer | undefined = readable,
  ) {
    this.moved = runs.map((_, index) => index);
  }

  isReady(): boolean {
    for (let skipped = 0; !this.isSettled; skipped++) {
      if (skipped === RECORDS_PER_TURN || !this.requeue()) return false;
      const index = this.queue.at(-1);
      const run = index === undefined ? undefined : (this.runs[index] as Run);
      // Before the run moves, so that a damaged record fails every time.
      this.record = run && this.select(run.head as Buffer);
      this.isSettled = run === undefined || this.record !== undefined;
      if (run === undefined) break;
      run.advance();
      this.moved.push(this.queue.pop() as number);
    }
    return true;
  }

  async fill(): Promise<void> {
    await Promise.all([nextSlice(), ...this.moved.map((index) => this.runs[index]?.fill())]);
  }

  advance(): void {
    this.isSettled = false;
  }

  /** Moves on to the first record at or past `key` in the cursor's direction, unless it is there or further already. */
  seek(key: Key): void {
    const isPast = (record: Buffer): boolean => compareKeyAt(record, 0, key) * this.direction >= 0;
    if (this.record ? isPast(this.record) : this.isSettled) return;
    this.isSettled = false;
    const target = this.direction > 0 ? key : `${key}\0`;
    const { queue, moved, runs } = this;
    const mayStay = (index: number): boolean => this.record !== undefined && isPast(runs[index]?.head as Buffer);
    while (queue.length > 0 && !mayStay(queue.at(-1) as number)) moved.push(queue.pop() as number);
    for (const index of moved) runs[index]?.seek(target);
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

  /** False if a run must be filled first. */
  private requeue(): boolean {
    const { moved } = this;
    while (moved.length > 0) {
      const index = moved[moved.length - 1] as number;
      const run = this.runs[index] as Run;
      if (!run.isReady()) return false;
      moved.pop();
      if (run.head) this.enqueue(index, run.head);
    }
    return true;
  }

  private enqueue(index: number, head: Buffer): void {
    const { queue, runs } = this;
    let low = 0;
    let high = queue.length;
    // One run often has several records in a row, so the search starts with the next to take.
    for (let at = high - 1; low < high; at = (low + high) >>> 1) {
      const other = queue[at] as number;
      const order = compareKeys(head, (runs[other] as Run).head as Buffer) * this.direction;
      if (order === 0) {
        // Of two records with one key, the older is passed over.
        const older = Math.max(index, other);
        queue[at] = Math.min(index, other);
        (runs[older] as Run).advance();
        this.moved.push(older);
        return;
      }
      if (order < 0) low = at + 1;
      else high = at;
    }
    for (let last = queue.length; last > low; last--) queue[last] = queue[last - 1] as number;
    queue[low] = index;
  }
}
