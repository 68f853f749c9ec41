import type { KeyTable } from "./key-table.ts";

// Sorts and merges lists of a KeyTable's numbers by their keys. Both yield after each bit of work.

/** In keys looked at. A step takes some tenths of a millisecond, but a pass over one range is never cut. */
const WORK_PER_STEP = 20_000;
const SORTED_BY_INSERTION = 16;

/** One for each byte, after that of the keys which have ended. All zero between two passes. */
const buckets = new Uint32Array(257);

/** The numbers from `from` up to `to`, in key order: a radix sort, from the first byte on. */
export function* sortKeys(keys: KeyTable, from: number, to: number): Generator<void, Uint32Array> {
  const numbers = new Uint32Array(to - from);
  for (let index = 0; index < numbers.length; index++) numbers[index] = from + index;
  if (numbers.length === 1) return numbers;
  const sort = new RadixSort(keys, numbers);
  while (!sort.step()) yield;
  return numbers;
}

class RadixSort {
  /** What is left to sort: for each range its start, its end, and how many first bytes its keys share. */
  private readonly ranges: number[];
  private readonly spare: Uint32Array;
  private readonly digits: Uint16Array;

  constructor(
    private readonly keys: KeyTable,
    private readonly numbers: Uint32Array,
  ) {
    this.ranges = [0, numbers.length, 0];
    this.spare = new Uint32Array(numbers.length);
    this.digits = new Uint16Array(numbers.length);
  }

  /** True once all is sorted. */
  step(): boolean {
    const { ranges } = this;
    for (let work = 0; ranges.length > 0 && work < WORK_PER_STEP; ) {
      const shared = ranges.pop() as number;
      const end = ranges.pop() as number;
      const start = ranges.pop() as number;
      if (end - start <= SORTED_BY_INSERTION) this.insertEach(start, end, shared);
      else this.deal(start, end, shared);
      work += end - start;
    }
    return ranges.length === 0;
  }

  private insertEach(start: number, end: number, shared: number): void {
    const { keys, numbers } = this;
    for (let next = start + 1; next < end; next++) {
      const number = numbers[next] as number;
      let at = next;
      for (; at > start && keys.compare(numbers[at - 1] as number, number, shared) > 0; at--)
        numbers[at] = numbers[at - 1] as number;
      numbers[at] = number;
    }
  }

  /** Orders a range by the byte after the shared ones. */
  private deal(start: number, end: number, shared: number): void {
    const { numbers, spare, digits, ranges } = this;
    const { bytes, starts } = this.keys;
    let lowest = buckets.length;
    let highest = 0;
    for (let index = start; index < end; index++) {
      const number = numbers[index] as number;
      const at = (starts[number] as number) + shared;
      const digit = at < (starts[number + 1] as number) ? (bytes[at] as number) + 1 : 0;
      digits[index] = digit;
      buckets[digit] = (buckets[digit] as number) + 1;
      if (digit < lowest) lowest = digit;
      if (digit > highest) highest = digit;
    }
    for (let digit = lowest, first = start; digit <= highest; digit++) {
      const count = buckets[digit] as number;
      // No two keys are equal, so only one can have ended.
      if (count > 1) ranges.push(first, first + count, shared + 1);
      buckets[digit] = first;
      first += count;
    }
    if (lowest < highest) {
      for (let index = start; index < end; index++) {
        const digit = digits[index] as number;
        const at = buckets[digit] as number;
        spare[at] = numbers[index] as number;
        buckets[digit] = at + 1;
      }
      for (let index = start; index < end; index++) numbers[index] = spare[index] as number;
    }
    for (let digit = lowest; digit <= highest; digit++) buckets[digit] = 0;
  }
}

/** Merges two sorted lists, and changes neither. A few keys into many cost a search each, and one copy of the many. */
export function* mergeKeys(keys: KeyTable, a: Uint32Array, b: Uint32Array): Generator<void, Uint32Array> {
  const [few, many] = a.length < b.length ? [a, b] : [b, a];
  if (few.length === 0) return many;
  const merged = new Uint32Array(few.length + many.length);
  let taken = 0;
  for (let index = 0; index < few.length; index++) {
    const number = few[index] as number;
    const until = placeOf(keys, number, many, taken);
    if (until - taken > SORTED_BY_INSERTION) merged.set(many.subarray(taken, until), index + taken);
    else for (let at = taken; at < until; at++) merged[index + at] = many[at] as number;
    merged[index + until] = number;
    taken = until;
    if ((index + 1) % (WORK_PER_STEP / 10) === 0) yield;
  }
  merged.set(many.subarray(taken), few.length + taken);
  return merged;
}

/** The first index from `from` on with a greater key. It looks ever further ahead, so a near one is found soon. */
function placeOf(keys: KeyTable, number: number, list: Uint32Array, from: number): number {
  let low = from;
  let high = from;
  for (let stride = 1; high < list.length && keys.compare(list[high] as number, number) < 0; stride *= 2) {
    low = high + 1;
    high = Math.min(high + stride, list.length);
  }
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (keys.compare(list[middle] as number, number) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}
