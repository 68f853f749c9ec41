import { BufferPool } from "../../model/buffer-pool.ts";

const pool = new BufferPool();

/** The buffers into which runs read their row files. */
export interface ChunkBuffers {
  /** At least `bytes` long. `previous` is what the same run took last. */
  take(bytes: number, previous: Buffer | undefined): Buffer;
}

/** For a reader that keeps its records. */
export const FRESH_BUFFERS: ChunkBuffers = { take: (bytes) => Buffer.allocUnsafeSlow(bytes) };

/** For a reader that is done with each record before it asks for the next. They stay in the processor's cache. */
export class ReusedBuffers implements ChunkBuffers {
  private readonly taken: Buffer[] = [];

  take(bytes: number, previous: Buffer | undefined): Buffer {
    if (previous && previous.length >= bytes) return previous;
    const buffer = pool.take(bytes);
    if (previous === undefined) this.taken.push(buffer);
    else {
      this.taken[this.taken.indexOf(previous)] = buffer;
      pool.give(previous);
    }
    return buffer;
  }

  /** Only once the runs and their records are no longer in use. */
  recycle(): void {
    for (const buffer of this.taken.splice(0)) pool.give(buffer);
  }
}
