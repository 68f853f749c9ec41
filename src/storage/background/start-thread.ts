import { Worker } from "node:worker_threads";

export type Thread = Pick<Worker, "postMessage" | "on" | "ref" | "unref" | "terminate">;

/** Without the process's own flags, some of which no thread may have. A small young generation keeps its memory low. */
export const startThread = (): Thread =>
  new Worker(new URL("./thread-main.js", import.meta.url), {
    execArgv: [],
    resourceLimits: { maxYoungGenerationSizeMb: 8 },
  });
