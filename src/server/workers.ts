import { fork } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import type { MemoryCoordinator } from "../coordination/memory-coordinator.ts";
import { relaySession } from "../coordination/relayed-session.ts";
import { deferred, ignore } from "../model/deferred.ts";
import { messageOf, SetupError } from "../model/errors.ts";
import { parseAddress } from "../model/server-name.ts";
import type { LogLevel } from "./logger.ts";
import { MIN_MEMORY_BYTES, type ServerSettings } from "./settings.ts";
import type { FromWorker, ToWorker, WorkerOrder } from "./worker-messages.ts";

const MAX_WORKERS = 256;
/** A worker that dies soon after its start waits twice as long each time, up to the second figure. */
const FIRST_RESTART_MS = 100;
const MAX_RESTART_MS = 10_000;

export interface WorkerOptions {
  readonly count: number;
  /** The RPC port of the first; the others follow it. 0 for free ones. */
  readonly firstPort: number;
  readonly logLevel: LogLevel;
}

export function checkWorkers({ count, firstPort }: WorkerOptions, { memoryBytes }: ServerSettings): void {
  if (!Number.isInteger(count) || count < 1 || count > MAX_WORKERS)
    throw new SetupError(`--workers must be a whole number from 1 to ${MAX_WORKERS}.`);
  if (memoryBytes < count * MIN_MEMORY_BYTES)
    throw new SetupError(
      `${count} workers share --memory, so it must be at least ${(count * MIN_MEMORY_BYTES) / 2 ** 20}M.`,
    );
  if (firstPort + count > 65_536) throw new SetupError(`--worker-port leaves no room for ${count} ports.`);
}

/** The region servers of a standalone store, each in a process of its own. One that dies is started again. */
export class Workers {
  private readonly stopping = new AbortController();
  private readonly lives: Promise<void>[] = [];

  constructor(
    private readonly coordinator: MemoryCoordinator,
    private readonly settings: ServerSettings,
  ) {}

  /** Resolves once all have joined. `close` must be called even if it fails. */
  async start({ count, firstPort, logLevel }: WorkerOptions, data: string): Promise<void> {
    const { host, tls, insecure, allowHosts, slowCallMs, durability, advertise } = this.settings;
    const shared = { host, tls, insecure, allowHosts, slowCallMs, durability };
    const memoryBytes = this.settings.memoryBytes / count;
    // A port in it is the master's.
    const ownName = advertise === undefined ? undefined : bracketed(parseAddress(advertise, 1).host);
    const starts = Array.from({ length: count }, (_, index) => {
      const settings = { ...shared, memoryBytes, advertise: ownName, rpcPort: firstPort && firstPort + index };
      const ready = deferred();
      this.lives.push(this.keepRunning({ settings, logLevel, data }, ready.resolve).catch(ready.reject));
      return ready.promise;
    });
    await Promise.all(starts);
  }

  /** Stop the master first, or it would move each worker's regions to the others. */
  async close(): Promise<void> {
    this.stopping.abort();
    await Promise.all(this.lives);
  }

  /** Throws only if the first start fails. */
  private async keepRunning(order: WorkerOrder, onReady: () => void): Promise<void> {
    const { signal } = this.stopping;
    let hasServed = false;
    for (let pauseMs = FIRST_RESTART_MS; !signal.aborted; pauseMs = Math.min(2 * pauseMs, MAX_RESTART_MS)) {
      const startMs = performance.now();
      const cause = await this.runOnce(order, () => {
        hasServed = true;
        onReady();
      });
      if (signal.aborted) return;
      if (!hasServed) throw new SetupError(cause.replace("--rpc-port", "--worker-port"));
      this.settings.logger.warn({ cause }, "a worker has ended; starting another");
      if (performance.now() - startMs > MAX_RESTART_MS) pauseMs = FIRST_RESTART_MS;
      await sleep(pauseMs, undefined, { signal }).catch(ignore);
    }
  }

  /** Resolves to why the process has ended. Its session ends only then, which is all the fencing that it needs. */
  private async runOnce(order: WorkerOrder, onReady: () => void): Promise<string> {
    const { signal } = this.stopping;
    const child = fork(new URL("./worker-main.js", import.meta.url), {
      execArgv: [],
      serialization: "advanced",
      stdio: ["ignore", "ignore", "inherit", "ipc"],
    });
    const ended = deferred<string>();
    let failure: string | undefined;
    child.on(
      "error",
      (error) => child.pid === undefined && ended.resolve(`Cannot start a worker: ${messageOf(error)}.`),
    );
    child.once("close", (code, killer) =>
      ended.resolve(failure ?? `A worker ended with ${killer ?? `the code ${code}`}.`),
    );

    const send = (message: ToWorker): void => void (child.connected && child.send(message, ignore));
    const stop = (): void => send({ stop: true });
    const session = await this.coordinator.openSession(() => child.kill("SIGKILL"));
    const relay = relaySession(session, (reply) => send({ session: reply }));
    child.on("message", (message: FromWorker) => {
      if ("session" in message) relay(message.session);
      else if ("failure" in message) failure = message.failure;
      else onReady();
    });
    send({ start: order });
    if (signal.aborted) stop();
    signal.addEventListener("abort", stop);
    try {
      return await ended.promise;
    } finally {
      signal.removeEventListener("abort", stop);
      await session.close();
    }
  }
}

const bracketed = (host: string): string => (host.includes(":") ? `[${host}]` : host);
