import { mergeKeys, sortKeys } from "./key-sort.ts";
import type { KeyTable } from "./key-table.ts";

/** A scan after a write of a new key copies at most this many numbers, and only now and then all. */
const MAX_RECENT_KEYS = 1024;
const NONE = new Uint32Array(0);

/** Two lists of numbers, each in key order. They never change, so a scan can keep them. */
export type SortedKeys = readonly [settled: Uint32Array, recent: Uint32Array];

/** Puts a KeyTable's keys in order. Only scans and flushes need that, so it is done when one comes, by whoever waits. */
export class KeyOrder {
  private sorted: SortedKeys = [NONE, NONE];
  private work: Generator<void, SortedKeys> | undefined;

  constructor(private readonly keys: KeyTable) {}

  /** The first `count` keys, and maybe later ones. Undefined if it has done a step of the work, and more is left. */
  upTo(count: number): SortedKeys | undefined {
    while (this.sorted[0].length + this.sorted[1].length < count) {
      this.work ??= this.extend();
      const step = this.work.next();
      if (!step.done) return undefined;
      this.sorted = step.value;
      this.work = undefined;
    }
    return this.sorted;
  }

  /** All keys in one list. */
  *whole(): Generator<void, Uint32Array> {
    while (this.upTo(this.keys.count) === undefined) yield;
    return yield* mergeKeys(this.keys, ...this.sorted);
  }

  private *extend(): Generator<void, SortedKeys> {
    const { keys } = this;
    const [settled, before] = this.sorted;
    const fresh = yield* sortKeys(keys, settled.length + before.length, keys.count);
    const recent = yield* mergeKeys(keys, before, fresh);
    return recent.length > MAX_RECENT_KEYS ? [yield* mergeKeys(keys, settled, recent), NONE] : [settled, recent];
  }
}
