import type { Socket } from "node:net";
import { BufferPool } from "../../model/buffer-pool.ts";
import { CellRun } from "../../model/cell-run.ts";
import { Writer } from "../../model/protobuf.ts";
import { toJavaException } from "../exceptions.ts";
import { LENGTH_BYTES } from "../framing.ts";
import { ResponseHeader } from "../messages/rpc.ts";
import type { AnyMessage } from "../service.ts";

const NO_CELLS = new CellRun();
const pool = new BufferPool();

interface Reply {
  /** Where its messages end in the writer. */
  readonly end: number;
  readonly cells: CellRun;
  readonly onCopied: (() => void) | undefined;
}

/** The replies that wait for a connection's next write. They go out as one buffer, with one copy of each cell. */
export class ReplyFrames {
  byteLength = 0;
  private writer = new Writer();
  private replies: Reply[] = [];

  /** `onCopied` is called once the blocks of the cells are no longer needed. */
  add(callId: number, type: AnyMessage, message: object, cells = NO_CELLS, onCopied?: () => void): void {
    const { writer } = this;
    const start = writer.pos;
    const cellBlockMeta = cells.byteLength > 0 ? { length: cells.byteLength } : undefined;
    try {
      ResponseHeader.writeDelimited({ callId, cellBlockMeta }, writer);
      type.writeDelimited(message, writer);
    } catch (error) {
      writer.pos = start;
      throw error;
    }
    this.queue(start, cells, onCopied);
  }

  addError(callId: number, error: unknown): void {
    const { className, text, doNotRetry } = toJavaException(error);
    const exception = { exceptionClassName: className, stackTrace: text, doNotRetry };
    const start = this.writer.pos;
    ResponseHeader.writeDelimited({ callId, exception }, this.writer);
    this.queue(start, NO_CELLS, undefined);
  }

  writeTo(socket: Socket): void {
    const frames = pool.take(this.byteLength);
    const messages = this.writer.buf as Buffer;
    let at = 0;
    let start = 0;
    for (const { end, cells, onCopied } of this.replies) {
      at = frames.writeUInt32BE(end - start + cells.byteLength, at);
      at = cells.copyTo(frames, at + messages.copy(frames, at, start, end));
      start = end;
      onCopied?.();
    }
    this.writer = new Writer();
    this.replies = [];
    this.byteLength = 0;
    if (frames.length === at) socket.write(frames);
    else socket.write(frames.subarray(0, at), (error) => error || pool.give(frames));
  }

  private queue(start: number, cells: CellRun, onCopied: Reply["onCopied"]): void {
    this.replies.push({ end: this.writer.pos, cells, onCopied });
    this.byteLength += LENGTH_BYTES + this.writer.pos - start + cells.byteLength;
  }
}
