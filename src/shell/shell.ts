import { open } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import type { Readable, Writable } from "node:stream";
import type { Client } from "../client/client.ts";
import { ignore } from "../model/deferred.ts";
import { hasCode, messageOf, SetupError } from "../model/errors.ts";
import { MINKE_VERSION } from "../model/version.ts";
import { CommandError } from "./commands/command.ts";
import { complete } from "./completion.ts";
import { type Input, StreamInput } from "./input/lines.ts";
import { StatementReader } from "./input/statements.ts";
import { TerminalInput } from "./input/terminal.ts";
import { DataReport } from "./output/data-report.ts";
import { harmless } from "./output/readable.ts";
import type { Report } from "./output/report.ts";
import { Screen } from "./output/screen.ts";
import { TerminalReport } from "./output/terminal-report.ts";
import { TextReport } from "./output/text-report.ts";
import { Exit, Interrupt, RubyError } from "./ruby/errors.ts";
import { inspect } from "./ruby/inspect.ts";
import { Session } from "./session.ts";

export interface ShellOptions {
  /** A script to run in place of standard input. Its first error ends the run. */
  file?: string | undefined;
  /** The script's ARGV. */
  argv?: readonly string[];
  /** No prompts, and the first error ends the run. */
  noninteractive?: boolean | undefined;
  format?: "text" | "json" | "csv" | undefined;
  /** The default is `~/.minke_history`. */
  historyFile?: string | undefined;
  /** Ends a session on a terminal from outside. */
  stop?: Promise<void>;
  stdin?: Readable;
  stdout?: Writable;
  stderr?: Writable;
}

/** What a shell reports for a program that SIGPIPE ended. */
const CLOSED_PIPE_CODE = 141;

function reportFor(format: ShellOptions["format"], out: Screen, errors: Screen): Report {
  if (format === "json" || format === "csv") return new DataReport(format, out, errors);
  return out.isTerminal ? new TerminalReport(out, errors) : new TextReport(out, errors);
}

async function openScript(path: string): Promise<Readable> {
  try {
    const file = await open(path);
    if (!(await file.stat()).isDirectory()) return file.createReadStream();
    await file.close();
    throw new Error("it is a folder");
  } catch (cause) {
    const reason = hasCode(cause, "ENOENT") ? "there is no such file" : messageOf(cause);
    throw new SetupError(`Cannot read ${path}: ${reason}.`, { cause });
  }
}

/** Reads statements and runs them. */
class Shell {
  private readonly errors: Screen;
  private readonly report: Report;
  private readonly session: Session;
  private readonly strict: boolean;
  private readonly keyboard: Input;
  private readonly script: Input | undefined;
  private readonly statements: StatementReader;
  private statement = new AbortController();
  private outputFailure: Error | undefined;

  constructor(client: Client, options: ShellOptions, script: Readable | undefined) {
    const { stdin = process.stdin, stdout = process.stdout, stderr = process.stderr, argv = [] } = options;
    const out = new Screen(stdout);
    this.errors = new Screen(stderr);
    this.report = reportFor(options.format, out, this.errors);
    this.strict = options.noninteractive === true || script !== undefined;
    const { report, errors, strict } = this;
    this.session = new Session({ client, report, errors, strict, argv, ask: (question) => this.ask(question) });
    const { interpreter } = this.session;

    const interactive = !strict && out.isTerminal && "isTTY" in stdin && stdin.isTTY === true;
    if (interactive) out.lines([`Minke shell ${MINKE_VERSION}. Type help to begin, and exit to leave.`]);
    this.keyboard = interactive
      ? new TerminalInput(stdin, out, {
          historyFile: options.historyFile ?? join(homedir(), ".minke_history"),
          complete: (line) => complete(client, interpreter, line),
          interrupt: () => this.statement.abort(new Interrupt()),
          log: this.errors.isTerminal && stderr !== stdout ? stderr : undefined,
        })
      : new StreamInput(stdin);
    this.script = script && new StreamInput(script);
    this.statements = new StatementReader(this.script ?? this.keyboard, interpreter);

    options.stop?.then(() => {
      this.statement.abort(new Exit(0));
      this.keyboard.close();
    });
    stderr.on("error", ignore);
    stdout.on("error", (error) => {
      this.outputFailure ??= error;
      this.statement.abort(new Interrupt());
    });
  }

  async run(): Promise<number> {
    try {
      for (;;) {
        const code = await this.step();
        if (hasCode(this.outputFailure, "EPIPE", "ECONNRESET")) return CLOSED_PIPE_CODE;
        if (this.outputFailure) throw new SetupError(`Cannot write the output: ${this.outputFailure.message}.`);
        // At a prompt, the user has seen the error.
        if (code === 0 && this.report.hidesFailure && !(this.keyboard instanceof TerminalInput)) return 1;
        if (code !== undefined) return code;
      }
    } finally {
      this.report.out.clearStatus();
      this.script?.close();
      this.keyboard.close();
    }
  }

  /** Runs one statement, and gives an exit code if it was the last. */
  private async step(): Promise<number | undefined> {
    try {
      const next = await this.statements.next();
      if (next === undefined || this.outputFailure) return 0;
      this.statement = new AbortController();
      const value = await this.session.interpreter.run(next.program, next.source, this.statement.signal);
      if (value !== null) this.report.aside(`=> ${inspect(value)}`);
      return undefined;
    } catch (error) {
      if (error instanceof Exit) return error.code;
      if (error instanceof RubyError || error instanceof RangeError) return this.fail(error);
      if (!(error instanceof Interrupt)) throw error;
      this.report.out.write("^C\n");
      return undefined;
    }
  }

  /** Reports a fault, and gives an exit code if it ends the run. */
  private fail(error: Error & { line?: number | undefined }): number | undefined {
    const text = `ERROR: ${error.line === undefined ? "" : `line ${error.line}: `}${error.message}`;
    if (!this.strict) {
      this.report.error(text);
      return undefined;
    }
    this.errors.lines([harmless(text)]);
    const hint = error.cause instanceof CommandError ? error.cause.hint : undefined;
    if (hint !== undefined) this.errors.lines([harmless(`Hint: ${hint}`)]);
    return 1;
  }

  /** As in HBase's shell, the answer comes from standard input also while a file runs. */
  private ask(question: string): Promise<string | undefined> {
    if (!(this.keyboard instanceof TerminalInput)) this.report.say(question);
    return this.script ? this.keyboard.read("") : this.statements.line(`${question} `);
  }
}

/** Runs a session to its end, and resolves to the exit code. The client stays open. */
export async function runShell(client: Client, options: ShellOptions = {}): Promise<number> {
  return new Shell(client, options, options.file === undefined ? undefined : await openScript(options.file)).run();
}
