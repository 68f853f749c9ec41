import type { Socket } from "node:net";
import { CellRun } from "../../model/cell-run.ts";
import { badRequest, HBaseError, messageOf, unsupported } from "../../model/errors.ts";
import { type Decoded, Reader } from "../../model/protobuf.ts";
import { CellBlockReader } from "../cell-block.ts";
import { RequestHeader } from "../messages/rpc.ts";
import { Call } from "./call.ts";
import type { Peer } from "./peer.ts";
import type { ReplyFrames } from "./reply-frames.ts";
import type { Route, RpcServer } from "./rpc-server.ts";

/** What a call under way counts for besides its request. That of a read stands for the reply to come. */
const WRITE_WEIGHT_BYTES = 4096;
const READ_WEIGHT_BYTES = 512 * 1024;

/** A call from its arrival to its reply. */
interface Ticket {
  readonly callId: number;
  readonly route: Route;
  readonly startMs: number;
}

/** Runs one connection's calls: decodes each frame, gives it to its handler, and queues the reply or the error. */
export class CallRunner {
  /** The weight of the calls that wait for their answer. */
  runningBytes = 0;

  constructor(
    private readonly server: RpcServer,
    private readonly socket: Socket,
    private readonly peer: Peer,
    private readonly replies: ReplyFrames,
    /** Called when a reply is queued after `run` has returned. */
    private readonly onLateReply: () => void,
  ) {}

  /** Throws only if the frame has no readable header, and so cannot be answered. */
  run(frame: Buffer): void {
    const reader = new Reader(frame);
    const header = RequestHeader.readDelimited(reader);
    const { callId = 0, methodName = "" } = header;
    const route = this.server.route(this.peer.service, methodName);
    if (route === undefined) {
      this.replies.addError(callId, this.noSuchCall(methodName));
      return;
    }
    const ticket = { callId, route, startMs: performance.now() };
    try {
      if (this.server.runningBytes + frame.length > this.server.options.maxQueuedBytes) {
        throw new HBaseError("CallQueueTooBigException", "the server's queue of calls is full");
      }
      const type = route.method.request;
      const request = header.requestParam ? type.readDelimited(reader) : type.decode(frame.subarray(0, 0));
      const cells = this.cellBlock(header, frame, reader.pos);
      const call = new Call(this.peer, cells, header.timeout || undefined, this.socket);
      const reply = route.handle(request, call);
      if (reply instanceof Promise) void this.answerLater(ticket, call, reply, frame.length);
      else this.answer(ticket, call, reply);
    } catch (error) {
      this.fail(ticket, error);
    }
  }

  private noSuchCall(methodName: string): HBaseError {
    return this.server.isStarting
      ? new HBaseError("ServerNotRunningYetException", "this server is still starting")
      : unsupported(`the call ${this.peer.service}.${methodName} on this server`);
  }

  private cellBlock(header: Decoded<typeof RequestHeader>, frame: Buffer, start: number): CellBlockReader {
    const length = header.cellBlockMeta?.length ?? 0;
    if (length === 0) return CellBlockReader.EMPTY;
    const block = frame.subarray(start, start + length);
    try {
      return new CellBlockReader(this.peer.compressor?.decompress(block) ?? block);
    } catch (error) {
      throw badRequest(`cannot decompress the cell block: ${messageOf(error)}`);
    }
  }

  private async answerLater(ticket: Ticket, call: Call, reply: Promise<object>, requestBytes: number): Promise<void> {
    const weight = requestBytes + (ticket.route.method.name === "Mutate" ? WRITE_WEIGHT_BYTES : READ_WEIGHT_BYTES);
    this.runningBytes += weight;
    this.server.runningBytes += requestBytes;
    try {
      this.answer(ticket, call, await reply);
    } catch (error) {
      this.fail(ticket, error);
    }
    this.runningBytes -= weight;
    this.server.runningBytes -= requestBytes;
    this.onLateReply();
  }

  private answer({ callId, route, startMs }: Ticket, call: Call, reply: object): void {
    route.guard?.();
    if (this.socket.writable) {
      this.replies.add(callId, route.method.response, reply, this.compressed(call.replyCells), call.onCopied);
    }
    this.server.onCall?.(route.method.name, performance.now() - startMs, false);
  }

  private fail({ callId, route, startMs }: Ticket, error: unknown): void {
    const method = route.method.name;
    if (!(error instanceof HBaseError)) this.server.options.logger.error({ err: error, method }, "call failed");
    if (this.socket.writable) this.replies.addError(callId, error);
    this.server.onCall?.(method, performance.now() - startMs, true);
  }

  private compressed(cells: CellRun): CellRun {
    const { compressor } = this.peer;
    if (compressor === undefined || cells.count === 0) return cells;
    const bytes = compressor.compress(cells.toBuffer());
    const block = new CellRun();
    block.addRange(bytes, 0, bytes.length, cells.count);
    return block;
  }
}
