import type { Socket } from "node:net";
import { ByteQueue } from "../../model/byte-queue.ts";
import { toStringBinary } from "../../model/bytes.ts";
import { HBaseError, messageOf, unsupported } from "../../model/errors.ts";
import { MAX_REQUEST_BYTES } from "../../model/limits.ts";
import { CONNECTION_CALL_ID, LENGTH_BYTES, PREAMBLE } from "../framing.ts";
import { callIdIn, HEAD_BYTES, LargeFrame } from "../large-frame.ts";
import { ClusterId } from "../messages/common.ts";
import type { Holder } from "./backlog.ts";
import { CallRunner, queueIsFull } from "./call-runner.ts";
import { fatal, Peer } from "./peer.ts";
import { ReplyFrames } from "./reply-frames.ts";
import type { RpcServer } from "./rpc-server.ts";

const MIB = 1024 * 1024;
const MAX_HEADER_BYTES = MIB;
/** A connection is not read while it has this much in unread replies, or in calls under way. */
const MAX_UNREAD_BYTES = 8 * MIB;
const MAX_RUNNING_BYTES = 64 * MIB;
/** How long a refused client may go on sending. Closing on it sooner could cost it the refusal. */
const LINGER_MS = 5000;
const LARGE_FRAME_BYTES = 8 * MIB;
/** Replies of this size do not wait for those of the later calls, so that the client can work on them meanwhile. */
const EARLY_WRITE_BYTES = 64 * 1024;
/** After starting calls for this long, a connection lets the others have a turn. */
const MAX_BUSY_MS = 10;

/** One client's connection: cuts its bytes into frames, and writes the replies once a turn. */
export class ServerConnection implements Holder {
  bufferedBytes = 0;
  private input = new ByteQueue();
  private largeFrame: LargeFrame | undefined;
  private readonly replies = new ReplyFrames(() => {
    this.progressAtMs = performance.now();
    this.scheduleWrite(setImmediate);
  });
  private stage: "preamble" | "header" | "calls" | "refused" = "preamble";
  private runner: CallRunner | undefined;
  private isWriteScheduled = false;
  private arrivedAtMs = 0;
  /** When the client last sent or read something, or was last not waited for. */
  private progressAtMs = 0;
  private busyMs = 0;

  constructor(
    private readonly socket: Socket,
    private readonly server: RpcServer,
  ) {
    socket.on("data", (chunk: Buffer) => {
      if (this.stage === "refused") return;
      this.arrivedAtMs = performance.now();
      this.progressAtMs = this.arrivedAtMs;
      this.input.push(chunk);
      this.pump();
    });
    socket.on("drain", () => {
      this.progressAtMs = performance.now();
      this.pump();
    });
    socket.once("close", () => this.drop());
  }

  get isBusy(): boolean {
    return this.runningBytes > 0 || this.replies.byteLength > 0 || this.socket.writableLength > 0;
  }

  get waitingSinceMs(): number | undefined {
    const awaitsBytes = !this.socket.isPaused() && (this.input.length > 0 || this.largeFrame !== undefined);
    return awaitsBytes || this.socket.writableLength > 0 ? this.progressAtMs : undefined;
  }

  drop(): void {
    this.socket.destroy();
    this.stage = "refused";
    this.input = new ByteQueue();
    this.largeFrame = undefined;
    this.account(0);
  }

  private get runningBytes(): number {
    return this.runner?.runningBytes ?? 0;
  }

  private get isSaturated(): boolean {
    const { socket } = this;
    return (
      this.runningBytes > MAX_RUNNING_BYTES ||
      socket.writableLength + this.replies.byteLength > MAX_UNREAD_BYTES ||
      this.busyMs > MAX_BUSY_MS ||
      this.runner?.isDecoding ||
      (socket.writableNeedDrain && this.server.backlog.isOverLimit)
    );
  }

  private pump(): void {
    if (this.socket.destroyed) return;
    if (this.socket.writableLength === 0 && this.socket.isPaused()) this.progressAtMs = performance.now();
    try {
      while (!this.isSaturated && this.readNext()) if (this.replies.byteLength > EARLY_WRITE_BYTES) this.write();
    } catch (error) {
      this.refuse(CONNECTION_CALL_ID, fatal(messageOf(error)));
    }
    const { socket, replies } = this;
    const wasSaturated = this.isSaturated;
    if (replies.byteLength > 0) this.write();
    if (this.stage === "refused" && replies.byteLength === 0 && !socket.writableEnded) socket.end();
    if (this.isSaturated) socket.pause();
    else if (wasSaturated) this.scheduleWrite(setImmediate);
    else if (socket.isPaused()) socket.resume();
    this.account(this.input.length + (this.largeFrame?.heldBytes ?? 0) + replies.byteLength + socket.writableLength);
  }

  private write(): void {
    if (this.socket.writableLength === 0) this.progressAtMs = performance.now();
    this.replies.writeTo(this.socket);
  }

  private scheduleWrite(later: (task: () => void) => unknown): void {
    if (this.isWriteScheduled) return;
    this.isWriteScheduled = true;
    later(() => {
      this.isWriteScheduled = false;
      this.pump();
    });
  }

  private account(bytes: number): void {
    const change = bytes - this.bufferedBytes;
    this.bufferedBytes = bytes;
    if (change !== 0) this.server.backlog.add(change);
  }

  /** False if more bytes must arrive first. */
  private readNext(): boolean {
    const { input } = this;
    if (this.stage === "refused") return false;
    if (this.stage === "preamble") {
      if (input.length < PREAMBLE.length) return false;
      this.readPreamble(input.take(PREAMBLE.length));
      return true;
    }
    if (this.largeFrame) return this.readLargeFrame(this.largeFrame);
    const length = input.peekLength();
    if (length === undefined) return false;
    if (this.stage === "header" && length > MAX_HEADER_BYTES) throw new Error("the connection header is too long");
    if (length > MAX_REQUEST_BYTES) {
      const text = `a request of ${length} bytes is over the limit of ${MAX_REQUEST_BYTES}`;
      const head = input.take(Math.min(input.length, HEAD_BYTES), LENGTH_BYTES);
      this.refuse(callIdIn(head), new HBaseError("RequestTooBigException", text));
      return false;
    }
    if (input.length >= LENGTH_BYTES + length) {
      const frame = input.take(LENGTH_BYTES + length, LENGTH_BYTES);
      if (this.runner) this.run(this.runner, frame);
      else this.readHeader(frame);
      return true;
    }
    if (input.length < LARGE_FRAME_BYTES) return false;
    input.take(LENGTH_BYTES);
    this.largeFrame = new LargeFrame(length);
    return true;
  }

  private readLargeFrame(frame: LargeFrame): boolean {
    if (frame.fillFrom(this.input)) {
      this.largeFrame = undefined;
      if (frame.bytes) this.run(this.runner as CallRunner, frame.bytes);
      return true;
    }
    if (frame.bytes && !this.server.backlog.hasRoomForRequest(this))
      this.replies.addError(frame.giveUp(), queueIsFull());
    return false;
  }

  private run(runner: CallRunner, frame: Buffer): void {
    this.busyMs += runner.run(frame, this.arrivedAtMs);
    if (this.busyMs <= MAX_BUSY_MS) return;
    setImmediate(() => {
      this.busyMs = 0;
      this.pump();
    });
  }

  private readHeader(header: Buffer): void {
    // After the other calls that the same journal append has released, so that they share one write.
    const writeSoon = (): void => this.scheduleWrite(process.nextTick);
    this.runner = new CallRunner(this.server, this.socket, new Peer(header), this.replies, writeSoon);
    this.stage = "calls";
  }

  private readPreamble(preamble: Buffer): void {
    const text = preamble.toString("latin1");
    if (preamble.equals(PREAMBLE)) {
      this.stage = "header";
    } else if (text === "Regist") {
      this.replies.add(CONNECTION_CALL_ID, ClusterId, this.server.options);
      this.end();
    } else if (text === "Securi") {
      this.replies.addError(CONNECTION_CALL_ID, new HBaseError("SecurityNotEnabledException", "Minke has no Kerberos"));
    } else if (text.startsWith("HBas\0")) {
      throw unsupported("Kerberos or token authentication");
    } else {
      throw new Error(`Expected HEADER=HBas but received HEADER=${toStringBinary(preamble.subarray(0, 4))}`);
    }
  }

  private refuse(callId: number, error: HBaseError): void {
    this.replies.addError(callId, error);
    this.end();
  }

  private end(): void {
    this.stage = "refused";
    this.input = new ByteQueue();
    this.largeFrame = undefined;
    setTimeout(() => this.socket.destroy(), LINGER_MS).unref();
  }
}
