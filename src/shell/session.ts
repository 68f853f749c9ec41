import { setImmediate as nextTurn } from "node:timers/promises";
import type { Client } from "../client/client.ts";
import { messageOf } from "../model/errors.ts";
import { COMMANDS, CONSTANTS, refusalOf, UNSUPPORTED } from "./commands/catalog.ts";
import { type Command, CommandError, type Context } from "./commands/command.ts";
import { explain } from "./commands/explanations.ts";
import { helpText, usageOf } from "./help.ts";
import { installJava } from "./java/names.ts";
import type { Report } from "./output/report.ts";
import type { Screen } from "./output/screen.ts";
import { Arguments, arityProblem } from "./ruby/arguments.ts";
import { RubyError } from "./ruby/errors.ts";
import { toText } from "./ruby/inspect.ts";
import { Interpreter } from "./ruby/interpreter.ts";
import { installKernel } from "./ruby/kernel.ts";
import type { Native, Value } from "./ruby/values.ts";
import { TableReference } from "./table-reference.ts";

/** A terminal's writes block, so a long listing must stop this often to see Ctrl-C. */
const TURN_INTERVAL_MS = 50;

interface SessionOptions {
  readonly client: Client;
  readonly report: Report;
  readonly errors: Screen;
  /** Whether a failed command raises an error. Otherwise it is reported, and gives nil. */
  readonly strict: boolean;
  readonly argv: readonly string[];
  /** The answer to a question; undefined if the input has ended. */
  readonly ask: (question: string) => Promise<string | undefined>;
}

/** Rejects as soon as the signal is aborted, for the calls that cannot be called off. */
function untilAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    signal.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

/** A Ruby interpreter that knows HBase's commands. */
export class Session {
  readonly interpreter = new Interpreter();
  private nextTurnAtMs = 0;

  constructor(private readonly options: SessionOptions) {
    const { interpreter } = this;
    const { functions, globals } = interpreter;
    const { report, errors, argv } = options;
    const print = (text: string): Promise<void> => {
      report.out.write(text);
      return this.pace();
    };
    installKernel(interpreter, { print, warn: (text) => errors.write(text) }, argv);
    installJava(interpreter);
    for (const [name, value] of CONSTANTS) globals.set(name, value);
    for (const [name, command] of COMMANDS) functions.set(name, (args) => this.runCommand(name, command, args.rest()));
    for (const name of UNSUPPORTED.keys()) interpreter.refusals.set(name, refusalOf(name));
    functions
      .set("help", this.help(undefined))
      .set("table_help", this.help("table_help"))
      .set("tools", this.help("tools"));
  }

  private help(fallback: string | undefined): Native {
    return (args) => {
      const { report } = this.options;
      const topic = args.more ? args.any() : fallback;
      // `help scan` has run scan, and got its result.
      if (topic === null || Array.isArray(topic)) report.hint("Put the command's name in quotes, as in help 'scan'.");
      else report.say(helpText(topic === undefined ? undefined : toText(topic)));
      return null;
    };
  }

  private async pace(): Promise<void> {
    const { out } = this.options.report;
    if (out.stream.writableNeedDrain) await out.drained();
    if (performance.now() < this.nextTurnAtMs) return;
    await nextTurn();
    this.nextTurnAtMs = performance.now() + TURN_INTERVAL_MS;
  }

  private reference(table: string): TableReference {
    const families = async (): Promise<Value> => {
      const schema = await this.options.client.admin.describeTable(table).catch((error) => {
        throw new RubyError("RuntimeError", messageOf(error));
      });
      return schema.families.map(({ name }) => `${name}:`).sort();
    };
    return new TableReference(table, this.runCommand.bind(this), {
      help: this.help("table_help"),
      get_all_columns: families,
    });
  }

  private context(): Context {
    const { client, report, ask } = this.options;
    return {
      client,
      admin: client.admin,
      report,
      signal: this.interpreter.signal,
      pace: () => this.pace(),
      reference: (table) => this.reference(table),
      async confirm(question) {
        const answer = await ask(question);
        if (answer === undefined || !/^\s*(y|yes|n|no|)\s*$/i.test(answer)) {
          throw new CommandError(
            "The answer must be y or n, so nothing was changed",
            "Give the answer as the next line of standard input.",
          );
        }
        return /y/i.test(answer);
      },
    };
  }

  private async runCommand(name: string, command: Command, values: Value[]): Promise<Value> {
    const { report, strict } = this.options;
    const context = this.context();
    const startMs = performance.now();
    try {
      const given = values.map((value) => (value instanceof TableReference ? value.table : value));
      const outcome = await untilAborted(attempt(context, name, command, given), context.signal);
      context.signal.throwIfAborted();
      if (!(outcome instanceof CommandError)) return outcome;
      if (strict) throw new RubyError("RuntimeError", outcome.message, { cause: outcome });
      report.error(`\nERROR: ${outcome.message}\n\nFor usage try 'help "${name}"'\n`);
      if (outcome.hint !== undefined) report.hint(outcome.hint);
      return null;
    } finally {
      if (!context.signal.aborted) report.aside(`Took ${((performance.now() - startMs) / 1000).toFixed(4)} seconds`);
      await this.pace();
    }
  }
}

async function attempt(
  context: Context,
  name: string,
  command: Command,
  values: Value[],
): Promise<Value | CommandError> {
  const problem = arityProblem(values.length, ...command.arity);
  if (problem !== undefined) {
    const instead = name === "delete" && values.length === 2 ? " To delete a whole row, use deleteall." : "";
    return new CommandError(problem, `Write ${usageOf(name, command)}.${instead}`);
  }
  try {
    return (await command.run(context, new Arguments(name, values))) ?? null;
  } catch (error) {
    return explain(context, error, command, values);
  }
}
