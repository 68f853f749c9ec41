import { setTimeout as sleep } from "node:timers/promises";
import type { Clock } from "../../storage/clock.ts";
import { type RowText, rowText } from "../../storage/keys.ts";

/**
 * Puts sent one after the other are expected to make a version each, as they do on a server too slow to answer twice
 * in a millisecond. So a call that meets its row's last write waits for the next one, and later calls behind it.
 */
export class FreshTime {
  /** The rows written at `latestMs`, in a table that keeps history. */
  private readonly rows = new Set<RowText>();
  private latestMs = 0;
  private tick: Promise<void> | undefined;

  constructor(private readonly clock: Clock) {}

  noteWritten(row: RowText): void {
    if (this.latestMs !== this.clock.latestMs) this.rows.clear();
    this.latestMs = this.clock.latestMs;
    this.rows.add(row);
  }

  waitFor(rows: readonly Buffer[]): Promise<void> | undefined {
    if (this.tick || this.rows.size === 0 || this.clock.now() !== this.latestMs) return this.tick;
    if (rows.some((row) => this.rows.has(rowText(row)))) this.tick = this.nextMillisecond();
    return this.tick;
  }

  private async nextMillisecond(): Promise<void> {
    const { latestMs } = this;
    do await sleep(1);
    while (this.clock.now() === latestMs);
    this.tick = undefined;
  }
}
