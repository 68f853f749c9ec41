/** Smaller buffers come from Node's own pool, or cost little anyway. */
const MIN_BYTES = 4096;
const MAX_BYTES = 4 * 1024 * 1024;
const USUAL_IDLE_BYTES = 12 * 1024 * 1024;

const sizeClassOf = (bytes: number): number => 32 - Math.clz32(bytes - 1);

/**
 * Buffers for short-lived bulk data. Fresh ones are cold in the processor's caches, and V8 runs a full collection for
 * every 64 MiB of them. A buffer that is never given back is simply collected.
 */
export class BufferPool {
  private readonly idle: Buffer[][] = Array.from({ length: sizeClassOf(MAX_BYTES) + 1 }, () => []);
  private idleBytes = 0;

  constructor(private readonly maxIdleBytes: number = USUAL_IDLE_BYTES) {}

  /** At least `bytes` long, with any contents. */
  take(bytes: number): Buffer {
    if (bytes < MIN_BYTES || bytes > MAX_BYTES) return Buffer.allocUnsafe(bytes);
    const buffer = this.idle[sizeClassOf(bytes)]?.pop();
    this.idleBytes -= buffer?.length ?? 0;
    return buffer ?? Buffer.allocUnsafeSlow(2 ** sizeClassOf(bytes));
  }

  /** No view of the buffer may be used afterwards. */
  give(buffer: Buffer): void {
    const { length } = buffer;
    if (length < MIN_BYTES || length > MAX_BYTES || this.idleBytes + length > this.maxIdleBytes) return;
    this.idle[sizeClassOf(length)]?.push(buffer);
    this.idleBytes += length;
  }
}
