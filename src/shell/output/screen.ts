import { clearLine, cursorTo } from "node:readline";
import type { Writable } from "node:stream";
import { WriteStream } from "node:tty";
import { bytesOf, isValidText } from "../ruby/text.ts";

const STYLES = { bold: 1, dim: 2, red: 31, yellow: 33 } as const;
export type Style = keyof typeof STYLES;

/** One stream of output, which may be a terminal. */
export class Screen {
  readonly isTerminal: boolean;
  private readonly colours: boolean;
  private statusShown = false;
  private atLineStart = true;

  constructor(readonly stream: Writable) {
    this.isTerminal = "isTTY" in stream && stream.isTTY === true;
    this.colours = stream instanceof WriteStream && stream.hasColors();
  }

  get columns(): number {
    return ("columns" in this.stream && Number(this.stream.columns)) || 80;
  }

  styled(style: Style, text: string): string {
    return this.colours ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
  }

  write(text: string): void {
    this.clearStatus();
    if (text === "" || !this.stream.writable) return;
    this.atLineStart = text.endsWith("\n");
    this.stream.write(isValidText(text) ? text : bytesOf(text));
  }

  lines(lines: readonly string[]): void {
    this.write(lines.map((line) => `${line}\n`).join(""));
  }

  /** Ends a line that `print` left open, which a prompt would otherwise overwrite. */
  endLine(): void {
    this.write(this.atLineStart ? "" : "\n");
  }

  /** On a terminal, shows a line that the next output replaces. */
  status(text: string): void {
    if (!this.isTerminal) return;
    this.endLine();
    this.stream.write(this.styled("dim", text.slice(0, this.columns - 1)));
    this.statusShown = true;
  }

  clearStatus(): void {
    if (!this.statusShown) return;
    this.statusShown = false;
    cursorTo(this.stream, 0);
    clearLine(this.stream, 0);
  }

  /** Resolves when the reader has caught up, or has gone. */
  async drained(): Promise<void> {
    const { stream } = this;
    if (!stream.writableNeedDrain) return;
    await new Promise<void>((resolve) => {
      const done = (): void => {
        stream.off("drain", done).off("close", done).off("error", done);
        resolve();
      };
      stream.on("drain", done).on("close", done).on("error", done);
    });
  }
}
