import { ignore } from "../model/deferred.ts";
import { createLogger } from "../server/logger.ts";
import type { ServerFlags } from "./server-options.ts";
import { STOP_SIGNALS } from "./signals.ts";

const PARENT_CHECK_MS = 200;
/** Read at once, since the parent may be gone by the time that the server is ready. */
const PARENT_PID = process.ppid;

/** Prints the Ready line, or with `--json` the same as one object. */
export function announce(
  flags: Pick<ServerFlags, "json">,
  description: Record<string, string>,
  extra: object = {},
): void {
  const parts = Object.entries(description).map(([name, value]) => `${name} ${value}`);
  console.log(
    flags.json ? JSON.stringify({ ...description, ...extra, pid: process.pid }) : `Ready: ${parts.join(", ")}`,
  );
}

/**
 * Resolves when the process is asked to stop. Call it before starting the server, so that an early signal also ends in
 * a clean stop. A second SIGINT or SIGTERM ends the process at once, which loses nothing either.
 */
export function stopRequested(flags: Pick<ServerFlags, "exitWithParent" | "logLevel">): Promise<void> {
  // A reader of our output that has gone away is no reason to stop serving.
  process.stdout.on("error", ignore);
  const logger = createLogger(flags.logLevel);
  return new Promise((resolve) => {
    for (const signal of STOP_SIGNALS) process.once(signal, () => resolve());
    // This listener stays, because a closing terminal may send the signal twice.
    process.on("SIGHUP", () => {
      if (STOP_SIGNALS.includes("SIGHUP")) logger.warn({}, "Stopping on SIGHUP; use nohup to outlive the terminal");
      else logger.info({}, "Ignoring SIGHUP; SIGTERM stops the server");
    });
    if (flags.exitWithParent) setInterval(() => process.ppid !== PARENT_PID && resolve(), PARENT_CHECK_MS).unref();
  });
}
