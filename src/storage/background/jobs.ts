import type { MessagePort } from "node:worker_threads";
import { Folder } from "../../files/folder.ts";
import { ignore } from "../../model/deferred.ts";
import { messageOf } from "../../model/errors.ts";
import { checkFile, compact } from "../compaction/compaction-job.ts";
import { DamageError } from "../damage.ts";
import { convertRows } from "../format-1/convert-job.ts";
import { checkIndex, extendIndex } from "../index/index-job.ts";
import { IndexCache } from "../row-files/index-cache.ts";
import { OpenFiles } from "../row-files/open-files.ts";
import { ReadTimer } from "../row-files/read-timer.ts";
import type { JobContext } from "./job-context.ts";
import { restingBy } from "./pace.ts";

const JOBS = { compact, checkFile, extendIndex, checkIndex, convertRows };
export type Jobs = typeof JOBS;

/** Jobs go through their files once, so they need only the indexes of the groups that they are in. */
const CACHE_BYTES = 4 * 1024 * 1024;

/** Without a job, it asks for the one with this id to stop. */
export interface Request {
  readonly id: number;
  readonly job?: {
    readonly name: keyof Jobs;
    readonly order: unknown;
    readonly location: string;
    readonly pace: Int32Array;
  };
}

export interface Failure {
  readonly message: string;
  readonly code: string | undefined;
  readonly damage: { readonly file: string; readonly detail: string } | undefined;
}

export interface Reply {
  readonly id: number;
  readonly result?: unknown;
  readonly failure?: Failure;
}

/** The background thread's side. Jobs run side by side, and take turns whenever one waits. */
export function serveJobs(port: MessagePort, hasOwnThread = false): void {
  const running = new Map<number, AbortController>();
  const shared = { cache: new IndexCache(CACHE_BYTES), timer: new ReadTimer(), onDamage: ignore };
  port.on("message", async ({ id, job }: Request) => {
    if (job === undefined) return running.get(id)?.abort();
    const controller = new AbortController();
    running.set(id, controller);
    try {
      const openFiles = new OpenFiles({ ...shared, files: new Folder(job.location, hasOwnThread) });
      const run = JOBS[job.name] as (order: unknown, context: JobContext) => Promise<unknown>;
      const context = { openFiles, signal: controller.signal, rest: restingBy(job.pace) };
      port.postMessage({ id, result: await run(job.order, context) } satisfies Reply);
    } catch (error) {
      const damage = error instanceof DamageError ? { file: error.file, detail: error.detail } : undefined;
      const failure = { message: messageOf(error), code: (error as NodeJS.ErrnoException).code, damage };
      port.postMessage({ id, failure } satisfies Reply);
    } finally {
      running.delete(id);
    }
  });
}
