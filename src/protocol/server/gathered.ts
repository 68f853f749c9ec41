import type { Socket } from "node:net";
import { BufferPool } from "../../model/buffer-pool.ts";
import { copyRange } from "../../model/bytes.ts";
import type { CellRun } from "../../model/cell-run.ts";

const pool = new BufferPool();
/** A shorter range is copied, which costs less than having the system take it from where it lies. */
const MIN_UNCOPIED_BYTES = 8 * 1024;

/** Ranges of bytes on their way into one write to a socket. They must stay as they are until that is done. */
export class Gathered {
  private readonly copies: Buffer;
  private readonly parts: Buffer[] = [];
  /** The bytes of `copies` that are not among the parts yet. */
  private start = 0;
  private end = 0;

  /** It has room for `copiedBytes` of lengths and short ranges. */
  constructor(copiedBytes: number) {
    this.copies = pool.take(copiedBytes);
  }

  /** How much of that room a run takes. */
  static copiedBytes(run: CellRun): number {
    let bytes = 0;
    run.forEachRange((_, start, end) => {
      if (end - start < MIN_UNCOPIED_BYTES) bytes += end - start;
    });
    return bytes;
  }

  addLength(length: number): void {
    this.end = this.copies.writeUInt32BE(length, this.end);
  }

  add(block: Buffer, start: number, end: number): void {
    if (end - start < MIN_UNCOPIED_BYTES) {
      this.end = copyRange(block, start, end, this.copies, this.end);
    } else {
      this.endCopies();
      this.parts.push(block.subarray(start, end));
    }
  }

  /** `onSent` is not called after a failure. */
  writeTo(socket: Socket, onSent: () => void): void {
    const { copies, parts } = this;
    this.endCopies();
    const last = parts.pop() as Buffer;
    if (parts.length > 0) socket.cork();
    for (const part of parts) socket.write(part);
    socket.write(last, (error) => {
      if (error) return;
      pool.give(copies);
      onSent();
    });
    if (parts.length > 0) socket.uncork();
  }

  private endCopies(): void {
    const { copies, start, end } = this;
    if (end > start) this.parts.push(end - start === copies.length ? copies : copies.subarray(start, end));
    this.start = end;
  }
}
