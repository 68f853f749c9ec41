import type { Command } from "commander";
import { counted } from "../connector/transfer/reporter.ts";
import { checkLocalPath } from "../model/local-path.ts";
import { parseTableName } from "../model/table-name.ts";
import { DEFAULT_DATA } from "../server/settings.ts";

interface RestoreFlags {
  data: string;
  as?: string;
  replace?: boolean;
}

export function register(program: Command): void {
  program
    .command("backup")
    .description("copy a running or stopped store into a folder; the next time, only its new files")
    .argument("<backup>", "a new folder, or that of an earlier backup of this store")
    .argument("[tables...]", "only these tables")
    .option("--data <folder>", "the data folder", DEFAULT_DATA)
    .action(runBackup);
  program
    .command("restore")
    .description("make a new data folder from a backup, or put its tables into a stopped store")
    .argument("<backup>", "the backup's folder")
    .argument("[tables...]", "only these tables")
    .option("--data <folder>", "the data folder", DEFAULT_DATA)
    .option("--as <table>", "another name for the one table")
    .option("--replace", "overwrite the tables that the store already has")
    .action(runRestore);
}

const mebibytes = (bytes: number): string => `${(bytes / 2 ** 20).toFixed(1)} MiB`;

const contents = (tables: number, snapshots: number): string =>
  counted(tables, "table") + (snapshots > 0 ? ` and ${counted(snapshots, "snapshot")}` : "");

async function runBackup(folder: string, tables: string[], { data }: { data: string }): Promise<void> {
  checkLocalPath("The backup", folder);
  checkLocalPath("--data", data);
  const { backUp } = await import("../maintenance/backup/backup.ts");
  const { filesOf } = await import("../maintenance/backup/backup-folder.ts");
  const { backup, copiedFiles, copiedBytes } = await backUp(data, folder, tables.map(parseTableName));
  const { catalog, manifests, takenAtMs } = backup;
  const bytes = filesOf(manifests).reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);
  const what = contents(catalog.tables.length, catalog.snapshots.length);
  console.log(`Backed up ${what} as of ${new Date(takenAtMs).toISOString()}, in ${mebibytes(bytes)}.`);
  console.log(`Copied ${counted(copiedFiles, "new file")} (${mebibytes(copiedBytes)}).`);
}

async function runRestore(folder: string, tables: string[], { data, as, replace }: RestoreFlags): Promise<void> {
  checkLocalPath("The backup", folder);
  checkLocalPath("--data", data);
  const { restore } = await import("../maintenance/backup/restore.ts");
  const options = { tables: tables.map(parseTableName), as: as === undefined ? as : parseTableName(as), replace };
  const result = await restore(folder, data, options);
  console.log(
    `Restored ${contents(result.tables, result.snapshots)} as of ${new Date(result.takenAtMs).toISOString()}.`,
  );
  if (result.snapshotsLeftOut > 0)
    console.log(
      `Left out ${counted(result.snapshotsLeftOut, "snapshot")}, which only a restore into a new folder brings back.`,
    );
}
