// Typed lines, kept from one session to the next. They are a convenience, so a file that fails is no error.
import { appendFileSync, readFileSync, writeFileSync } from "node:fs";

export const HISTORY_LINES = 1000;

/** Newest first. */
export function loadHistory(file: string): string[] {
  try {
    const lines = readFileSync(file, "utf8").split("\n").filter(Boolean);
    if (lines.length > 2 * HISTORY_LINES) writeFileSync(file, `${lines.slice(-HISTORY_LINES).join("\n")}\n`);
    return lines.slice(-HISTORY_LINES).reverse();
  } catch {
    return [];
  }
}

export function remember(file: string, line: string): void {
  try {
    if (line.trim() !== "") appendFileSync(file, `${line}\n`, { mode: 0o600 });
  } catch {
    // The line is still in this session's history.
  }
}
