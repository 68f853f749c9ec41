// One thread serves every call. So scans, batches and chores work in short slices, and queue here between them.

/** How long such work keeps the thread before other calls get their turn. */
export const SLICE_MS = 0.5;

const waiting: (() => void)[] = [];
let turnStartMs = 0;

/**
 * Resolves when it is the caller's turn for another slice. A turn of the event loop has one slice, however many are
 * waiting, so that a short call is not held up by all of them. When short calls fill the turns, slices get half.
 */
export function nextSlice(): Promise<void> {
  if (waiting.length === 0) awaitTurn();
  return new Promise((resolve) => waiting.push(resolve));
}

/** Tells long work when its slice is over. */
export class Slice {
  private endMs = performance.now() + SLICE_MS;

  get isOver(): boolean {
    return performance.now() > this.endMs;
  }

  async next(): Promise<void> {
    await nextSlice();
    this.endMs = performance.now() + SLICE_MS;
  }
}

function awaitTurn(): void {
  turnStartMs = performance.now();
  setImmediate(() => {
    const count = Math.max(1, Math.floor((performance.now() - turnStartMs) / 2 / SLICE_MS));
    for (const resume of waiting.splice(0, count)) resume();
    if (waiting.length > 0) awaitTurn();
  });
}
