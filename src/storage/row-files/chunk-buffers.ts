import { BufferPool } from "../../model/buffer-pool.ts";

const pool = new BufferPool();
/** A scan that reads more than this is no short one, and leaves its buffers to the collector. */
const MAX_TAKEN = 32;

/** The buffers into which one view reads its row files. */
export class ChunkBuffers {
  private readonly taken: Buffer[] = [];

  /** `reusesAtOnce` if the reader is done with each record before it asks for the next. */
  constructor(private readonly reusesAtOnce = false) {}

  /** `previous` is what the same run took last. */
  take(bytes: number, previous: Buffer | undefined): Buffer {
    if (this.reusesAtOnce) return previous && previous.length >= bytes ? previous : Buffer.allocUnsafeSlow(2 * bytes);
    if (this.taken.length === MAX_TAKEN) return Buffer.allocUnsafeSlow(bytes);
    const buffer = pool.take(bytes);
    this.taken.push(buffer);
    return buffer;
  }

  /** Only once no record that was read through the view is in use. */
  recycle(): void {
    for (const buffer of this.taken.splice(0)) pool.give(buffer);
  }
}
