import { setTimeout as sleep } from "node:timers/promises";
import { CLOCK_KEY, type RowText, rowText } from "../../storage/keys.ts";
import { bodyOf, bytesRecord } from "../../storage/record.ts";
import type { Store } from "../../storage/store.ts";

const TIME_BYTES = 6;
/** A stored time further ahead than this came from a clock that was plainly wrong, and is not waited out. */
const MAX_SKEW_MS = 60_000;

/** The time that a region gives to cells. It does not go back, not even when the region moves to a slower clock. */
export class RegionClock {
  private latestMs: number;
  /** The rows written at `latestMs`, in a table that keeps history. */
  private readonly rowsOfLatest = new Set<RowText>();
  private tick: Promise<void> | undefined;

  constructor(private readonly store: Store) {
    const record = store.get(CLOCK_KEY);
    this.latestMs = record ? bodyOf(record).readUIntBE(0, TIME_BYTES) : 0;
  }

  /** The time for a write. Once a millisecond it also joins the journal's next append. */
  now(): number {
    const wallMs = Date.now();
    if (wallMs <= this.latestMs && wallMs > this.latestMs - MAX_SKEW_MS) return this.latestMs;
    return this.moveTo(wallMs);
  }

  /** Ends the present millisecond early, for a write that must come after all those so far. */
  advance(): number {
    return this.moveTo(this.latestMs + 1);
  }

  private moveTo(timeMs: number): number {
    this.latestMs = timeMs;
    if (this.rowsOfLatest.size > 0) this.rowsOfLatest.clear();
    const time = Buffer.allocUnsafe(TIME_BYTES);
    time.writeUIntBE(timeMs, 0, TIME_BYTES);
    const edit = this.store.edit();
    edit.put(CLOCK_KEY, bytesRecord(CLOCK_KEY, time));
    this.store.commit(edit);
    return timeMs;
  }

  noteWritten(row: RowText): void {
    this.rowsOfLatest.add(row);
  }

  /**
   * Puts sent one after the other are expected to make a version each, as they do on a server too slow to answer twice
   * in a millisecond. So a call that meets its row's last write waits for the next one, and later calls behind it.
   */
  waitForFreshTime(rows: readonly Buffer[]): Promise<void> | undefined {
    if (this.tick || this.rowsOfLatest.size === 0 || Date.now() !== this.latestMs) return this.tick;
    if (rows.some((row) => this.rowsOfLatest.has(rowText(row)))) this.tick = this.nextMillisecond();
    return this.tick;
  }

  private async nextMillisecond(): Promise<void> {
    const { latestMs } = this;
    do await sleep(1);
    while (Date.now() === latestMs);
    this.tick = undefined;
  }
}
