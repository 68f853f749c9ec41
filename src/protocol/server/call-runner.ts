import type { Socket } from "node:net";
import { EMPTY } from "../../model/bytes.ts";
import type { CellRun } from "../../model/cell-run.ts";
import { badRequest, HBaseError, messageOf, unsupported } from "../../model/errors.ts";
import { type Decoded, Reader } from "../../model/protobuf.ts";
import { encodeInSteps, readInSteps } from "../../model/protobuf-steps.ts";
import { runSteps, type Steps } from "../../model/slices.ts";
import { CellBlockReader } from "../cell-block.ts";
import { RequestHeader } from "../messages/rpc.ts";
import { Call } from "./call.ts";
import type { Peer } from "./peer.ts";
import type { ReplyFrames } from "./reply-frames.ts";
import type { Route, RpcServer } from "./rpc-server.ts";

/** What a call under way counts for besides its request. That of a read stands for the reply to come. */
const WRITE_WEIGHT_BYTES = 4096;
const READ_WEIGHT_BYTES = 512 * 1024;
/** A longer message is decoded in slices. */
const MAX_MESSAGE_AT_ONCE_BYTES = 1024 * 1024;
/** A reply with a longer cell block takes the way that checks its length. */
const MAX_CELLS_AT_ONCE_BYTES = 64 * 1024 * 1024;

export const queueIsFull = (): HBaseError =>
  new HBaseError("CallQueueTooBigException", "the server's queue of calls is full");

type Header = Decoded<typeof RequestHeader>;

/** A call from its arrival to its reply. */
interface Ticket {
  readonly callId: number;
  readonly route: Route;
  readonly call: Call;
  readonly startMs: number;
  readonly requestBytes: number;
}

/** Runs one connection's calls: decodes each frame, gives it to its handler, and queues the reply or the error. */
export class CallRunner {
  /** The weight of the calls that wait for their answer. */
  runningBytes = 0;
  /** No call may be run meanwhile, so that they reach their handlers in the order in which they were sent. */
  isDecoding = false;

  constructor(
    private readonly server: RpcServer,
    private readonly socket: Socket,
    private readonly peer: Peer,
    private readonly replies: ReplyFrames,
    /** Called when a reply is queued, or decoding ends, after `run` has returned. */
    private readonly onLateReply: () => void,
  ) {}

  /** Returns how long it has held the thread. Throws only if the frame has no readable header, and so cannot be answered. */
  run(frame: Buffer, arrivedAtMs: number): number {
    const startMs = performance.now();
    const reader = new Reader(frame);
    const header = RequestHeader.readDelimited(reader);
    const { callId = 0, methodName = "" } = header;
    const route = this.server.route(this.peer.service, methodName);
    if (route === undefined) {
      this.replies.addError(callId, this.noSuchCall(methodName));
    } else {
      const call = new Call(this.peer, header.timeout || undefined, arrivedAtMs, this.socket, this.server.backlog);
      this.start({ callId, route, call, startMs, requestBytes: frame.length }, header, reader);
    }
    return performance.now() - startMs;
  }

  private start(ticket: Ticket, header: Header, reader: Reader): void {
    try {
      if (this.server.runningBytes + ticket.requestBytes > this.server.options.maxQueuedBytes) throw queueIsFull();
      ticket.call.checkWanted();
      const reply = this.handle(ticket, header, reader);
      const answered =
        reply instanceof Promise ? reply.then((late) => this.answer(ticket, late)) : this.answer(ticket, reply);
      if (answered) void this.awaitAnswer(ticket, answered);
    } catch (error) {
      this.fail(ticket, error);
    }
  }

  private handle({ route, call }: Ticket, header: Header, reader: Reader): object | Promise<object> {
    const type = route.method.request;
    const blockBytes = header.cellBlockMeta?.length ?? 0;
    const { pos } = reader;
    const messageBytes = header.requestParam ? reader.uint32() : 0;
    reader.pos = pos;
    if (messageBytes <= MAX_MESSAGE_AT_ONCE_BYTES && !(this.peer.compressor && blockBytes > 0)) {
      const request = header.requestParam ? type.readDelimited(reader) : type.decode(EMPTY);
      if (blockBytes > 0) call.cells = new CellBlockReader(blockAt(reader, blockBytes));
      return route.handle(request, call);
    }
    const request = runSteps(this.decode(route, call, header, reader), call.slice, { check: () => call.checkWanted() });
    if (!(request instanceof Promise)) return route.handle(request, call);
    this.isDecoding = true;
    const readOn = (): void => {
      this.isDecoding = false;
      this.onLateReply();
    };
    return request.finally(readOn).then((decoded) => route.handle(decoded, call));
  }

  private *decode({ method }: Route, call: Call, header: Header, reader: Reader): Steps<object> {
    const request = header.requestParam
      ? yield* readInSteps(method.request, reader, call.slice)
      : method.request.decode(EMPTY);
    const block = blockAt(reader, header.cellBlockMeta?.length ?? 0);
    const { compressor } = this.peer;
    try {
      call.cells = new CellBlockReader(
        compressor && block.length > 0 ? yield* compressor.decompress(block, call.slice) : block,
      );
    } catch (error) {
      throw badRequest(`cannot decompress the cell block: ${messageOf(error)}`);
    }
    return request;
  }

  private noSuchCall(methodName: string): HBaseError {
    return this.server.isStarting
      ? new HBaseError("ServerNotRunningYetException", "this server is still starting")
      : unsupported(`the call ${this.peer.service}.${methodName} on this server`);
  }

  private async awaitAnswer(ticket: Ticket, answered: Promise<void>): Promise<void> {
    const { requestBytes } = ticket;
    const weight = requestBytes + (ticket.route.method.name === "Mutate" ? WRITE_WEIGHT_BYTES : READ_WEIGHT_BYTES);
    this.runningBytes += weight;
    this.server.runningBytes += requestBytes;
    try {
      await answered;
    } catch (error) {
      this.fail(ticket, error);
    }
    this.runningBytes -= weight;
    this.server.runningBytes -= requestBytes;
    this.onLateReply();
  }

  private answer(ticket: Ticket, reply: object): Promise<void> | undefined {
    const { callId, route, call } = ticket;
    const { replyCells } = call;
    if (call.isReplyLarge || replyCells.byteLength > (this.peer.compressor ? 0 : MAX_CELLS_AT_ONCE_BYTES)) {
      return runSteps(this.answerInSteps(ticket, reply), call.slice, { check: () => call.checkWanted() }) as
        | Promise<void>
        | undefined;
    }
    route.guard?.();
    if (this.socket.writable) this.replies.add(callId, route.method.response, reply, replyCells, call.onSent);
    this.end(ticket, false);
    return undefined;
  }

  private *answerInSteps(ticket: Ticket, reply: object): Steps<void> {
    const { callId, route, call } = ticket;
    const { compressor } = this.peer;
    const body = yield* encodeInSteps(route.method.response, reply, call.slice);
    let cells: CellRun = call.replyCells;
    if (compressor && cells.byteLength > 0) cells = yield* compressor.compress(cells, call.slice);
    route.guard?.();
    if (this.socket.writable) this.replies.addEncoded(callId, body, cells, call.onSent);
    this.end(ticket, false);
  }

  private fail(ticket: Ticket, error: unknown): void {
    const method = ticket.route.method.name;
    if (!(error instanceof HBaseError)) this.server.options.logger.error({ err: error, method }, "call failed");
    if (this.socket.writable) this.replies.addError(ticket.callId, error);
    this.end(ticket, true);
  }

  private end({ route, call, startMs }: Ticket, hasFailed: boolean): void {
    call.end();
    this.server.onCall?.(route.method.name, performance.now() - startMs, hasFailed);
  }
}

const blockAt = ({ buf, pos }: Reader, length: number): Buffer => (buf as Buffer).subarray(pos, pos + length);
