import { setMaxListeners } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import { HBaseError, hasCode, messageOf, SetupError } from "../model/errors.ts";

const FIRST_PAUSE_MS = 5;
/** Short, since after a failover this is how late the client may notice that the region is back. */
const LONGEST_PAUSE_MS = 250;

/** The server is there and has the region, but cannot take the call now. */
const BUSY = [
  "CallDroppedException",
  "CallQueueTooBigException",
  "MultiActionResultTooLarge",
  "RegionTooBusyException",
  "RpcThrottlingException",
  "TimeoutIOException",
];
/** The call may have run, but its answer is lost. */
const UNANSWERED = ["CallTimeoutException", "ConnectionClosedException"];
/** The region or the master is somewhere else, or soon will be. */
const MISPLACED = [
  ...UNANSWERED,
  "ConnectException",
  "MasterNotRunningException",
  "MasterStoppedException",
  "NotServingRegionException",
  "PleaseHoldException",
  "RegionMovedException",
  "RegionOpeningException",
  "RegionServerAbortedException",
  "RegionServerStoppedException",
  "ServerNotRunningYetException",
  "WrongRegionException",
];
const SCANNER_LOST = [
  "LeaseException",
  "OutOfOrderScannerNextException",
  "ScannerResetException",
  "UnknownScannerException",
];

export const isUnanswered = (error: unknown): boolean => hasCode(error, ...UNANSWERED);
export const isMisplaced = (error: unknown): boolean => hasCode(error, ...MISPLACED);
export const isRetriable = (error: unknown): boolean => hasCode(error, ...BUSY, ...MISPLACED, ...SCANNER_LOST);

/** The options of a call whose caller does the retrying. */
export const ONE_ATTEMPT = { timeoutMs: 0 };

interface Patience {
  /** Zero allows a single attempt. */
  readonly timeoutMs: number;
  readonly rpcTimeoutMs: number;
  readonly signal?: AbortSignal | undefined;
}

/** The time that one call has for all its attempts. */
export class Deadline {
  /** Whether the time ran out. */
  gaveUp = false;
  private endsAt = 0;
  private failures = 0;
  private lastError: unknown;

  constructor(private readonly patience: Patience) {
    // Any number of calls may share a signal, and from the eleventh Node would warn of a leak.
    if (patience.signal) setMaxListeners(0, patience.signal);
    this.renew();
  }

  /** Starts the time afresh, after progress. */
  renew(): void {
    this.endsAt = performance.now() + this.patience.timeoutMs;
    this.failures = 0;
    this.lastError = undefined;
  }

  /** How long the next attempt may wait for its reply. */
  get attemptMs(): number {
    const { timeoutMs, rpcTimeoutMs } = this.patience;
    return timeoutMs === 0 ? rpcTimeoutMs : Math.max(1, Math.min(rpcTimeoutMs, this.endsAt - performance.now()));
  }

  async retry<T>(attempt: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await this.abortable(attempt);
      } catch (error) {
        await this.pauseAfter(error);
      }
    }
  }

  /** Waits before the next attempt, or throws if there is to be none. */
  async pauseAfter(error: unknown): Promise<void> {
    if (!isRetriable(error) || this.patience.timeoutMs === 0) throw error;
    const pauseMs = Math.min(FIRST_PAUSE_MS * 2 ** this.failures++, LONGEST_PAUSE_MS) * (0.5 + Math.random() / 2);
    const leftMs = this.endsAt - performance.now();
    // An attempt that the deadline cut short says less than the one before it.
    if (leftMs > 1 || !hasCode(error, "CallTimeoutException") || !this.lastError) this.lastError = error;
    if (pauseMs >= leftMs) throw this.expired();
    await this.abortable(() => delay(pauseMs));
  }

  /** Waits for work that others share, and so has no deadline of its own. */
  async within<T>(work: Promise<T>): Promise<T> {
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, reject) => {
      const fail = (): void => reject(new HBaseError("CallTimeoutException", "The cluster did not answer a look-up."));
      timer = setTimeout(fail, this.attemptMs);
    });
    return Promise.race([work, late]).finally(() => clearTimeout(timer));
  }

  throwIfAborted(): void {
    this.patience.signal?.throwIfAborted();
  }

  abortable<T>(work: () => Promise<T>): Promise<T> {
    const { signal } = this.patience;
    if (signal === undefined) return work();
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const abort = (): void => reject(signal.reason);
      work()
        .then(resolve, reject)
        .finally(() => signal.removeEventListener("abort", abort));
      signal.addEventListener("abort", abort);
    });
  }

  private expired(): Error {
    this.gaveUp = true;
    const cause = this.lastError;
    if (hasCode(cause, "ConnectException")) return new SetupError(messageOf(cause), { cause });
    const message = `Gave up after ${this.patience.timeoutMs} ms: ${messageOf(cause)}`;
    return new HBaseError("RetriesExhaustedException", message, { cause });
  }
}
