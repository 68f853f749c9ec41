import sortedBtree from "sorted-btree";
import { partitionPoint } from "../../model/search.ts";
import type { Key } from "../record.ts";
import type { MemoryBudget } from "./memory-budget.ts";
import { MemstoreCopy, type PlaceTree } from "./memstore-copy.ts";
import { type Place, RecordArena } from "./record-arena.ts";

/** What a key takes on the JavaScript heap: its string, and its slots in the map and the tree. */
const KEY_OVERHEAD_BYTES = 120;
const NODE_SIZE = 64;
/** A flush sorts about this many keys in one step. */
const KEYS_PER_STEP = 500;
/** Bounds how long the first scan after many writes holds the thread. */
const MAX_UNSORTED_KEYS = 20_000;

function inKeyOrder(a: Key, b: Key): number {
  if (a < b) return -1;
  return a === b ? 0 : 1;
}

/** The records and tombstones that no row file holds yet. Only a scan needs them in order, so they are sorted when one comes. */
export class Memstore {
  sizeBytes = 0;
  isRetired = false;
  private readonly arena = new RecordArena();
  private readonly places = new Map<Key, Place>();
  private readonly sorted: PlaceTree = new sortedBtree.default<Key, Place>(undefined, inKeyOrder, NODE_SIZE);
  /** The keys that were written since `sorted` was brought up to date. */
  private readonly unsorted: Key[] = [];
  private pins = 0;

  constructor(private readonly budget: MemoryBudget) {}

  get(key: Key): Buffer | undefined {
    const place = this.places.get(key);
    return place === undefined ? undefined : this.arena.recordAt(place);
  }

  /** Copies the records. */
  add(records: Iterable<readonly [Key, Buffer]>): void {
    for (const [key, record] of records) {
      const place = this.places.get(key);
      if (place === undefined || !this.arena.overwrite(place, record)) this.setPlace(key, this.arena.add(record));
    }
    const growth = this.arena.allocatedBytes + this.places.size * KEY_OVERHEAD_BYTES - this.sizeBytes;
    this.sizeBytes += growth;
    this.budget.charge(growth);
  }

  /**
   * Every record of a memstore that takes no more writes, in key order, as views that last until `recycle`. They come in
   * steps of little work each, of which the first only deal the keys into ranges.
   */
  *inOrder(): Generator<readonly Buffer[]> {
    const bounds: Key[] = [];
    // At random, since writes that go round the families would leave every nth key in the same one.
    for (const key of this.places.keys()) if (Math.random() * KEYS_PER_STEP < 1) bounds.push(key);
    bounds.sort(inKeyOrder);
    const ranges: Key[][] = [[], ...bounds.map(() => [])];
    let count = 0;
    for (const key of this.places.keys()) {
      ranges[partitionPoint(bounds, (bound) => bound <= key)]?.push(key);
      if (++count % KEYS_PER_STEP === 0) yield [];
    }
    for (const keys of ranges) yield keys.sort(inKeyOrder).map((key) => this.arena.peek(this.places.get(key) as Place));
  }

  /** A copy that later writes do not change. It shares the tree's nodes, so it costs little. Call `unpin` after it. */
  pin(): MemstoreCopy {
    for (const key of this.unsorted.splice(0)) this.sort(key);
    this.arena.share();
    this.pins++;
    return new MemstoreCopy(this.sorted.clone(), this.arena);
  }

  unpin(): void {
    if (--this.pins === 0 && this.isRetired) this.budget.pinnedBytes -= this.sizeBytes;
  }

  /** The store is done with this memstore. Its memory is free once the last scanner is, too. */
  retire(): void {
    this.isRetired = true;
    if (this.pins > 0) this.budget.pinnedBytes += this.sizeBytes;
    this.budget.release(this.sizeBytes);
  }

  /** Lets other memstores reuse its memory. Only its copies may be read afterwards. */
  recycle(): void {
    this.arena.recycle();
  }

  private setPlace(key: Key, place: Place): void {
    this.places.set(key, place);
    if (this.unsorted.length < MAX_UNSORTED_KEYS) this.unsorted.push(key);
    else this.sort(key);
  }

  private sort(key: Key): void {
    this.sorted.set(key, this.places.get(key) as Place);
  }
}
