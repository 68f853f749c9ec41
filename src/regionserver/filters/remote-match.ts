import { Worker } from "node:worker_threads";
import { badRequest, messageOf } from "../../model/errors.ts";
import type { RegexProgram } from "../../model/java-regex.ts";

// A search takes time in step with the lengths of the value and the pattern together, which can come to hours, and the
// engine cannot pause. So a long one runs on another thread, which is ended once no one asks for the outcome.

const MAX_THREADS = 4;
const POLL_MS = 100;
const GIVE_UP_MS = 2000;
const IDLE_MS = 5000;

const queued = new Set<RemoteMatch>();
const idle = new Set<MatchThread>();
let threadCount = 0;

/** One search for a pattern in one text. */
export class RemoteMatch {
  outcome: boolean | Error | undefined;
  thread: MatchThread | undefined;
  wake: (() => void) | undefined;
  private readonly giveUpTimer = setTimeout(() => this.giveUp(), GIVE_UP_MS).unref();

  constructor(
    readonly program: RegexProgram,
    readonly text: () => string,
  ) {}

  /** The outcome, or else when to ask again. A search that was given up starts afresh. */
  poll(): boolean | Promise<void> {
    if (this.outcome !== undefined) clearTimeout(this.giveUpTimer);
    if (this.outcome instanceof Error) throw this.outcome;
    if (this.outcome !== undefined) return this.outcome;
    this.giveUpTimer.refresh();
    if (this.thread === undefined) queued.add(this);
    dispatch();
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, POLL_MS);
      this.wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  private giveUp(): void {
    queued.delete(this);
    this.thread?.end();
  }
}

function dispatch(): void {
  for (const match of queued) {
    const [free] = idle;
    if (free === undefined && threadCount >= MAX_THREADS) return;
    queued.delete(match);
    (free ?? new MatchThread()).run(match);
  }
}

class MatchThread {
  private readonly worker = new Worker(new URL("./match-worker.js", import.meta.url), { execArgv: [] });
  private readonly idleTimer = setTimeout(() => idle.has(this) && this.end(), IDLE_MS).unref();
  private match: RemoteMatch | undefined;
  private isEnded = false;

  constructor() {
    threadCount++;
    this.worker.on("message", (isFound: boolean) => {
      if (this.isEnded) return;
      this.release(isFound);
      idle.add(this);
      this.idleTimer.refresh();
      dispatch();
    });
    this.worker.on("error", (error) => this.end(badRequest(`cannot match a regular expression: ${messageOf(error)}`)));
    this.worker.unref();
  }

  run(match: RemoteMatch): void {
    idle.delete(this);
    this.match = match;
    match.thread = this;
    this.worker.postMessage({ program: match.program, text: match.text() });
  }

  end(failure?: Error): void {
    if (this.isEnded) return;
    this.isEnded = true;
    threadCount--;
    idle.delete(this);
    this.release(failure);
    void this.worker.terminate();
    dispatch();
  }

  private release(outcome: RemoteMatch["outcome"]): void {
    const { match } = this;
    if (match === undefined) return;
    this.match = undefined;
    match.thread = undefined;
    match.outcome = outcome;
    match.wake?.();
  }
}
