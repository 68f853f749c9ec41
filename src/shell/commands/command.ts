import type { Client } from "../../client/client.ts";
import type { Fields, Report } from "../output/report.ts";
import type { Arguments } from "../ruby/arguments.ts";
import type { Value } from "../ruby/values.ts";

/** What a running command works with. */
export interface Context {
  readonly client: Client;
  readonly admin: Client["admin"];
  readonly report: Report;
  /** Aborted by Ctrl-C, and when nobody reads the output any more. */
  readonly signal: AbortSignal;
  /** Waits for a slow reader of the output, and gives Ctrl-C a chance. Long commands call it as they go. */
  pace(): Promise<void>;
  /** Asks a question, and tells whether the answer is yes. */
  confirm(question: string): Promise<boolean>;
  /** The object that `get_table` returns. */
  reference(table: string): Value;
}

export interface Command {
  /** As `help` shows them. Completion offers existing names for 'TABLE', 'FAMILY', 'NAMESPACE' and 'SNAPSHOT'. */
  readonly parameters: string;
  readonly arity: readonly [least: number, most: number];
  /** Its first sentence stands in lists of commands. */
  readonly about: string;
  /** Arguments, each for one example. */
  readonly examples?: readonly string[];
  // biome-ignore lint/suspicious/noConfusingVoidType: most commands return nothing, which a script sees as nil.
  run(context: Context, args: Arguments): Promise<Value | void>;
}

export type Commands = Readonly<Record<string, Command>>;

export const MANY = Number.POSITIVE_INFINITY;

/** A refusal in HBase's words, with what to do about it. */
export class CommandError extends Error {
  constructor(
    message: string,
    readonly hint?: string,
  ) {
    super(message);
  }
}

/** Lists names under a heading, as `list` does, and returns them. */
export function listNames({ report }: Context, heading: string, field: string, names: string[]): string[] {
  report.answer(
    [heading, ...names],
    names.map((name): Fields => ({ [field]: name })),
  );
  report.total(names.length);
  return names;
}

export const listTables = (context: Context, tables: string[]): string[] =>
  listNames(context, "TABLE", "table", tables);

/** Prints a yes or a no, and returns it. */
export function answerFlag({ report }: Context, field: string, flag: boolean, line = String(flag)): boolean {
  report.answer([line], [{ [field]: flag }]);
  return flag;
}
