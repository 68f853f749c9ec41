import { type Command, Option } from "commander";
import type { ImportOptions } from "../connector/transfer/import.ts";
import type { ImportSummary } from "../connector/transfer/loader.ts";
import { counted } from "../connector/transfer/reporter.ts";
import { parseTypes, VALUE_TYPES } from "../connector/transfer/value-types.ts";
import { SetupError } from "../model/errors.ts";
import { checkLocalPath } from "../model/local-path.ts";
import { parseTableName } from "../model/table-name.ts";
import { addClientOptions, type ClientFlags, withClient } from "./client-options.ts";
import { TerminalReporter } from "./terminal-reporter.ts";

type Flags = ClientFlags &
  Omit<ImportOptions, "table" | "input" | "columns" | "types"> & { columns?: string; type?: string };

export function register(program: Command): void {
  const command = program
    .command("import")
    .description("read CSV, TSV, JSON Lines or a snapshot that HBase exported into a table, creating it if need be")
    .argument("<table>")
    .argument("[file]", "the file or the snapshot's folder to read; without it, or with -, standard input")
    .option("--key <column>", "the column that holds the row keys")
    .option("--family <name>", "the family of the columns whose names have none")
    .option("--columns <list>", "names for a file without a header, such as HBASE_ROW_KEY,f:a,f:b")
    .option("--header", "with --columns: the first line is a header, to be left out")
    .option(
      "--type <column=type,...>",
      `store columns as ${Object.keys(VALUE_TYPES).join(", ")} (default: text)`,
      (list, earlier = "") => `${earlier},${list}`,
    )
    .option("--separator <text>", "between fields, such as ';' or '\\t' (default: found by itself)")
    .option("--encoding <name>", "such as gbk or windows-1252 (default: UTF-8 or UTF-16)")
    .addOption(new Option("--format <name>", "(default: found by itself)").choices(["csv", "tsv", "jsonl"]))
    .option("--skip-empty", "write no cell for an empty field")
    .option("--literal-quotes", "quotes are part of the values, as in HBase's ImportTsv");
  addClientOptions(command).action(run);
}

async function run(name: string, file: string | undefined, flags: Flags): Promise<void> {
  if (file === undefined && process.stdin.isTTY) throw new SetupError("Name the file to import, or pipe it in.");
  checkLocalPath("The file to import", file);
  const table = parseTableName(name);
  const { importTable } = await import("../connector/transfer/import.ts");
  const options = {
    ...flags,
    table,
    input: file === undefined || file === "-" ? process.stdin : file,
    columns: flags.columns?.split(",").map((column) => column.trim()),
    types: parseTypes(flags.type ?? ""),
  };
  const reporter = new TerminalReporter();
  const summary = await withClient(flags, (client) => importTable(client, options, reporter)).finally(() =>
    reporter.clear(),
  );
  console.log(describe(summary, table, reporter.elapsed));
  if (summary.error) throw summary.error;
  if (summary.skippedLines > 0) process.exitCode = 1;
}

function describe(summary: ImportSummary, table: string, elapsed: string): string {
  const { rows, cells, skippedLines, repeatedKeys, error } = summary;
  const verb = error ? "Stopped early, having imported" : "Imported";
  const sentences = [`${verb} ${counted(rows, "row")} (${counted(cells, "cell")}) into '${table}' in ${elapsed}.`];
  if (skippedLines > 0) sentences.push(`Left out ${counted(skippedLines, "bad line")}.`);
  if (repeatedKeys > 0) sentences.push(`${counted(repeatedKeys, "line")} repeated an earlier key.`);
  return sentences.join(" ");
}
