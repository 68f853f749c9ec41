import type { Socket } from "node:net";
import { CellRun } from "../../model/cell-run.ts";
import { HBaseError } from "../../model/errors.ts";
import type { Decoded, Encodable } from "../../model/protobuf.ts";
import { Slice } from "../../model/slices.ts";
import { CellBlockReader } from "../cell-block.ts";
import type { Service } from "../service.ts";
import type { Backlog } from "./backlog.ts";
import type { Peer } from "./peer.ts";

/** A result counts towards the server's backlog once it is larger than this. A scan's pages seldom are. */
const LARGE_RESULT_BYTES = 16 * 1024 * 1024;
/** A reply that takes more work than this is encoded in slices. */
const MAX_REPLY_WORK_AT_ONCE = 100_000;

/** One request, as its handler sees it besides the message. */
export class Call {
  /** The request's cell block. */
  cells = CellBlockReader.EMPTY;
  /** The reply's cell block. */
  replyCells = new CellRun();
  /** Called when those cells have been sent, so that their blocks are free. */
  onSent: (() => void) | undefined;
  /** What a handler expects the encoding of its reply's message to take, in the unit of `Slice`. */
  replyWork = 0;
  readonly slice = new Slice();
  private heldBytes = 0;

  constructor(
    readonly peer: Peer,
    /** How long the client will wait, if it said. */
    readonly timeoutMs: number | undefined,
    /** No earlier than the client sent it, so that the client's time is up before ours. */
    private readonly arrivedAtMs: number,
    private readonly socket: Socket,
    private readonly backlog: Backlog,
  ) {}

  /** No one is left to read the reply. */
  get isAbandoned(): boolean {
    return this.socket.destroyed;
  }

  /** If so, the reply's repeated fields may be any iterables. */
  get isReplyLarge(): boolean {
    return this.replyWork > MAX_REPLY_WORK_AT_ONCE;
  }

  /**
   * Throws if the client no longer waits, or if the server has no room just now for a result of this size. Clients
   * retry either error, so one that is still waiting after all loses nothing.
   */
  checkWanted(resultBytes = 0): void {
    if (this.isAbandoned || (this.timeoutMs !== undefined && performance.now() > this.arrivedAtMs + this.timeoutMs)) {
      throw new HBaseError("RegionTooBusyException", "the call was dropped, since its client's timeout has passed");
    }
    if (resultBytes <= Math.max(LARGE_RESULT_BYTES, this.heldBytes)) return;
    this.backlog.checkRoomForResult(this.heldBytes);
    this.backlog.add(resultBytes - this.heldBytes);
    this.heldBytes = resultBytes;
  }

  /** Once the reply or the error is queued. */
  end(): void {
    if (this.heldBytes > 0) this.backlog.add(-this.heldBytes);
    this.heldBytes = 0;
  }
}

/** A handler that can answer at once should: only then is its reply counted before the next request is read. */
export type Handlers<S extends Service> = {
  readonly [K in keyof S]: (
    request: Decoded<S[K]["request"]>,
    call: Call,
  ) => Encodable<S[K]["response"]> | Promise<Encodable<S[K]["response"]>>;
};
