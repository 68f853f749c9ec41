import type { CompleterResult } from "node:readline";
import type { Client } from "../client/client.ts";
import { FILTER_USAGES } from "../model/filter-language.ts";
import { COMMANDS } from "./commands/catalog.ts";
import { HELP_TOPICS } from "./help.ts";
import type { Interpreter } from "./ruby/interpreter.ts";
import { methodNames } from "./ruby/methods.ts";
import { TableReference } from "./table-reference.ts";

/** The keyboard is dead while completion waits, so a silent server is not waited for. */
const PATIENCE_MS = 1000;

const CLOSED_STRING = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/y;

interface ScannedLine {
  /** The line, in which each closed string is replaced by its index in `strings`, in quotes. */
  readonly code: string;
  readonly strings: string[];
  /** The string that is still open, with its quote. */
  readonly open: string | undefined;
}

function scanQuotes(line: string): ScannedLine {
  const strings: string[] = [];
  let code = "";
  for (let at = 0; at < line.length; at++) {
    if (!`'"`.includes(line.charAt(at))) {
      code += line.charAt(at);
      continue;
    }
    CLOSED_STRING.lastIndex = at;
    const [closed] = CLOSED_STRING.exec(line) ?? [];
    if (closed === undefined) return { code, strings, open: line.slice(at) };
    code += `'${strings.push(closed.slice(1, -1)) - 1}'`;
    at += closed.length - 1;
  }
  return { code, strings, open: undefined };
}

interface Slot {
  /** The parameter that is being typed, as `help` shows it. */
  readonly parameter: string;
  readonly table: string | undefined;
}

/** The parameter that `given` has reached. `skipped` is 1 where a table's reference stands for the first. */
function parameterAt(command: string, given: string, skipped: number): string {
  const option = /(\w+)\s*=>\s*(\[[^\]]*)?$/.exec(given)?.[1];
  if (option !== undefined) return option === "NAME" ? "'FAMILY'" : `'${option}'`;
  const parameters = COMMANDS.get(command)?.parameters.split(",") ?? ["TOPIC"];
  const index = skipped + given.split(",").length - 1;
  return parameters[index] ?? (command === "get" ? "'COLUMN'" : "");
}

function slotOf({ code, strings }: ScannedLine, { locals }: Interpreter): Slot | undefined {
  const calls = [...code.matchAll(/(?:(\w+)\.)?\b([a-z_]+)[ (]/g)];
  const call = calls.findLast(([, , name = ""]) => COMMANDS.has(name) || name === "help");
  if (call === undefined) return undefined;
  const [head, variable = "", command = ""] = call;
  const given = code.slice(call.index + head.length);
  const reference = locals.get(variable);
  if (reference instanceof TableReference) return { parameter: parameterAt(command, given, 1), table: reference.table };
  const firstString = /^\s*'(\d+)'/.exec(given)?.[1];
  return { parameter: parameterAt(command, given, 0), table: strings[Number(firstString)] };
}

/** What can stand in a slot, each with the quote that closes it if nothing more can follow. */
async function namesFor({ admin }: Client, { parameter, table }: Slot, quote: string): Promise<string[]> {
  const closed = (names: readonly string[]): string[] => names.map((name) => name + quote);
  if (parameter.includes("TOPIC")) return closed(HELP_TOPICS);
  if (parameter.includes("'TABLE'")) return closed(await admin.listTables());
  if (parameter.includes("'NAMESPACE'")) return closed(await admin.listNamespaces());
  if (parameter.includes("'SNAPSHOT'")) return closed((await admin.listSnapshots()).map(({ name }) => name));
  if (table === undefined || !/'(COLUMNS?|FAMILY)'/.test(parameter)) return [];
  const families = (await admin.describeTable(table)).families.map(({ name }) => name);
  return parameter.includes("'FAMILY'") ? closed(families) : families.map((name) => `${name}:`);
}

async function candidates(client: Client, interpreter: Interpreter, line: string): Promise<CompleterResult> {
  const scanned = scanQuotes(line);
  const { code, open } = scanned;
  const slot = slotOf(scanned, interpreter);
  const word = /\w*$/.exec(line)?.[0] ?? "";
  if (open !== undefined && slot?.parameter === "'FILTER'") {
    return [[...FILTER_USAGES.keys()].map((name) => `${name}(`), word];
  }
  if (open !== undefined) return [slot ? await namesFor(client, slot, open.charAt(0)) : [], open.slice(1)];
  const receiver = /(\w+)\.\w*$/.exec(code)?.[1];
  if (receiver !== undefined) {
    return [methodNames(interpreter.locals.get(receiver) ?? interpreter.globals.get(receiver) ?? null), word];
  }
  if (/^[A-Z]/.test(word)) return [[...interpreter.globals.keys()], word];
  if (slot && word === "") return [(await namesFor(client, slot, "'")).map((name) => `'${name}`), ""];
  const functions = word === "" ? COMMANDS.keys() : interpreter.functions.keys();
  return [[...functions, ...interpreter.locals.keys()], word];
}

/** Completes commands, options, tables, families, namespaces, snapshots and filters. */
export async function complete(client: Client, interpreter: Interpreter, line: string): Promise<CompleterResult> {
  const timeUp = new Promise<CompleterResult>((resolve) => setTimeout(resolve, PATIENCE_MS, [[], ""]).unref());
  const [names, typed] = await Promise.race([candidates(client, interpreter, line), timeUp]);
  return [[...new Set(names)].filter((name) => name.startsWith(typed)).sort(), typed];
}
