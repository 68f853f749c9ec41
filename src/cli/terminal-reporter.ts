import { counted, type Reporter } from "../connector/transfer/reporter.ts";

const TERMINAL_INTERVAL_MS = 200;
const LOG_INTERVAL_MS = 5000;
/** On a terminal. A file or a pipe gets them all. */
const PROBLEMS_SHOWN = 50;
const DEFAULT_COLUMNS = 80;
const ERASE_TO_END = "\x1b[K";

/** Reports on standard error: progress as one line that is redrawn on a terminal, and else as a line now and then. */
export class TerminalReporter implements Reporter {
  private readonly isTerminal = process.stderr.isTTY === true;
  private readonly intervalMs = this.isTerminal ? TERMINAL_INTERVAL_MS : LOG_INTERVAL_MS;
  private readonly startedAt = Date.now();
  private shownAt = this.startedAt;
  private drawn = false;
  private problems = 0;

  constructor(private readonly showsProgress = true) {}

  get elapsed(): string {
    return `${((Date.now() - this.startedAt) / 1000).toFixed(1)} s`;
  }

  progress(activity: string, rows: number, fraction?: number): void {
    if (!this.showsProgress || Date.now() - this.shownAt < this.intervalMs) return;
    this.shownAt = Date.now();
    const percent = fraction ? `, ${Math.floor(100 * fraction)}%` : "";
    const text = `${activity}: ${counted(rows, "row")}${percent}, ${this.elapsed}`;
    // A line that wraps cannot be redrawn.
    const width = (process.stderr.columns || DEFAULT_COLUMNS) - 1;
    process.stderr.write(this.isTerminal ? `\r${text.slice(0, width)}${ERASE_TO_END}` : `${text}\n`);
    this.drawn = this.isTerminal;
  }

  notice(message: string): void {
    this.clear();
    process.stderr.write(`${message}\n`);
  }

  problem(line: number, message: string): void {
    if (++this.problems <= PROBLEMS_SHOWN || !this.isTerminal) this.notice(`line ${line}: ${message}`);
    else if (this.problems === PROBLEMS_SHOWN + 1) this.notice("There are more; to see them all, add 2> problems.txt.");
  }

  /** Takes the progress line away. */
  clear(): void {
    if (this.drawn) process.stderr.write(`\r${ERASE_TO_END}`);
    this.drawn = false;
  }
}
