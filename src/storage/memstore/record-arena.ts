import { BufferPool } from "../../model/buffer-pool.ts";
import { copyOf, viewOf } from "../../model/bytes.ts";

/** Where a record lies in an arena. A number costs the garbage collector nothing, as a Buffer for each record would. */
export type Place = number;

//   slot := room:u32le length:u32le record
const LENGTH_AT = 4;
const RECORD_AT = 8;

const MIN_SLAB_BYTES = 4 * 1024;
const MAX_SLAB_BYTES = 1024 * 1024;

/** Has room for the full-sized slabs of one memstore. */
const pool = new BufferPool(64 * MAX_SLAB_BYTES);

/**
 * Holds copies of a memstore's records, in slabs that grow with it. A row that is written again reuses its slot.
 *
 * Invariant: bytes that someone may hold a view of never change. So a slot is either shared for good, or read by copying.
 */
export class RecordArena {
  allocatedBytes = 0;
  private readonly slabs: Buffer[] = [];
  /** What lies under each slab, which has it to itself. */
  private readonly memories: ArrayBufferLike[] = [];
  private slab: Buffer = Buffer.alloc(0);
  private used = 0;
  /** The places up to this one are shared. */
  private lastShared: Place = -1;
  private last: Place = -1;

  add(record: Buffer): Place {
    const needed = RECORD_AT + record.length;
    if (this.used + needed > this.slab.length) this.addSlab(needed);
    this.last = (this.slabs.length - 1) * MAX_SLAB_BYTES + this.used;
    this.slab.writeUInt32LE(record.length, this.used);
    this.used += needed;
    this.overwrite(this.last, record);
    return this.last;
  }

  /** False if the slot is shared or too small. */
  overwrite(place: Place, record: Buffer): boolean {
    const slab = this.slabOf(place);
    const slot = place & (MAX_SLAB_BYTES - 1);
    if (place <= this.lastShared || record.length > slab.readUInt32LE(slot)) return false;
    slab.writeUInt32LE(record.length, slot + LENGTH_AT);
    slab.set(record, slot + RECORD_AT);
    return true;
  }

  /** From now on the records so far are read without a copy, and never overwritten. Returns the last one's place. */
  share(): Place {
    this.lastShared = this.last;
    return this.last;
  }

  /** Stays as it is for good. */
  recordAt(place: Place): Buffer {
    const record = this.peek(place);
    return place <= this.lastShared ? record : copyOf(record);
  }

  /** A view, which is valid only until the next `overwrite` or `recycle`. */
  peek(place: Place): Buffer {
    const number = Math.floor(place / MAX_SLAB_BYTES);
    const slot = place - number * MAX_SLAB_BYTES;
    const length = (this.slabs[number] as Buffer).readUInt32LE(slot + LENGTH_AT);
    return viewOf(this.memories[number] as ArrayBufferLike, slot + RECORD_AT, length);
  }

  /** Gives the slabs without a shared slot to other arenas. Only shared places may be read afterwards. */
  recycle(): void {
    const unshared = this.slabs.splice(Math.floor(this.lastShared / MAX_SLAB_BYTES) + 1);
    this.memories.length = this.slabs.length;
    for (const slab of unshared) if (slab.length === MAX_SLAB_BYTES) pool.give(slab);
  }

  private slabOf(place: Place): Buffer {
    return this.slabs[Math.floor(place / MAX_SLAB_BYTES)] as Buffer;
  }

  private addSlab(neededBytes: number): void {
    const usualBytes = Math.min(MIN_SLAB_BYTES + Math.floor(this.allocatedBytes / 4), MAX_SLAB_BYTES);
    const bytes = Math.max(neededBytes, usualBytes);
    this.slab = bytes === MAX_SLAB_BYTES ? pool.take(bytes) : Buffer.allocUnsafeSlow(bytes);
    this.slabs.push(this.slab);
    this.memories.push(this.slab.buffer);
    this.allocatedBytes += this.slab.length;
    this.used = 0;
  }
}
