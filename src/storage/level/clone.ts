import { copyFile, link, mkdir } from "node:fs/promises";
import { join } from "node:path";
import { hasCode } from "../../model/errors.ts";
import { DamageError } from "../damage.ts";
import { removeTree, syncPath, writeSynced } from "../files.ts";
import type { KeySpan } from "../record.ts";
import { readManifest, withoutTables } from "./manifest.ts";
import { verifyFileList } from "./verify.ts";

const MAX_ATTEMPTS = 20;

/**
 * Clones a database that may be open, in this process or another, by hard links to the tables that its manifest lists.
 * It must link no others: the clone may reuse the number of an unlisted table, and would truncate the shared file.
 * LevelDB's logs are left behind, because the region's journal covers whatever they hold.
 *
 * So are the tables that lie wholly within one of the `unwanted` spans. What the clone then holds of those spans is
 * any mix of old and new, so it must never be read.
 */
export async function cloneDatabase(source: string, target: string, unwanted: readonly KeySpan[] = []): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await cloneOnce(source, target, unwanted);
    } catch (error) {
      // A compaction can remove a file between our reading of the manifest and the link.
      if (attempt === MAX_ATTEMPTS || !(error instanceof DamageError || hasCode(error, "ENOENT"))) throw error;
      await removeTree(target);
    }
  }
}

async function cloneOnce(source: string, target: string, unwanted: readonly KeySpan[]): Promise<void> {
  const whole = await readManifest(source);
  if (whole === undefined) return;
  await verifyFileList(source, whole);
  const manifest = withoutTables(whole, (table) =>
    unwanted.some(({ from, to }) => from <= table.firstKey && table.lastKey < to),
  );
  await mkdir(target);
  const links = await Promise.allSettled(
    manifest.tables.map(({ name }) => share(join(source, name), join(target, name))),
  );
  for (const outcome of links) if (outcome.status === "rejected") throw outcome.reason;
  await Promise.all([
    writeSynced(join(target, manifest.name), manifest.bytes),
    writeSynced(join(target, manifest.logName), ""),
    writeSynced(join(target, "CURRENT"), `${manifest.name}\n`),
  ]);
  await syncPath(target);
}

async function share(source: string, target: string): Promise<void> {
  try {
    await link(source, target);
  } catch (error) {
    // A file system without hard links, or a file with too many.
    if (!hasCode(error, "EPERM", "ENOTSUP", "EMLINK", "EXDEV")) throw error;
    await copyFile(source, target);
    await syncPath(target);
  }
}
