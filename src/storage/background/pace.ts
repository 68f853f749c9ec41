import { performance } from "node:perf_hooks";
import { setTimeout as sleep } from "node:timers/promises";

// A low priority is not enough to keep background work out of the way of calls, since it also takes the memory's
// bandwidth, the disk and the other half of a core. So while calls keep the server busy, jobs rest most of the time.

const REVIEW_MS = 100;
/** The share of its time for which the main thread works when it counts as busy. */
const BUSY_SHARE = 0.3;
/** A job rests this many times as long as it has worked, and at most the second figure at a time. */
const REST_PER_WORK = 4;
const MAX_REST_MS = 200;
/** Not within this long from its start: calls gain more from a small compaction that is over than from one that rests. */
const SHORT_JOB_MS = 1000;
/** Jobs that rest still keep up with writes below this rate. */
const MAX_WRITTEN_BYTES_PER_MS = 12_000;
const HURRY_MS = 10_000;

/** Decides on the main thread whether jobs should rest. */
export class Pace {
  /** Not zero while they should. */
  readonly flag = new Int32Array(new SharedArrayBuffer(4));
  private timer: NodeJS.Timeout | undefined;
  private hurriesUntilMs = 0;

  /** `writtenBytes` counts all that the server has been given to store. */
  constructor(private readonly writtenBytes: () => number) {}

  /** For a region whose files pile up. */
  hurry(): void {
    this.hurriesUntilMs = performance.now() + HURRY_MS;
  }

  /** While there are jobs. */
  start(): void {
    if (this.timer) return;
    let before = { use: performance.eventLoopUtilization(), bytes: this.writtenBytes() };
    this.timer = setInterval(() => {
      const now = { use: performance.eventLoopUtilization(), bytes: this.writtenBytes() };
      const { utilization, active, idle } = performance.eventLoopUtilization(now.use, before.use);
      const isLoaded = now.bytes - before.bytes > MAX_WRITTEN_BYTES_PER_MS * (active + idle);
      const rests = utilization > BUSY_SHARE && !isLoaded && performance.now() > this.hurriesUntilMs;
      Atomics.store(this.flag, 0, Number(rests));
      before = now;
    }, REVIEW_MS).unref();
  }

  stop(): void {
    clearInterval(this.timer);
    this.timer = undefined;
    Atomics.store(this.flag, 0, 0);
  }
}

/** For one job, which calls the result after every few milliseconds of work. */
export function restingBy(flag: Int32Array): () => Promise<void> {
  const startMs = performance.now();
  let sinceMs = startMs;
  return async () => {
    const restMs = Math.min(REST_PER_WORK * (performance.now() - sinceMs), MAX_REST_MS);
    if (Atomics.load(flag, 0) !== 0 && sinceMs - startMs > SHORT_JOB_MS) await sleep(restMs);
    sinceMs = performance.now();
  };
}
