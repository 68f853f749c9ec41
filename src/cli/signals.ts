import { closeSync } from "node:fs";
import { isatty } from "node:tty";
import { ignore } from "../model/deferred.ts";

// `nohup` has a command ignore SIGHUP, but Node undoes that as it starts, and keeps no trace of it. What can still be
// seen is the other thing that `nohup` does: it takes both outputs away from the terminal.

/** Read at once, since a terminal that has closed no longer answers as one. */
const TERMINALS = [0, 1, 2].filter(isatty);
const WRITES_TO_TERMINAL = TERMINALS.includes(1) || TERMINALS.includes(2);

/** The signals that end this process. */
export const STOP_SIGNALS: readonly NodeJS.Signals[] = WRITES_TO_TERMINAL
  ? ["SIGINT", "SIGTERM", "SIGHUP"]
  : ["SIGINT", "SIGTERM"];

/** Lets a command whose output goes elsewhere outlive its terminal, and any command the reader of its messages. */
export function outliveTerminal(): void {
  if (!WRITES_TO_TERMINAL) process.on("SIGHUP", ignore);
  process.stderr.on("error", ignore);
  // As it exits, Node restores the settings of the terminals that it still has open, and aborts if one has gone.
  process.on("exit", () => {
    for (const descriptor of TERMINALS) if (!isatty(descriptor)) closeSync(descriptor);
  });
}
