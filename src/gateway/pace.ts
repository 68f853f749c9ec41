import { nextSlice } from "../model/slices.ts";

// In a standalone process the gateways share the server's thread, so they too work in slices. Awaiting a promise that
// is already settled lets no one else in, so a loop over rows that have arrived needs these as much as any other.

/** A value takes about a microsecond to parse or encode, and so do this many bytes of one. */
const BYTES_PER_VALUE = 64;
const VALUES_PER_SLICE = 1000;
export const BYTES_PER_SLICE: number = VALUES_PER_SLICE * BYTES_PER_VALUE;
/** What a value counts for that is only looked at or passed on. */
export const LIGHT_WORK = 0.25;

/** Work that yields wherever others may have a turn. */
export type Sliced<T> = Generator<undefined, T, void>;

/** Counts the work of one request. */
export class Pace {
  private work = 0;

  /** Whether this fills a slice, so that the caller should now yield, or await `nextSlice`. */
  isDueAfter(values: number, bytes = 0): boolean {
    this.work += values + bytes / BYTES_PER_VALUE;
    if (this.work < VALUES_PER_SLICE) return false;
    this.work = 0;
    return true;
  }
}

/** `map`, for a list of any length. */
export function* mapped<T, U>(items: Iterable<T>, convert: (item: T) => U, pace = new Pace()): Sliced<U[]> {
  const converted: U[] = [];
  for (const item of items) {
    converted.push(convert(item));
    if (pace.isDueAfter(1)) yield;
  }
  return converted;
}

export async function inSlices<T>(work: Sliced<T>): Promise<T> {
  for (let step = work.next(); ; step = work.next()) {
    if (step.done) return step.value;
    await nextSlice();
  }
}
