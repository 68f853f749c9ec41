import { randomUUID } from "node:crypto";
import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Level } from "level";
import { Folder } from "../files/folder.ts";
import { listFolder, removeTree } from "../files/local.ts";
import { ignore } from "../model/deferred.ts";
import { hasCode, isDiskFull, messageOf, SetupError } from "../model/errors.ts";
import { withReserve } from "./reserve.ts";

// Node has no file locks, but LevelDB takes one that the system frees when its process dies. So each server holds an
// empty database in `locks`: first it takes its own, then it tries those of the servers that it may not run beside.

/** A standalone server has its folder alone, but for its own workers; the servers of a cluster share theirs. */
export type Sharing = "alone" | "worker" | "cluster";

export interface FolderLock {
  release(): Promise<void>;
}

const STANDALONE = "standalone";
/** Servers of release 1, which cannot share a folder with ours, name their locks without it. */
const CLUSTER_PREFIX = "format-2-";
const LOCK_ATTEMPTS = 20;
const MAX_PAUSE_MS = 100;

/** Closing any descriptor of a locked file frees the lock, so this process must not even try its own. */
const heldHere = new Set<string>();

async function tryLock(path: string): Promise<FolderLock | undefined> {
  if (heldHere.has(path)) return undefined;
  heldHere.add(path);
  try {
    await mkdir(path, { recursive: true });
    // Without CURRENT the database starts afresh, whatever state a crash left it in.
    await removeTree(join(path, "CURRENT"));
    const db = new Level(path);
    await db.open();
    return { release: () => db.close().finally(() => heldHere.delete(path)) };
  } catch (error) {
    heldHere.delete(path);
    const cause = (error as Error).cause ?? error;
    if (hasCode(cause, "LEVEL_LOCKED")) return undefined;
    throw cause;
  }
}

export async function lockFolder(folder: string, sharing: Sharing): Promise<FolderLock> {
  const name = sharing === "alone" ? STANDALONE : CLUSTER_PREFIX + randomUUID();
  try {
    return await withReserve(new Folder(folder), "control", () => lockAs(name, folder, sharing));
  } catch (error) {
    if (error instanceof SetupError) throw error;
    if (sharing !== "alone") await removeTree(join(folder, "locks", name)).catch(ignore);
    const cause = isDiskFull(error)
      ? "the disk is full and its reserve is used up; free 1 MiB"
      : "its lock cannot be made";
    throw new SetupError(`Cannot lock the data folder ${folder}: ${cause} (${messageOf(error)}).`, { cause: error });
  }
}

async function lockAs(name: string, folder: string, sharing: Sharing): Promise<FolderLock> {
  const locks = join(folder, "locks");
  const inUse = new SetupError(`The data folder ${folder} is in use by another Minke server.`);
  const own = await tryLock(join(locks, name));
  if (own === undefined) throw inUse;
  const release = async (): Promise<void> => {
    await own.release();
    if (sharing !== "alone") await removeTree(join(locks, name));
  };

  try {
    const rivals = (await listFolder(locks)).filter(
      (other) =>
        other !== name && (sharing === "alone" || (sharing === "cluster" && !other.startsWith(CLUSTER_PREFIX))),
    );
    for (const rival of rivals) {
      if (await isHeld(join(locks, rival))) {
        if (rival === STANDALONE || rival.startsWith(CLUSTER_PREFIX)) throw inUse;
        throw new SetupError(
          `The data folder ${folder} is in use by a cluster of release 1; stop all its servers first.`,
        );
      }
      if (sharing === "alone") await removeTree(join(locks, rival)).catch(ignore);
    }
  } catch (error) {
    await release();
    throw error;
  }
  return { release };
}

/** Servers of a cluster that start together each hold the standalone lock for a moment, so one refusal proves nothing. */
async function isHeld(path: string): Promise<boolean> {
  for (let attempt = 0; attempt < LOCK_ATTEMPTS; attempt++) {
    const lock = await tryLock(path);
    await lock?.release();
    if (lock) return false;
    await sleep(MAX_PAUSE_MS * Math.random());
  }
  return true;
}
