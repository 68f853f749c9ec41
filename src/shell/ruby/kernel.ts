// The functions and constants that every Ruby script has.
import { setTimeout as sleep } from "node:timers/promises";
import { type Arguments, asInteger } from "./arguments.ts";
import { Exit, notSupported, USE_A_CLIENT } from "./errors.ts";
import { raise } from "./exceptions.ts";
import { format } from "./format.ts";
import { inspect, toText } from "./inspect.ts";
import type { Interpreter } from "./interpreter.ts";
import { MODULES, random } from "./modules.ts";
import { strictFloat, strictInteger } from "./numerals.ts";
import { flatten, type Native, RubyHash, RubyModule, type Value } from "./values.ts";

interface Streams {
  print(text: string): Promise<void>;
  warn(text: string): void;
}

const LIBRARIES = ["java", "time", "date", "securerandom", "digest", "digest/md5"];
const LONGEST_SLEEP_MS = 2 ** 31 - 1;

function asLines(values: Value[]): string {
  const lines = flatten(values).map(toText);
  return lines.map((line) => (line.endsWith("\n") ? line : `${line}\n`)).join("") || "\n";
}

function exit(args: Arguments): never {
  const status = args.optional() ?? true;
  if (typeof status === "boolean") throw new Exit(status ? 0 : 1);
  throw new Exit(Number(BigInt.asUintN(8, asInteger(status))));
}

const formatted = (args: Arguments): string => format(args.string(), args.rest());

function outputFunctions(write: (text: string) => unknown): Record<"puts" | "print" | "printf", Native> {
  const writing =
    (textOf: (args: Arguments) => string): Native =>
    async (args) => {
      await write(textOf(args));
      return null;
    };
  return {
    puts: writing((args) => asLines(args.rest())),
    print: writing((args) => args.rest().map(toText).join("")),
    printf: writing(formatted),
  };
}

function functions(interpreter: Interpreter, streams: Streams): Record<string, Native> {
  return {
    ...outputFunctions(streams.print),
    async p(args) {
      const values = args.rest();
      for (const value of values) await streams.print(`${inspect(value)}\n`);
      return values.length > 1 ? values : (values[0] ?? null);
    },
    warn: outputFunctions(streams.warn).puts,
    format: formatted,
    sprintf: formatted,
    rand: random,
    raise: (args) => raise(args, interpreter.rescued),
    exit,
    quit: exit,
    Integer: (args) => strictInteger(args.any()),
    Float: (args) => strictFloat(args.any()),
    String: (args) => toText(args.any()),
    async loop(args) {
      for (const block = args.block(); ; ) await block();
    },
    async sleep(args) {
      const seconds = Number(args.numeric());
      const { signal } = interpreter;
      await sleep(Math.min(seconds * 1000, LONGEST_SLEEP_MS), null, { signal }).catch(() => signal.throwIfAborted());
      return BigInt(Math.round(seconds));
    },
    require(args) {
      const library = args.string();
      if (!LIBRARIES.includes(library)) throw notSupported(`the library '${library}'`, USE_A_CLIENT);
      return true;
    },
  };
}

export function installKernel(interpreter: Interpreter, streams: Streams, argv: readonly string[]): void {
  const { globals } = interpreter;
  for (const [name, native] of Object.entries(functions(interpreter, streams))) interpreter.functions.set(name, native);
  for (const module of MODULES) globals.set(module.name, module);
  for (const [name, write] of Object.entries({ stdout: streams.print, stderr: streams.warn })) {
    const stream = new RubyModule(name.toUpperCase(), { ...outputFunctions(write), flush: () => null });
    globals.set(`$${name}`, stream).set(stream.name, stream);
  }
  globals.set("ARGV", [...argv]);
  globals.set("ENV", new RubyHash(Object.entries(process.env).map(([name, value = ""]) => [name, value])));
}
