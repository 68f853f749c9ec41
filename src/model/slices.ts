// One thread serves every call. So all long work goes in short slices, and queues here between them.

/** How long such work keeps the thread before other calls get their turn. */
export const SLICE_MS = 0.5;
/** The most that the slices of one turn take together, unless a single one runs over. */
const MAX_SLICES_MS = 20;
/**
 * Work gets this many slices before it goes to the end of the queue. Batches thus end one after the other, rather than
 * all at once and late, so their clients work meanwhile and their objects die young.
 */
const SLICES_IN_A_ROW = 16;
/** Work is counted in small cells, each about a tenth of a microsecond. The clock is read once for this many. */
const WORK_PER_CLOCK_READ = 256;
const SMALL_ACTION_WORK = 2048;

/** For work of which it is not known how much it was: makes the next check read the clock. */
export const UNKNOWN_WORK = WORK_PER_CLOCK_READ;

/** The work of copying or comparing bytes. */
export const workOfBytes = (bytes: number): number => bytes >>> 6;

const waiting: (() => void)[] = [];
let isTurnAwaited = false;

/**
 * Resolves when it is the caller's turn for another slice. A turn of the event loop has one slice, however many are
 * waiting, so that a short call is not held up by all of them. When short calls fill the turns, slices get half.
 */
export function nextSlice(keepsPlace = false): Promise<void> {
  if (!isTurnAwaited) awaitTurn();
  return new Promise((resolve) => (keepsPlace ? waiting.unshift(resolve) : waiting.push(resolve)));
}

function awaitTurn(): void {
  isTurnAwaited = true;
  const sinceMs = performance.now();
  setImmediate(() => {
    const nowMs = performance.now();
    giveSlices(waiting.length, nowMs + Math.min(nowMs - sinceMs, MAX_SLICES_MS) - SLICE_MS);
  });
}

function giveSlices(count: number, lastStartMs: number): void {
  waiting.shift()?.();
  // A tick that a microtask asks for comes after all microtasks, and so after the slice.
  queueMicrotask(() =>
    process.nextTick(() => {
      if (count > 1 && performance.now() < lastStartMs) giveSlices(count - 1, lastStartMs);
      else if (waiting.length > 0) awaitTurn();
      else isTurnAwaited = false;
    }),
  );
}

/** Tells long work when its slice is over. */
export class Slice {
  /** Whether it has waited for its turn. First slices do not, so any number of them can fall in one turn. */
  isGranted = false;
  private endMs = performance.now() + SLICE_MS;
  private work = 0;
  private granted = 0;
  private workBeforeClock = WORK_PER_CLOCK_READ;

  get isOver(): boolean {
    return performance.now() > this.endMs;
  }

  spend(work: number): void {
    this.work += work;
  }

  /** Like `isOver`, but reads the clock only when enough work has been done since the last time. */
  isOverAfter(work: number): boolean {
    this.work += work;
    if (this.work < this.workBeforeClock) return false;
    if (this.isOver) return true;
    this.work = 0;
    return false;
  }

  /** For the actions of a batch, which can pause between them at far less cost than within one. Spares a small one. */
  beginAction(): void {
    this.workBeforeClock = this.work + SMALL_ACTION_WORK;
  }

  endAction(): void {
    this.workBeforeClock = WORK_PER_CLOCK_READ;
  }

  /** Starts a first slice again. */
  restart(): void {
    this.isGranted = false;
    this.endMs = performance.now() + SLICE_MS;
    this.work = 0;
    this.workBeforeClock = WORK_PER_CLOCK_READ;
  }

  async next(): Promise<void> {
    await nextSlice(this.isGranted && ++this.granted % SLICES_IN_A_ROW !== 0);
    this.restart();
    this.isGranted = true;
  }
}

/** Work that can pause. It yields when its slice is over, or else yields a promise that it must wait for. */
export type Steps<T> = Generator<Promise<unknown> | undefined, T, void>;

/** Where steps may pause for longer than their slice. */
export interface Pauses {
  /** Called before the first pause, in the turn in which the steps began. */
  first?(): void;
  /** Called after each pause. What it throws ends the work. */
  check?(): void;
}

/** Runs steps to their end. The result is a promise only if they have had to pause. */
export function runSteps<T>(steps: Steps<T>, slice: Slice, pauses?: Pauses): T | Promise<T> {
  const step = steps.next();
  return step.done ? step.value : resume(steps, step.value, slice, pauses);
}

async function resume<T>(
  steps: Steps<T>,
  first: Promise<unknown> | undefined,
  slice: Slice,
  pauses?: Pauses,
): Promise<T> {
  pauses?.first?.();
  await first;
  for (;;) {
    await slice.next();
    pauses?.check?.();
    const step = steps.next();
    if (step.done) return step.value;
    if (step.value) await step.value;
  }
}

/** Within steps: waits for a promise, and gives its value or throws its error. */
export function* awaited<T>(promise: Promise<T>): Steps<T> {
  let outcome: PromiseSettledResult<T> | undefined;
  yield Promise.allSettled([promise]).then(([settled]) => {
    outcome = settled;
  });
  if (outcome?.status !== "fulfilled") throw outcome?.reason;
  return outcome.value;
}

/** Runs steps without a pause, where no call can be held up. They must not wait for a promise. */
export function runAtOnce<T>(steps: Steps<T>): T {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

const SORTED_AT_ONCE = 1024;

/** A stable sort into a new array. */
export function* sortInSteps<T>(items: readonly T[], compare: (a: T, b: T) => number, slice: Slice): Steps<T[]> {
  if (items.length <= SORTED_AT_ONCE) return items.toSorted(compare);
  const middle = items.length >>> 1;
  const left = yield* sortInSteps(items.slice(0, middle), compare, slice);
  if (slice.isOver) yield;
  const right = yield* sortInSteps(items.slice(middle), compare, slice);
  if (compare(left.at(-1) as T, right[0] as T) <= 0) return left.concat(right);
  const merged: T[] = [];
  let next = 0;
  for (const item of left) {
    while (next < right.length && compare(right[next] as T, item) < 0) {
      merged.push(right[next++] as T);
      if (slice.isOverAfter(1)) yield;
    }
    merged.push(item);
    if (slice.isOverAfter(1)) yield;
  }
  return merged.concat(right.slice(next));
}
