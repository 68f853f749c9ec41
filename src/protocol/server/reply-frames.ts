import type { Socket } from "node:net";
import { CellRun } from "../../model/cell-run.ts";
import { badRequest } from "../../model/errors.ts";
import { MAX_REPLY_BYTES } from "../../model/limits.ts";
import { Writer } from "../../model/protobuf.ts";
import { sumOf } from "../../model/sum.ts";
import { toJavaException } from "../exceptions.ts";
import { LENGTH_BYTES } from "../framing.ts";
import { ResponseHeader } from "../messages/rpc.ts";
import type { AnyMessage } from "../service.ts";
import { Gathered } from "./gathered.ts";

const NO_CELLS = new CellRun();
/** Replies that have more than this together go out in pieces, each once the socket has taken the last. */
const MAX_BYTES_AT_ONCE = 12 * 1024 * 1024;
const PIECE_BYTES = 1024 * 1024;

interface Reply {
  /** Where its messages end in the writer. */
  readonly end: number;
  /** The rest of a message that was encoded beforehand. */
  readonly body: CellRun;
  readonly cells: CellRun;
  readonly onSent: (() => void) | undefined;
}

/** The replies that wait for a connection's next write. They go out in one system call. */
export class ReplyFrames {
  /** What has not been given to the socket yet. */
  byteLength = 0;
  private writer = new Writer();
  private replies: Reply[] = [];
  private pieces: Iterator<Buffer> | undefined;
  private isWritingPiece = false;

  /** `onPieceSent` must see to it that `writeTo` is called again. */
  constructor(private readonly onPieceSent: () => void) {}

  /** `onSent` is called once the blocks of the cells are no longer needed. */
  add(callId: number, type: AnyMessage, message: object, cells = NO_CELLS, onSent?: () => void): void {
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
    this.queue(start, NO_CELLS, cells, onSent);
  }

  addEncoded(callId: number, body: CellRun, cells: CellRun, onSent?: () => void): void {
    const bytes = body.byteLength + cells.byteLength;
    if (bytes > MAX_REPLY_BYTES - PIECE_BYTES)
      throw badRequest(`a reply of ${bytes} bytes is too large; ask for less at a time`);
    const start = this.writer.pos;
    const cellBlockMeta = cells.byteLength > 0 ? { length: cells.byteLength } : undefined;
    ResponseHeader.writeDelimited({ callId, cellBlockMeta }, this.writer);
    this.writer.uint32(body.byteLength);
    this.queue(start, body, cells, onSent);
  }

  addError(callId: number, error: unknown): void {
    const { className, text, doNotRetry } = toJavaException(error);
    const exception = { exceptionClassName: className, stackTrace: text, doNotRetry };
    const start = this.writer.pos;
    ResponseHeader.writeDelimited({ callId, exception }, this.writer);
    this.queue(start, NO_CELLS, NO_CELLS, undefined);
  }

  writeTo(socket: Socket): void {
    if (this.pieces || this.byteLength > MAX_BYTES_AT_ONCE) this.writePiece(socket);
    else this.writeAll(socket);
  }

  private writeAll(socket: Socket): void {
    const { replies, byteLength } = this;
    const messages = this.writer.buf as Buffer;
    this.writer = new Writer();
    this.replies = [];
    this.byteLength = 0;
    const uncopiedBytes = sumOf(replies, ({ cells }) => cells.byteLength - Gathered.copiedBytes(cells));
    const gathered = new Gathered(byteLength - uncopiedBytes);
    const add = gathered.add.bind(gathered);
    let start = 0;
    for (const { end, body, cells } of replies) {
      gathered.addLength(end - start + body.byteLength + cells.byteLength);
      gathered.add(messages, start, end);
      body.forEachRange(add);
      cells.forEachRange(add);
      start = end;
    }
    gathered.writeTo(socket, () => {
      for (const { onSent } of replies) onSent?.();
    });
  }

  private writePiece(socket: Socket): void {
    if (this.isWritingPiece) return;
    if (this.pieces === undefined) {
      this.pieces = piecesOf(this.replies, this.writer.buf as Buffer);
      this.writer = new Writer();
      this.replies = [];
    }
    const { done, value: piece } = this.pieces.next();
    if (done) {
      this.pieces = undefined;
      if (this.byteLength > 0) this.writeTo(socket);
      return;
    }
    this.byteLength -= piece.length;
    this.isWritingPiece = true;
    socket.write(piece, () => {
      this.isWritingPiece = false;
      // Lets go of the cells after the last piece.
      if (this.byteLength === 0) this.writePiece(socket);
      this.onPieceSent();
    });
  }

  private queue(start: number, body: CellRun, cells: CellRun, onSent: Reply["onSent"]): void {
    this.replies.push({ end: this.writer.pos, body, cells, onSent });
    this.byteLength += LENGTH_BYTES + this.writer.pos - start + body.byteLength + cells.byteLength;
  }
}

function* piecesOf(replies: readonly Reply[], messages: Buffer): Generator<Buffer> {
  let small = new CellRun();
  let start = 0;
  for (const { end, body, cells } of replies) {
    const length = Buffer.allocUnsafe(LENGTH_BYTES);
    length.writeUInt32BE(end - start + body.byteLength + cells.byteLength);
    small.addBytes(length);
    small.addRange(messages, start, end, 0);
    start = end;
    for (const run of [body, cells]) {
      if (run.byteLength <= PIECE_BYTES) {
        small.addRun(run);
        continue;
      }
      yield* small.pieces(PIECE_BYTES);
      yield* run.pieces(PIECE_BYTES);
      small = new CellRun();
    }
  }
  yield* small.pieces(PIECE_BYTES);
  for (const { onSent } of replies) onSent?.();
}
