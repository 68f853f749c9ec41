import type { Command } from "commander";
import { counted } from "../connector/transfer/reporter.ts";
import { checkLocalPath } from "../model/local-path.ts";
import { DEFAULT_DATA } from "../server/settings.ts";

export function register(program: Command): void {
  program
    .command("repair")
    .description("salvage a damaged data folder that no server uses, and list what could not be saved")
    .argument("[folder]", "the data folder, in place of --data")
    .option("--data <folder>", "the data folder", DEFAULT_DATA)
    .action((folder: string | undefined, flags: { data: string }) => run(folder ?? flags.data));
}

async function run(folder: string): Promise<void> {
  checkLocalPath("The data folder", folder);
  const { repairDataFolder } = await import("../maintenance/repair/repair.ts");
  const { stores, repairedStores, lost, listPath } = await repairDataFolder(folder, console.log);
  if (listPath === undefined)
    return console.log(`OK: no damage in ${counted(stores, "region")}, so nothing was changed.`);
  const losses = [
    lost.row > 0 ? counted(lost.row, "row") : [],
    lost.cells > 0 ? `some cells of ${counted(lost.cells, "row")}` : [],
    lost.range > 0 ? `an unknown number of writes in ${counted(lost.range, "range")}` : [],
  ].flat();
  const repaired = repairedStores > 0 ? `${repairedStores} of ${counted(stores, "region")}` : "the catalog";
  console.log(`Repaired ${repaired}, and lost ${losses.join(", and ") || "no row"}.`);
  console.log(`The list is ${listPath}, and the bad files are beside it.`);
}
