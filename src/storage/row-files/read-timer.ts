/** A read from the page cache takes microseconds; one that takes this long has waited for the disk. */
const SLOW_READ_MS = 0.5;
/** One slow read may only have lost the processor, so several must come close together. */
const SLOW_READS = 8;
const AMONG_READS = 32;
const COLD_FOR_MS = 2000;

/** Notices when reads on the main thread wait for the disk, which holds up every other call. */
export class ReadTimer {
  private reads = 0;
  private slowReads = 0;
  private coldUntilMs = 0;

  get isCold(): boolean {
    if (this.coldUntilMs > 0 && performance.now() > this.coldUntilMs) this.coldUntilMs = 0;
    return this.coldUntilMs > 0;
  }

  noteRead(durationMs: number): void {
    if (durationMs > SLOW_READ_MS && ++this.slowReads >= SLOW_READS) this.coldUntilMs = performance.now() + COLD_FOR_MS;
    if (++this.reads < AMONG_READS) return;
    this.reads = 0;
    this.slowReads = 0;
  }
}
