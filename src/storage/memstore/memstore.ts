import type { Key, KeySpan } from "../record.ts";
import type { Run } from "../run.ts";
import { grown } from "./grown.ts";
import { KeyOrder, type SortedKeys } from "./key-order.ts";
import { KeyTable } from "./key-table.ts";
import type { MemoryBudget } from "./memory-budget.ts";
import { MemstoreRun } from "./memstore-run.ts";
import { type Place, RecordArena } from "./record-arena.ts";

/** What a key takes in the sorted lists, and while they are made. */
const ORDER_BYTES = 14;
const MAP_ENTRY_BYTES = 48;

/** A memstore's records at one moment. */
export interface MemstoreCopy {
  get(key: Key): Buffer | undefined;
  /** No two of them have the same key. */
  runs(span: KeySpan, direction: 1 | -1): Run[];
}

/** The records and tombstones that no row file holds yet. All of it lies in arrays that the garbage collector passes over. */
export class Memstore {
  sizeBytes = 0;
  isRetired = false;
  private readonly arena = new RecordArena();
  private readonly keys = new KeyTable();
  private readonly order = new KeyOrder(this.keys);
  /** Of each key's latest record, by the key's number. */
  private places = new Float64Array(0);
  /** For a record that replaced another while a copy was in use, that other one. */
  private readonly replaced = new Map<Place, Place>();
  private pins = 0;

  constructor(private readonly budget: MemoryBudget) {}

  get(key: Key): Buffer | undefined {
    const number = this.keys.find(key);
    return number < 0 ? undefined : this.arena.recordAt(this.places[number] as Place);
  }

  sizeOf(key: Key): number | undefined {
    const number = this.keys.find(key);
    return number < 0 ? undefined : this.peek(number).length;
  }

  /** Copies the records. */
  add(records: ReadonlyMap<Key, Buffer>): void {
    records.forEach(this.put, this);
    const { arena, keys, places, replaced } = this;
    const tableBytes = keys.sizeBytes + places.byteLength + keys.count * ORDER_BYTES + replaced.size * MAP_ENTRY_BYTES;
    const growth = arena.allocatedBytes + tableBytes - this.sizeBytes;
    this.sizeBytes += growth;
    this.budget.charge(growth);
  }

  /** Sorts a memstore that takes no more writes, in small steps. The result lists its keys' numbers. */
  sort(): Generator<void, Uint32Array> {
    return this.order.whole();
  }

  /** The record of the key with this number, as a view that lasts until `recycle`. */
  peek(number: number): Buffer {
    return this.arena.peek(this.places[number] as Place);
  }

  /** A copy that later writes do not change. It copies nothing, since places only rise. Call `unpin` after it. */
  pin(): MemstoreCopy {
    const { keys, order } = this;
    const { count } = keys;
    const last = this.arena.share();
    let sorted: SortedKeys | undefined;
    const source = {
      keys,
      sorted: () => (sorted ??= order.upTo(count)),
      recordOf: (number: number) => this.recordAsAt(last, number),
    };
    this.pins++;
    return {
      get: (key) => {
        const number = keys.find(key);
        return number < 0 ? undefined : source.recordOf(number);
      },
      runs: (span, direction) =>
        count === 0 ? [] : [new MemstoreRun(source, 0, span, direction), new MemstoreRun(source, 1, span, direction)],
    };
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

  private put(record: Buffer, key: Key): void {
    const { arena, keys } = this;
    const { count } = keys;
    const number = keys.numberOf(key);
    const old = number < count ? (this.places[number] as Place) : undefined;
    if (old !== undefined && arena.overwrite(old, record)) return;
    const place = arena.add(record);
    if (old !== undefined && this.pins > 0) this.replaced.set(place, old);
    this.places = grown(this.places, keys.count);
    this.places[number] = place;
  }

  /** The record that a key had when `last` was the arena's last place. */
  private recordAsAt(last: Place, number: number): Buffer | undefined {
    let place: Place | undefined = this.places[number];
    while (place !== undefined && place > last) place = this.replaced.get(place);
    return place === undefined ? undefined : this.arena.peek(place);
  }
}
