/** A step back of more than this is worth a line in the log. */
const NOTABLE_STEP_MS = 1000;
/** While the wall clock is behind, ours runs this much slower, so that the two meet again. */
const SLOW_RATE = 0.5;
const STAMPS_PER_MS = 1000;

/**
 * The time that a store gives to cells. It never goes back, since a write with an earlier time than its row has would
 * be acknowledged and stay hidden: not when the wall clock is set back, and not when the region moves to a slower one.
 *
 * It also numbers the commits. A _stamp_ is this time in microseconds, raised where needed so that each is higher than
 * the last. Records keep theirs, which is how the time reaches the next owner.
 */
export class Clock {
  private stamp = 0;
  /** What `now` or `advance` gave last. */
  latestMs = 0;
  /** Set while the wall clock is behind: our time and the monotonic clock's when that was first seen. */
  private behind: { sinceMs: number; monotonicMs: number } | undefined;

  /** `onBehind` is told when the wall clock is found to be far behind. */
  constructor(private readonly onBehind: (behindMs: number) => void) {}

  /** The stamp of a store that starts now. */
  static firstStamp(): number {
    return Clock.stampAt(Date.now());
  }

  static stampAt(timeMs: number): number {
    return timeMs * STAMPS_PER_MS;
  }

  now(): number {
    const wallMs = Date.now();
    if (wallMs >= this.latestMs) {
      this.behind = undefined;
      this.latestMs = wallMs;
      return wallMs;
    }
    if (this.behind === undefined) {
      const isNotable = this.latestMs - wallMs > NOTABLE_STEP_MS;
      if (isNotable) this.onBehind(this.latestMs - wallMs);
      this.behind = { sinceMs: this.latestMs + Number(isNotable), monotonicMs: performance.now() };
    }
    const { sinceMs, monotonicMs } = this.behind;
    this.latestMs = Math.max(this.latestMs, sinceMs + Math.floor((performance.now() - monotonicMs) * SLOW_RATE));
    return this.latestMs;
  }

  /** Ends the present millisecond early, for a write that must come after all those so far. */
  advance(): number {
    return ++this.latestMs;
  }

  /** Notes a stamp that an earlier owner gave out. */
  reach(stamp: number): void {
    this.stamp = Math.max(this.stamp, stamp);
    this.latestMs = Math.max(this.latestMs, Math.floor(stamp / STAMPS_PER_MS));
  }

  nextStamp(): number {
    this.stamp = Math.max(this.stamp + 1, this.latestMs * STAMPS_PER_MS);
    return this.stamp;
  }
}
