import type { Logger } from "../../model/logger.ts";

const FIRST_BOUND_MS = 1 / 64;
/** The upper bounds of the latency buckets, which double up to 16 s. A last bucket holds the rest. */
export const BUCKET_BOUNDS_MS: readonly number[] = Array.from(
  { length: 21 },
  (_, index) => FIRST_BOUND_MS * 2 ** index,
);

export const DEFAULT_SLOW_CALL_MS = 1000;
/** A stall makes every waiting call slow at once, and logging them all would prolong it. */
const SLOW_CALLS_LOGGED_PER_STEP = 10;

export const STEP_SECONDS = 2;
export const HISTORY_STEPS = 90;

export interface Tally {
  /** Calls by latency bucket. */
  readonly counts: number[];
  failed: number;
  totalMs: number;
}

/** The calls of one stretch of time. Steps are counted from 1970, so those of different servers can be added up. */
export interface Step extends Tally {
  readonly step: number;
}

const emptyTally = (): Tally => ({
  counts: new Array(BUCKET_BOUNDS_MS.length + 1).fill(0),
  failed: 0,
  totalMs: 0,
});

export const currentStep = (): number => Math.floor(Date.now() / (STEP_SECONDS * 1000));

/** The index of the first bound that the duration does not pass, as a logarithm that is rounded up. */
function bucketOf(durationMs: number): number {
  const units = Math.min(Math.ceil(durationMs / FIRST_BOUND_MS), 2 ** BUCKET_BOUNDS_MS.length);
  return units <= 1 ? 0 : 32 - Math.clz32(units - 1);
}

function add(tally: Tally, bucket: number, durationMs: number, failed: boolean): void {
  (tally.counts[bucket] as number)++;
  tally.totalMs += durationMs;
  if (failed) tally.failed++;
}

/** Counts one service's calls, and logs the slow ones. It is on every call's path, so it only adds to numbers. */
export class CallStats {
  readonly byMethod = new Map<string, Tally>();
  /** The latest steps that had calls, oldest first. */
  readonly history: Step[] = [];
  private latest: Step | undefined;
  private slowCallsLogged = 0;

  constructor(
    readonly service: string,
    private readonly logger: Logger,
    private readonly slowCallMs = DEFAULT_SLOW_CALL_MS,
  ) {}

  /** `method` must come from a fixed set, never from the caller's own text. */
  readonly record = (method: string, durationMs: number, failed: boolean): void => {
    let tally = this.byMethod.get(method);
    if (tally === undefined) {
      tally = emptyTally();
      this.byMethod.set(method, tally);
    }
    const bucket = bucketOf(durationMs);
    add(tally, bucket, durationMs, failed);
    add(this.step(), bucket, durationMs, failed);
    if (durationMs >= this.slowCallMs && this.slowCallsLogged++ < SLOW_CALLS_LOGGED_PER_STEP) {
      this.logger.warn({ service: this.service, method, durationMs: Math.round(durationMs), failed }, "Slow call");
    }
  };

  private step(): Step {
    const step = currentStep();
    if (this.latest?.step === step) return this.latest;
    this.latest = { step, ...emptyTally() };
    this.slowCallsLogged = 0;
    this.history.push(this.latest);
    // The latest step is not over yet, and comes on top of those that a chart shows.
    if (this.history.length > HISTORY_STEPS + 1) this.history.shift();
    return this.latest;
  }
}
