import type { Command } from "commander";
import { SetupError } from "../model/errors.ts";
import { checkLocalPath } from "../model/local-path.ts";
import { DEFAULT_DATA } from "../server/settings.ts";

export function register(program: Command): void {
  program
    .command("check")
    .description("verify every checksum in a data folder, without changing it")
    .argument("[folder]", "the data folder, in place of --data")
    .option("--data <folder>", "the data folder", DEFAULT_DATA)
    .action(async (folder: string | undefined, flags: { data: string }) => {
      checkLocalPath("The data folder", folder ?? flags.data);
      const { checkDataFolder } = await import("../master/check.ts");
      const { stores, bytes, faults } = await checkDataFolder(folder ?? flags.data);
      for (const fault of faults) console.log(fault);
      const regions = `${stores} ${stores === 1 ? "region" : "regions"}`;
      if (faults.length > 0) throw new SetupError(`Found damage in ${faults.length} of ${regions}.`);
      console.log(`OK: ${regions} and ${(bytes / 2 ** 20).toFixed(1)} MiB checked, with no damage.`);
    });
}
