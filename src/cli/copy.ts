import type { Command } from "commander";
import type { Client } from "../client/client.ts";
import { counted } from "../connector/transfer/reporter.ts";
import { SetupError } from "../model/errors.ts";
import { parseTableName } from "../model/table-name.ts";
import { addClientOptions, type ClientFlags, withClient } from "./client-options.ts";
import { TerminalReporter } from "./terminal-reporter.ts";

interface Flags extends ClientFlags {
  from?: string;
  to?: string;
  all?: boolean;
  as?: string;
  merge?: boolean;
}

export function register(program: Command): void {
  const command = program
    .command("copy")
    .description("copy tables from or to another cluster, Apache HBase or Minke, and verify them")
    .argument("[tables...]")
    .option(
      "--from <cluster>",
      "the source's ZooKeeper address or hbase-site.xml (default: the cluster of --zookeeper)",
    )
    .option("--to <cluster>", "the same for the destination")
    .option("--all", "every table but the system's")
    .option("--as <table>", "another name for the copy of one table")
    .option("--merge", "write into tables that already have rows, such as those of an interrupted copy");
  addClientOptions(command).action(run);
}

async function run(tables: string[], flags: Flags): Promise<void> {
  const namesTables = tables.length > 0;
  if (namesTables === Boolean(flags.all)) throw new SetupError("Either name the tables to copy, or use --all.");
  if (flags.as !== undefined && tables.length !== 1) throw new SetupError("--as needs exactly one table.");
  if ((flags.from ?? flags.to ?? flags.as) === undefined) {
    throw new SetupError("Name the other cluster with --from or --to.");
  }
  const side = (cluster: string | undefined): ClientFlags => {
    if (cluster === undefined) return flags;
    return /\.xml$/i.test(cluster) ? { config: cluster } : { zookeeper: cluster };
  };
  await withClient(side(flags.from), (source) =>
    withClient(side(flags.to), (destination) => copyAll(source, destination, tables, flags)),
  );
}

async function copyAll(source: Client, destination: Client, named: string[], flags: Flags): Promise<void> {
  const { all, as, merge = false } = flags;
  const { checkCopy, copyTable } = await import("../connector/transfer/copy.ts");
  const tables = new Set(all ? await source.admin.listTables() : named.map(parseTableName));
  if (tables.size === 0) console.log("The source has no tables.");
  const pairs = [...tables].map((table) => ({
    from: { client: source, table },
    to: { client: destination, table: parseTableName(as ?? table) },
  }));
  for (const { from, to } of pairs) await checkCopy(from, to, merge);
  for (const { from, to } of pairs) {
    const reporter = new TerminalReporter();
    const { rows, cells } = await copyTable(from, to, merge, reporter).finally(() => reporter.clear());
    console.log(
      `Copied and verified '${from.table}': ${counted(rows, "row")} (${counted(cells, "cell")}) in ${reporter.elapsed}.`,
    );
  }
}
