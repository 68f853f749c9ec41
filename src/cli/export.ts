import { createWriteStream, realpathSync, renameSync, rmSync, statSync } from "node:fs";
import { pipeline } from "node:stream/promises";
import { type Command, Option } from "commander";
import { counted } from "../connector/transfer/reporter.ts";
import { fromStringBinary } from "../model/bytes.ts";
import { hasCode, messageOf, SetupError } from "../model/errors.ts";
import { checkLocalPath } from "../model/local-path.ts";
import { parseTableName } from "../model/table-name.ts";
import { addClientOptions, type ClientFlags, withClient } from "./client-options.ts";
import { STOP_SIGNALS } from "./signals.ts";
import { TerminalReporter } from "./terminal-reporter.ts";

const FORMAT_NAMES = { jsonl: "JSON Lines", csv: "CSV" };
/** A file with such a name is opened by programs that can read neither of those. */
const OTHER_FORMATS =
  /\.(tsv|tab|psv|parquet|orc|avro|arrow|feather|seq|hfile|xlsx?|ods|xml|html?|ya?ml|sql|gz|tgz|bz2|xz|zst|lz4|snappy|zip|7z|tar)$/i;

interface Flags extends ClientFlags {
  format?: "jsonl" | "csv";
  columns?: string;
  prefix?: Buffer;
  startRow?: Buffer;
  stopRow?: Buffer;
  bom?: boolean;
}

export function register(program: Command): void {
  const command = program
    .command("export")
    .description("write a table as JSON Lines that imports back exactly, or as CSV")
    .argument("<table>")
    .argument("[file]", "the file to write; without it, or with -, standard output")
    .addOption(new Option("--format <name>", "(default: csv for a .csv file, else jsonl)").choices(["jsonl", "csv"]))
    .option("--columns <list>", "only these families and columns, such as f,g:a")
    .option("--prefix <key>", "only rows whose keys start with this; write a byte as \\xNN", fromStringBinary)
    .option("--start-row <key>", "the first row", fromStringBinary)
    .option("--stop-row <key>", "the row before which to stop", fromStringBinary)
    .option("--bom", "start CSV with a byte-order mark, so that Excel reads it as UTF-8");
  addClientOptions(command).action(run);
}

function formatFor(file: string): keyof typeof FORMAT_NAMES {
  const [ending] = OTHER_FORMATS.exec(file) ?? [];
  if (ending === undefined) return /\.csv$/i.test(file) ? "csv" : "jsonl";
  throw new SetupError(
    `Minke does not write ${ending} files; name a .jsonl or .csv file, or add --format jsonl or csv to write that under this name.`,
  );
}

async function run(name: string, file = "-", flags: Flags): Promise<void> {
  checkLocalPath("The file to write", file);
  const { TableExport } = await import("../connector/transfer/export.ts");
  const table = parseTableName(name);
  const { format = formatFor(file), prefix, startRow, stopRow, bom } = flags;
  const columns = [...new Set(flags.columns?.split(",").map((column) => column.trim()))].map(fromStringBinary);
  if (bom && format !== "csv") throw new SetupError("--bom is for CSV; add --format csv.");
  // Progress would land in the middle of the rows.
  const reporter = new TerminalReporter(!(file === "-" && process.stdout.isTTY));
  await withClient(flags, async (client) => {
    const scan = { columns, prefix, startRow, stopRow };
    const job = new TableExport({ client, table }, { format, bom, scan }, reporter);
    const isComplete = await writeOut(file, job.text()).finally(() => reporter.clear());
    if (!isComplete) return;
    const amount = `${counted(job.rows, "row")} (${counted(job.cells, "cell")})`;
    reporter.notice(`Exported ${amount} from '${table}' as ${FORMAT_NAMES[format]} in ${reporter.elapsed}.`);
    if (job.changedFields > 0) {
      reporter.notice(
        `Changed ${counted(job.changedFields, "field")}: bytes that are not text are \\xNN, and formulas have an apostrophe. JSON Lines is exact.`,
      );
    }
  });
}

/** False if the reader of a pipe has left, as `head` does. */
async function writeOut(file: string, text: AsyncIterable<string>): Promise<boolean> {
  try {
    await (file === "-" ? pipeline(text, process.stdout, { end: false }) : writeWhole(file, text));
    return true;
  } catch (cause) {
    if (hasCode(cause, "EPIPE")) return false;
    if (!(cause instanceof Error && "syscall" in cause)) throw cause;
    const reason = hasCode(cause, "ENOENT") ? "there is no such folder" : messageOf(cause);
    throw new SetupError(`Cannot write ${file === "-" ? "the output" : file}: ${reason}.`, { cause });
  }
}

/** The file gets its name only when it is complete, so a failed export neither looks whole nor harms an earlier one. */
async function writeWhole(file: string, text: AsyncIterable<string>): Promise<void> {
  const existing = statSync(file, { throwIfNoEntry: false });
  if (existing && !existing.isFile()) return pipeline(text, createWriteStream(file));
  const target = existing ? realpathSync(file) : file;
  const partial = `${target}.${process.pid}.partial`;
  const interrupt = (signal: NodeJS.Signals): void => {
    rmSync(partial, { force: true });
    process.kill(process.pid, signal);
  };
  for (const signal of STOP_SIGNALS) process.once(signal, interrupt);
  try {
    await pipeline(text, createWriteStream(partial, { mode: existing?.mode, flush: true }));
    renameSync(partial, target);
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, interrupt);
    rmSync(partial, { force: true });
  }
}
