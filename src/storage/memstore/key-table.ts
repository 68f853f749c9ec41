import { randomInt } from "node:crypto";
import { compareRanges, EMPTY } from "../../model/bytes.ts";
import { mix } from "../key-hash.ts";
import { compareRangeWith, type Key } from "../record.ts";
import { grown, roomFor } from "./grown.ts";

//   slot := hash:i32 number + 1:i32          all zero while it is free
const SLOT_LENGTH = 2;
const FIRST_SLOTS = 8;
const SEED = randomInt(2 ** 31);

/** Not the hash of the files' filters, for which anyone can make up keys that collide and would fill one run of slots. */
function hashOf(key: Key): number {
  let hash = SEED;
  for (let index = 0; index < key.length; index++) {
    hash = Math.imul(hash ^ key.charCodeAt(index), 0x9e37_79b1);
    hash ^= hash >>> 15;
  }
  return mix(hash);
}

/**
 * Numbers a memstore's keys in the order of their arrival. A Map of strings would do the same, but the garbage collector
 * would copy each key twice and then trace it again and again.
 */
export class KeyTable {
  count = 0;
  /** All keys end to end, so that sorting them stays within the processor's caches. */
  bytes = EMPTY;
  /** Where each key starts in `bytes`, and the last one ends. */
  starts = new Uint32Array(1);
  /** Open addressing, at most half full. */
  private slots = new Int32Array(FIRST_SLOTS * SLOT_LENGTH);

  get sizeBytes(): number {
    return this.count === 0 ? 0 : this.bytes.byteLength + this.starts.byteLength + this.slots.byteLength;
  }

  /** -1 if the key has none. */
  find(key: Key): number {
    return this.count === 0 ? -1 : (this.slots[this.slotOf(key, hashOf(key)) + 1] as number) - 1;
  }

  /** Gives a new key the next number. */
  numberOf(key: Key): number {
    const hash = hashOf(key);
    const slot = this.slotOf(key, hash);
    const known = this.slots[slot + 1] as number;
    if (known > 0) return known - 1;
    this.append(key);
    this.slots[slot] = hash;
    this.slots[slot + 1] = this.count;
    if (2 * this.count * SLOT_LENGTH > this.slots.length) this.spread();
    return this.count - 1;
  }

  /** Orders two keys whose first `shared` bytes are the same. */
  compare(a: number, b: number, shared = 0): number {
    const { bytes, starts } = this;
    const aStart = (starts[a] as number) + shared;
    const bStart = (starts[b] as number) + shared;
    return compareRanges(bytes, aStart, starts[a + 1] as number, bytes, bStart, starts[b + 1] as number);
  }

  compareWith(number: number, key: Key): number {
    return compareRangeWith(this.bytes, this.starts[number] as number, this.starts[number + 1] as number, key);
  }

  /** The key's slot, or the free one that it would take. */
  private slotOf(key: Key, hash: number): number {
    const { slots } = this;
    const mask = slots.length - SLOT_LENGTH;
    for (let slot = hash & mask; ; slot = (slot + SLOT_LENGTH) & mask) {
      const taken = slots[slot + 1] as number;
      if (taken === 0 || (slots[slot] === hash && this.compareWith(taken - 1, key) === 0)) return slot;
    }
  }

  private append(key: Key): void {
    const start = this.starts[this.count] as number;
    if (start + key.length > this.bytes.length) this.bytes = Buffer.concat([this.bytes], roomFor(start + key.length));
    this.starts = grown(this.starts, this.count + 2);
    const { bytes } = this;
    for (let index = 0; index < key.length; index++) bytes[start + index] = key.charCodeAt(index);
    this.starts[++this.count] = start + key.length;
  }

  private spread(): void {
    const old = this.slots;
    const slots = new Int32Array(2 * old.length);
    const mask = slots.length - SLOT_LENGTH;
    for (let from = 0; from < old.length; from += SLOT_LENGTH) {
      if (old[from + 1] === 0) continue;
      let slot = (old[from] as number) & mask;
      while (slots[slot + 1] !== 0) slot = (slot + SLOT_LENGTH) & mask;
      slots[slot] = old[from] as number;
      slots[slot + 1] = old[from + 1] as number;
    }
    this.slots = slots;
  }
}
