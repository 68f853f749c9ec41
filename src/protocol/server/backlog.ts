import { HBaseError } from "../../model/errors.ts";
import type { Logger } from "../../model/logger.ts";

/** A client that has sent or read nothing for this long, though it could have, is taken to be stuck. */
const STUCK_MS = 10_000;
const SWEEP_MS = 1000;

/** A connection, as one that holds memory. */
export interface Holder {
  readonly bufferedBytes: number;
  /** Since when it has waited for its client, if it does. */
  readonly waitingSinceMs: number | undefined;
  drop(): void;
}

/**
 * Half-sent requests, unread replies and large results in the making share one limit. Past it, new large requests and
 * results are refused with an error that clients retry, and stuck clients are dropped. One that makes progress never is.
 */
export class Backlog {
  private bytes = 0;
  private sweeper: NodeJS.Timeout | undefined;

  constructor(
    private readonly limitBytes: number,
    private readonly holders: ReadonlySet<Holder>,
    private readonly logger: Logger,
  ) {}

  get isOverLimit(): boolean {
    return this.bytes > this.limitBytes;
  }

  add(changeBytes: number): void {
    this.bytes += changeBytes;
    if (this.isOverLimit) this.sweeper ??= setTimeout(() => this.sweep(), SWEEP_MS).unref();
  }

  /** A result that holds `ownBytes` may grow to any size while the rest is within the limit, so one always gets through. */
  checkRoomForResult(ownBytes: number): void {
    if (this.bytes - ownBytes <= this.limitBytes) return;
    throw new HBaseError("RegionTooBusyException", "the server has no room for another large result just now");
  }

  /** The connection that holds the most is left out of the sum, and may go on, so one always gets through. */
  hasRoomForRequest(holder: Holder): boolean {
    if (!this.isOverLimit) return true;
    let mostBytes = 0;
    for (const { bufferedBytes } of this.holders) mostBytes = Math.max(mostBytes, bufferedBytes);
    return holder.bufferedBytes === mostBytes || this.bytes - mostBytes <= this.limitBytes;
  }

  private sweep(): void {
    const stuckBeforeMs = performance.now() - STUCK_MS;
    const stuck = [...this.holders].filter(
      ({ waitingSinceMs = Number.POSITIVE_INFINITY }) => waitingSinceMs < stuckBeforeMs,
    );
    for (const holder of stuck.sort((a, b) => b.bufferedBytes - a.bufferedBytes)) {
      if (!this.isOverLimit) break;
      this.logger.warn(
        { bytes: holder.bufferedBytes },
        "dropped a connection whose client has stopped sending or reading",
      );
      holder.drop();
    }
    this.sweeper = undefined;
    this.add(0);
  }
}
