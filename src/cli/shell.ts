import { type Command, Option } from "commander";
import { checkLocalPath } from "../model/local-path.ts";
import type { ShellOptions } from "../shell/shell.ts";
import { addClientOptions, type ClientFlags, withClient } from "./client-options.ts";

type Flags = ClientFlags & Pick<ShellOptions, "noninteractive" | "format" | "historyFile">;

export function register(program: Command): void {
  const command = program
    .command("shell")
    .description("run the commands of HBase's shell")
    .argument("[file]", "a script to run; its first error ends the run")
    .argument("[arguments...]", "the script's ARGV")
    .option("-n, --noninteractive", "show no prompts, and end at the first error with exit code 1")
    .addOption(new Option("--format <format>", "how to print results").choices(["text", "json", "csv"]).default("text"))
    .option("--history-file <file>", "where to keep typed lines (default: ~/.minke_history)");
  addClientOptions(command).action(async (file: string | undefined, argv: string[], flags: Flags) => {
    checkLocalPath("The script", file);
    checkLocalPath("--history-file", flags.historyFile);
    const { runShell } = await import("../shell/shell.ts");
    process.exitCode = await withClient(flags, (client) => runShell(client, { ...flags, file, argv }));
  });
}
