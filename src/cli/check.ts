import type { Command } from "commander";
import { SetupError } from "../model/errors.ts";
import { checkLocalPath } from "../model/local-path.ts";
import { DEFAULT_DATA } from "../server/settings.ts";

export function register(program: Command): void {
  program
    .command("check")
    .description("verify every checksum in a data folder or a backup, without changing it")
    .argument("[folder]", "the data folder, in place of --data")
    .option("--data <folder>", "the data folder", DEFAULT_DATA)
    .action((folder: string | undefined, flags: { data: string }) => run(folder ?? flags.data));
}

async function run(folder: string): Promise<void> {
  checkLocalPath("The data folder", folder);
  const { checkBackup } = await import("../maintenance/backup/check-backup.ts");
  const { checkDataFolder } = await import("../maintenance/check.ts");
  const result = (await checkBackup(folder)) ?? (await checkDataFolder(folder));
  const { stores, damagedStores, bytes, faults, catalogFault, notes } = result;
  for (const note of notes) console.error(`Note: ${note}`);
  for (const fault of faults) console.log(fault);
  const regions = `${stores} ${stores === 1 ? "region" : "regions"}`;
  const findings = [
    catalogFault ?? [],
    damagedStores > 0 ? `Found damage in ${damagedStores} of ${regions}` : [],
  ].flat();
  if (findings.length > 0) throw new SetupError(`${findings.join(". ")}.`);
  console.log(`OK: ${regions} and ${(bytes / 2 ** 20).toFixed(1)} MiB checked, with no damage.`);
}
