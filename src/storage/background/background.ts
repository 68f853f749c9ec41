import { type Deferred, deferred } from "../../model/deferred.ts";
import { TaskQueue } from "../../model/task-queue.ts";
import { DamageError } from "../damage.ts";
import type { Failure, Jobs, Reply, Request } from "./jobs.ts";
import type { Pace } from "./pace.ts";
import { startThread, type Thread } from "./start-thread.ts";

/** After this long without a job the thread ends, which gives its memory back. */
const IDLE_MS = 30_000;

/** Runs compactions, indexing and checks on one other thread, which is started by the first of them. */
export class Background {
  /** One job of each kind runs at a time, so that hours of a large compaction do not hold up the small ones. */
  readonly lanes = { small: new TaskQueue(), large: new TaskQueue(), index: new TaskQueue() };
  private thread: Thread | undefined;
  private readonly waiting = new Map<number, Deferred<unknown>>();
  private idleTimer: NodeJS.Timeout | undefined;
  private lastId = 0;

  constructor(
    private readonly location: string,
    readonly pace: Pace,
  ) {}

  /** Once `signal` is aborted the job stops soon, and rejects unless it has just finished. */
  async run<Name extends keyof Jobs>(
    name: Name,
    order: Parameters<Jobs[Name]>[0],
    signal: AbortSignal,
  ): Promise<Awaited<ReturnType<Jobs[Name]>>> {
    signal.throwIfAborted();
    clearTimeout(this.idleTimer);
    const thread = this.thread ?? this.start();
    const id = ++this.lastId;
    const done = deferred<unknown>();
    const abort = (): void => thread.postMessage({ id } satisfies Request);
    this.waiting.set(id, done);
    signal.addEventListener("abort", abort);
    thread.ref();
    this.pace.start();
    try {
      thread.postMessage({ id, job: { name, order, location: this.location, pace: this.pace.flag } } satisfies Request);
      return (await done.promise) as Awaited<ReturnType<Jobs[Name]>>;
    } finally {
      signal.removeEventListener("abort", abort);
      this.waiting.delete(id);
      if (this.waiting.size === 0) {
        thread.unref();
        this.pace.stop();
        this.idleTimer = setTimeout(() => void this.close(), IDLE_MS).unref();
      }
    }
  }

  /** Only while no job runs. */
  async close(): Promise<void> {
    clearTimeout(this.idleTimer);
    const { thread } = this;
    this.thread = undefined;
    await thread?.terminate();
  }

  private start(): Thread {
    const thread = startThread();
    const fail = (error: Error): void => {
      if (this.thread !== thread) return;
      this.thread = undefined;
      for (const job of this.waiting.values()) job.reject(error);
    };
    thread.on("message", ({ id, result, failure }: Reply) => {
      if (failure) this.waiting.get(id)?.reject(errorOf(failure));
      else this.waiting.get(id)?.resolve(result);
    });
    thread.on("error", fail);
    thread.on("exit", () => fail(new Error("the background thread has ended")));
    this.thread = thread;
    return thread;
  }
}

const errorOf = ({ message, code, damage }: Failure): Error =>
  damage ? new DamageError(damage.file, damage.detail) : Object.assign(new Error(message), { code });
