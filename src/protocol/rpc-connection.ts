import { connect as connectPlain, isIP, type Socket } from "node:net";
import { type ConnectionOptions, connect as connectTls } from "node:tls";
import { ByteQueue } from "../model/byte-queue.ts";
import { EMPTY } from "../model/bytes.ts";
import { HBaseError, messageOf, SetupError } from "../model/errors.ts";
import { MAX_REPLY_BYTES } from "../model/limits.ts";
import { type Decoded, type Encodable, Reader } from "../model/protobuf.ts";
import { type Address, formatAddress } from "../model/server-name.ts";
import { HBASE_VERSION } from "../model/version.ts";
import { CellBlockReader, type CellSource, readInSlices } from "./cell-block.ts";
import { fromJavaException } from "./exceptions.ts";
import { CONNECTION_CALL_ID, KEY_VALUE_CODEC, LENGTH_BYTES, PREAMBLE } from "./framing.ts";
import { LargeFrame } from "./large-frame.ts";
import { ConnectionHeader, ResponseHeader } from "./messages/rpc.ts";
import { FrameSender, type RpcOptions, requestFrame } from "./request-frames.ts";
import type { Method } from "./service.ts";

const CONNECT_TIMEOUT_MS = 5000;
const KEEP_ALIVE_MS = 30_000;
/** Java reads a call id as a signed int. */
const CALL_ID_MASK = 0x7fff_ffff;
/** A longer reply is copied together as it arrives, and its cells are read in slices. */
const LARGE_REPLY_BYTES = 4 * 1024 * 1024;

export interface Reply<M extends Method> {
  readonly response: Decoded<M["response"]>;
  readonly cells: CellSource;
}

interface PendingCall {
  readonly method: Method;
  readonly timer: NodeJS.Timeout;
  resolve(reply: Reply<Method> | Promise<Reply<Method>>): void;
  reject(error: Error): void;
}

/**
 * One connection to one service of a server. It never retries or reconnects. Besides the server's own exceptions, a
 * call fails with ConnectException if it was never sent, with ConnectionClosedException or CallTimeoutException if it
 * may have run, and with a SetupError if TLS was refused. Only a waiting call keeps the process alive.
 */
export class RpcConnection {
  /** Whether the server has replied to anything yet. */
  answered = false;
  private readonly where: string;
  private readonly socket: Socket;
  private readonly sender: FrameSender;
  private readonly input = new ByteQueue();
  private largeFrame: LargeFrame | undefined;
  private readonly pending = new Map<number, PendingCall>();
  private readonly connectTimer: NodeJS.Timeout;
  private readonly released: Promise<void>;
  private nextCallId = 0;
  private connected = false;
  private failure: Error | undefined;

  constructor(address: Address, service: string, tls?: ConnectionOptions) {
    const { host, port } = address;
    this.where = formatAddress(address);
    this.socket = tls
      ? connectTls({ servername: isIP(host) ? undefined : host, ...tls, host, port })
      : connectPlain({ host, port });
    this.socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS).unref();
    this.sender = new FrameSender(this.socket);
    this.released = new Promise((resolve) => this.socket.once("close", () => resolve()));
    this.connectTimer = setTimeout(() => this.lose(new Error("timed out")), CONNECT_TIMEOUT_MS).unref();
    this.socket.once("connect", () => {
      this.connected = true;
      clearTimeout(this.connectTimer);
    });
    this.socket.on("data", (chunk: Buffer) => this.receive(chunk));
    this.socket.on("error", (error) => this.lose(error));
    this.socket.on("close", () => this.lose());
    this.socket.write(greeting(service));
  }

  /** Once true, every call fails: make a new connection. */
  get closed(): boolean {
    return this.failure !== undefined;
  }

  call<M extends Method>(method: M, request: Encodable<M["request"]>, options: RpcOptions): Promise<Reply<M>> {
    return new Promise((resolve, reject) => {
      if (this.failure) throw this.failure;
      const callId = this.nextCallId++ & CALL_ID_MASK;
      const frame = requestFrame(callId, method, request as object, options);
      const timer = setTimeout(() => this.expire(callId, options.timeoutMs), options.timeoutMs);
      this.pending.set(callId, { method, timer, resolve: resolve as PendingCall["resolve"], reject });
      this.sender.send(frame);
    });
  }

  /** Fails the waiting calls, and resolves when the socket is gone. */
  close(): Promise<void> {
    this.fail(new HBaseError("ConnectionClosedException", `The connection to ${this.where} was closed.`));
    return this.released;
  }

  private receive(chunk: Buffer): void {
    this.input.push(chunk);
    try {
      for (let frame = this.takeFrame(); frame; frame = this.takeFrame()) this.settle(frame);
    } catch (cause) {
      this.fail(new SetupError(`The server at ${this.where} does not speak HBase's RPC protocol.`, { cause }));
    }
  }

  /** The next reply without its length, if all of it has arrived. */
  private takeFrame(): Buffer | undefined {
    const { input } = this;
    if (this.largeFrame === undefined) {
      const length = input.peekLength();
      if (length === undefined) return undefined;
      if (length > MAX_REPLY_BYTES) throw new Error(`a reply of ${length} bytes`);
      if (input.length >= LENGTH_BYTES + length) return input.take(LENGTH_BYTES + length, LENGTH_BYTES);
      if (input.length <= LARGE_REPLY_BYTES) return undefined;
      input.take(LENGTH_BYTES);
      this.largeFrame = new LargeFrame(length);
    }
    if (!this.largeFrame.fillFrom(input)) return undefined;
    const { bytes } = this.largeFrame;
    this.largeFrame = undefined;
    return bytes;
  }

  private settle(frame: Buffer): void {
    const reader = new Reader(frame);
    const { callId = CONNECTION_CALL_ID, exception, cellBlockMeta } = ResponseHeader.readDelimited(reader);
    this.answered = true;
    const error = exception && fromJavaException(exception.exceptionClassName ?? "", exception.stackTrace ?? "");
    if (error && (callId === CONNECTION_CALL_ID || error.code === "FatalConnectionException")) {
      this.fail(error);
      return;
    }
    // A reply that comes after its call's timeout finds no one waiting.
    const call = this.pending.get(callId);
    if (call === undefined) return;
    if (error) {
      call.reject(error);
    } else {
      const response = call.method.response.readDelimited(reader);
      const block = cellBlockMeta ? frame.subarray(reader.pos) : EMPTY;
      if (block.length <= LARGE_REPLY_BYTES) call.resolve({ response, cells: new CellBlockReader(block) });
      else call.resolve(readInSlices(block).then((cells) => ({ response, cells })));
    }
    // Only now, so that a reply which cannot be read fails its call along with the connection.
    this.pending.delete(callId);
    clearTimeout(call.timer);
  }

  private expire(callId: number, timeoutMs: number): void {
    const call = this.pending.get(callId);
    this.pending.delete(callId);
    const message = `The server at ${this.where} did not answer ${call?.method.name} within ${Math.ceil(timeoutMs)} ms.`;
    call?.reject(new HBaseError("CallTimeoutException", message));
  }

  private lose(cause?: NodeJS.ErrnoException): void {
    if (!this.connected) {
      this.fail(new HBaseError("ConnectException", `No server answers at ${this.where}.`, { cause }));
    } else if (cause && "encrypted" in this.socket && !this.answered && !isSystemError(cause)) {
      const reason = "reason" in cause ? String(cause.reason) : messageOf(cause);
      this.fail(new SetupError(`TLS with the server at ${this.where} failed: ${reason.trim()}.`, { cause }));
    } else {
      const message = `The server at ${this.where} closed the connection.`;
      this.fail(new HBaseError("ConnectionClosedException", message, { cause }));
    }
  }

  private fail(error: Error): void {
    if (this.failure) return;
    this.failure = error;
    clearTimeout(this.connectTimer);
    this.socket.destroy();
    this.largeFrame = undefined;
    for (const call of this.pending.values()) {
      clearTimeout(call.timer);
      call.reject(error);
    }
    this.pending.clear();
  }
}

/** Such as ECONNRESET. The codes of TLS have underscores. */
const isSystemError = ({ code = "" }: NodeJS.ErrnoException): boolean => /^E[A-Z]+$/.test(code);

function greeting(serviceName: string): Buffer {
  const [versionMajor, versionMinor] = HBASE_VERSION.split(".").map(Number);
  const header = ConnectionHeader.encode({
    userInfo: { effectiveUser: process.env.HADOOP_USER_NAME ?? process.env.USER ?? "minke" },
    serviceName,
    cellBlockCodecClass: KEY_VALUE_CODEC,
    // Apache HBase requires every field, and picks the form of its replies by the version.
    versionInfo: {
      version: HBASE_VERSION,
      url: "",
      revision: "",
      user: "",
      date: "",
      sourceChecksum: "",
      versionMajor,
      versionMinor,
    },
  });
  const length = Buffer.alloc(LENGTH_BYTES);
  length.writeUInt32BE(header.length);
  return Buffer.concat([PREAMBLE, length, header]);
}
