#!/usr/bin/env node
import { Command, type Option } from "commander";
import { HBaseError, SetupError } from "../model/errors.ts";
import { MINKE_DESCRIPTION, MINKE_VERSION } from "../model/version.ts";
import { register as backup } from "./backup.ts";
import { register as check } from "./check.ts";
import { register as cluster } from "./cluster.ts";
import { register as copy } from "./copy.ts";
import { register as exportTable } from "./export.ts";
import { register as gateway } from "./gateway.ts";
import { register as importTable } from "./import.ts";
import { register as repair } from "./repair.ts";
import { register as shell } from "./shell.ts";
import { outliveTerminal } from "./signals.ts";
import { register as sparkJar } from "./spark-jar.ts";
import { register as start } from "./start.ts";

const COMMANDS: ((program: Command) => void)[] = [
  start,
  shell,
  cluster,
  gateway,
  importTable,
  exportTable,
  copy,
  check,
  repair,
  backup,
  sparkJar,
];

/** `--rpc-port` can also be given as `MINKE_RPC_PORT`. A switch is off if its variable is empty, `0`, `false`, `no` or `off`. */
class CommandWithVariables extends Command {
  override createCommand(name?: string): Command {
    return new CommandWithVariables(name);
  }

  // Commander listens for a variable only if the option has it by the time it is added.
  override addOption(option: Option): this {
    const variable = `MINKE_${option.name().toUpperCase().replaceAll("-", "_")}`;
    if (option.isBoolean() && /^(|0|false|no|off)$/i.test(process.env[variable] ?? "")) delete process.env[variable];
    return super.addOption(option.env(variable));
  }
}

/** Flags of which only one may be given. */
const RIVALS = [
  ["data", "temporary"],
  ["zookeeper", "bootstrap"],
];

/** A flag wins over its own variable, and so it does over a rival's. */
function dropOverruledVariables(command: Command): void {
  for (const rivals of RIVALS) {
    if (!rivals.some((name) => command.getOptionValueSource(name) === "cli")) continue;
    for (const name of rivals) {
      if (command.getOptionValueSource(name) === "env") command.setOptionValue(name, undefined);
    }
  }
}

outliveTerminal();
const program = new CommandWithVariables("minke").description(MINKE_DESCRIPTION).version(MINKE_VERSION);
program.hook("preAction", (_, command) => dropOverruledVariables(command));
for (const register of COMMANDS) register(program);

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof SetupError || error instanceof HBaseError)) throw error;
  console.error(`minke: ${error.message}`);
  process.exit(1);
}
