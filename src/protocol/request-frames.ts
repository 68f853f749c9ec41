import type { Writable } from "node:stream";
import { EMPTY } from "../model/bytes.ts";
import { HBaseError } from "../model/errors.ts";
import type { KeyValue } from "../model/key-value.ts";
import { MAX_REQUEST_BYTES } from "../model/limits.ts";
import { Writer } from "../model/protobuf.ts";
import { nextSlice } from "../model/slices.ts";
import { LENGTH_BYTES } from "./framing.ts";
import { RequestHeader } from "./messages/rpc.ts";
import type { Method } from "./service.ts";

/** A cell block past either of these is copied in pieces, with a pause after each. */
const MAX_WHOLE_BYTES = 8 * 1024 * 1024;
const MAX_WHOLE_CELLS = 50_000;
const PIECE_BYTES = 256 * 1024;

export interface RpcOptions {
  readonly timeoutMs: number;
  /** The request's cell block. It must stay unchanged, since a large one is read after the call has returned. */
  readonly cells?: readonly KeyValue[] | undefined;
}

/** A whole frame, or its pieces. */
type Frame = Buffer | Generator<Buffer>;

export function requestFrame(callId: number, method: Method, request: object, options: RpcOptions): Frame {
  const { timeoutMs, cells = [] } = options;
  const blockBytes = cells.reduce((sum, cell) => sum + cell.byteLength, 0);
  const writer = new Writer();
  const cellBlockMeta = blockBytes > 0 ? { length: blockBytes } : undefined;
  RequestHeader.writeDelimited(
    { callId, methodName: method.name, requestParam: true, cellBlockMeta, timeout: Math.ceil(timeoutMs) },
    writer,
  );
  method.request.writeDelimited(request, writer);
  const messages = writer.finish();
  const length = messages.length + blockBytes;
  if (length > MAX_REQUEST_BYTES) {
    throw new HBaseError(
      "RequestTooBigException",
      `A request of ${length} bytes is over the limit of ${MAX_REQUEST_BYTES}.`,
    );
  }
  const isWhole = blockBytes <= MAX_WHOLE_BYTES && cells.length <= MAX_WHOLE_CELLS;
  const head = Buffer.allocUnsafe(LENGTH_BYTES + (isWhole ? length : messages.length));
  head.set(messages, head.writeUInt32BE(length));
  if (!isWhole) return piecesOf(head, cells);
  let at = LENGTH_BYTES + messages.length;
  for (const cell of cells) at += cell.block.copy(head, at, cell.start, cell.end);
  return head;
}

function* piecesOf(head: Buffer, cells: readonly KeyValue[]): Generator<Buffer> {
  yield head;
  let piece: Buffer = EMPTY;
  let at = 0;
  for (const cell of cells) {
    if (at + cell.byteLength > piece.length) {
      if (at > 0) yield piece.subarray(0, at);
      piece = Buffer.allocUnsafe(Math.max(PIECE_BYTES, cell.byteLength));
      at = 0;
    }
    at += cell.block.copy(piece, at, cell.start, cell.end);
  }
  yield piece.subarray(0, at);
}

/** Writes frames in the order given, so those that come while one is going in pieces wait for its last. */
export class FrameSender {
  private waiting: Frame[] | undefined;

  constructor(private readonly socket: Writable) {}

  send(frame: Frame): void {
    if (this.waiting) this.waiting.push(frame);
    else if (Buffer.isBuffer(frame)) this.write(frame);
    else this.sendPieces(frame).catch((error: Error) => this.socket.destroy(error));
  }

  private async sendPieces(pieces: Iterable<Buffer>): Promise<void> {
    const waiting: Frame[] = [];
    this.waiting = waiting;
    for (const piece of pieces) {
      if (this.socket.destroyed) return;
      this.write(piece);
      await nextSlice();
    }
    this.waiting = undefined;
    for (const frame of waiting) this.send(frame);
  }

  /** The calls of one turn leave in one system call. */
  private write(bytes: Buffer): void {
    if (this.socket.writableCorked === 0) {
      this.socket.cork();
      process.nextTick(() => this.socket.uncork());
    }
    this.socket.write(bytes);
  }
}
