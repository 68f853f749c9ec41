import { constants, setPriority } from "node:os";
import { type MessagePort, parentPort } from "node:worker_threads";
import { serveJobs } from "./jobs.ts";

// On Linux a priority belongs to one thread, so calls get the processor first. Elsewhere it would be the process's.
if (process.platform === "linux") {
  try {
    setPriority(constants.priority.PRIORITY_BELOW_NORMAL);
  } catch {
    // A process that runs at a lower one already may not raise it.
  }
}

serveJobs(parentPort as MessagePort, true);
