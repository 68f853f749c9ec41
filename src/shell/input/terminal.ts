import {
  type CompleterResult,
  clearScreenDown,
  createInterface,
  cursorTo,
  type Interface,
  moveCursor,
} from "node:readline";
import { type Readable, Writable } from "node:stream";
import { type Deferred, deferred } from "../../model/deferred.ts";
import type { Screen } from "../output/screen.ts";
import { Interrupt } from "../ruby/errors.ts";
import { HISTORY_LINES, loadHistory, remember } from "./history.ts";
import type { Input } from "./lines.ts";

interface TerminalOptions {
  readonly historyFile: string;
  readonly complete: (line: string) => Promise<CompleterResult>;
  /** Called on Ctrl-C. */
  readonly interrupt: () => void;
  /** Another stream to the same terminal, on which a server in this process may log at any moment. */
  readonly log: Writable | undefined;
}

/** Who waits for the line that is being typed. */
type Reader = Deferred<string | undefined>;

/** Lines from a person, with editing, history and completion. */
export class TerminalInput implements Input {
  private readonly editor: Interface;
  /** Lines typed or pasted while a command ran. Each is shown when its turn comes, so a paste reads as a dialogue. */
  private readonly ahead: string[] = [];
  private reader: Reader | undefined;
  private ended = false;

  constructor(
    input: Readable,
    private readonly screen: Screen,
    { historyFile, complete, interrupt, log }: TerminalOptions,
  ) {
    const echo = new Writable({
      write: (chunk, _, done) => {
        if (this.reader) screen.stream.write(chunk);
        done();
      },
    });
    this.editor = createInterface({
      input,
      output: Object.defineProperty(echo, "columns", { get: () => screen.columns }),
      terminal: true,
      history: loadHistory(historyFile),
      historySize: HISTORY_LINES,
      completer: (line: string, done: (error: null, result: CompleterResult) => void) => {
        complete(line).then(
          (result) => done(null, result),
          () => done(null, [[], line]),
        );
      },
    });
    this.editor.on("line", (line) => {
      remember(historyFile, line);
      if (this.reader) this.takeReader()?.resolve(line);
      else this.ahead.push(line);
    });
    this.editor.on("SIGINT", () => {
      this.ahead.length = 0;
      if (this.reader) this.abandonLine();
      interrupt();
    });
    this.editor.on("SIGCONT", () => this.editor.prompt(true));
    this.editor.on("close", () => {
      this.ended = true;
      if (this.reader === undefined) return;
      screen.write("\n");
      this.takeReader()?.resolve(undefined);
    });
    if (log) this.keepApartFrom(log);
  }

  async read(prompt: string): Promise<string | undefined> {
    this.screen.endLine();
    const typed = this.ahead.shift();
    if (typed !== undefined) this.screen.lines([prompt + typed]);
    if (typed !== undefined || this.ended) return typed;
    const reader: Reader = deferred();
    this.reader = reader;
    this.editor.setPrompt(prompt);
    this.editor.prompt(true);
    return reader.promise;
  }

  close(): void {
    this.ahead.length = 0;
    this.editor.close();
  }

  /** Until the editor closes, what is written to `log` appears above the line that is being typed. */
  private keepApartFrom(log: Writable): void {
    const { write } = log;
    log.write = (...args: unknown[]): boolean => this.aboveTypedLine(() => Reflect.apply(write, log, args));
    this.editor.once("close", () => {
      log.write = write;
    });
  }

  private aboveTypedLine<T>(print: () => T): T {
    const { stream } = this.screen;
    if (this.reader === undefined) {
      this.screen.endLine();
      return print();
    }
    const { rows } = this.editor.getCursorPos();
    moveCursor(stream, 0, -rows);
    cursorTo(stream, 0);
    clearScreenDown(stream);
    const result = print();
    // The editor goes up by the rows of a wrapped line before it draws that line again.
    stream.write("\n".repeat(rows));
    this.editor.prompt(true);
    return result;
  }

  private takeReader(): Reader | undefined {
    const { reader } = this;
    this.reader = undefined;
    return reader;
  }

  /** Leaves the line on the screen, and empties the editor unseen. */
  private abandonLine(): void {
    this.editor.write(null, { ctrl: true, name: "e" });
    const reader = this.takeReader();
    this.editor.write(null, { ctrl: true, name: "u" });
    reader?.reject(new Interrupt());
  }
}
