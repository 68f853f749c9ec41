import { readJournal } from "./journal.ts";
import { readManifest, sizeOfTables } from "./level/manifest.ts";
import { verifyFileList, verifyTables } from "./level/verify.ts";
import { databaseFolder } from "./store.ts";

/** Checks every checksum of a store without changing it, and returns its size. Throws a DamageError. */
export async function checkStore(folder: string): Promise<number> {
  let bytes = 0;
  for (const file of await readJournal(folder)) bytes += file.end;
  const database = databaseFolder(folder);
  const manifest = await readManifest(database);
  if (manifest === undefined) return bytes;
  await verifyFileList(database, manifest);
  await verifyTables(database, manifest.tables);
  return bytes + sizeOfTables(manifest.tables);
}
