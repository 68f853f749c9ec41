import type { CheckResult } from "../check.ts";
import { damageOf, openFilesOn } from "../row-files.ts";
import { explained } from "../survey.ts";
import { BackupFolder, filesOf } from "./backup-folder.ts";

/** Verifies all that a restore would read. Undefined if the folder is no backup. */
export function checkBackup(given: string): Promise<CheckResult | undefined> {
  const folder = new BackupFolder(given);
  return explained(`Cannot read ${folder.files.location}`, checkAll(folder));
}

async function checkAll(folder: BackupFolder): Promise<CheckResult | undefined> {
  if ((await folder.clusterId()) === undefined) return undefined;
  const { backup, damage } = await folder.required();
  const openFiles = openFilesOn(folder.files);
  const damaged = new Map<string, string>();
  let bytes = 0;
  for (const entry of filesOf(backup.manifests)) {
    const found = await damageOf(openFiles, entry);
    if (found) damaged.set(entry.path, found.message);
    bytes += entry.sizeBytes;
  }
  const faults = backup.manifests.map(([, { files, region, snapshot }]) => {
    const owner = snapshot ? `Snapshot ${snapshot.name}` : `Table ${region.table}`;
    return files.flatMap(({ path }) => (damaged.has(path) ? `${owner}: ${damaged.get(path)}` : []));
  });
  return {
    stores: faults.length,
    damagedStores: faults.filter((lines) => lines.length > 0).length,
    bytes,
    faults: [...new Set(faults.flat())],
    catalogFault: damage?.message,
    notes: [],
  };
}
