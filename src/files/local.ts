import { mkdir, open, readdir, rm, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { hasCode } from "../model/errors.ts";

// Calls on this machine's file system that work on Linux, macOS and Windows alike. Windows syncs only a file that is
// open for writing. On macOS, libuv makes both fsync and fdatasync an F_FULLFSYNC, which also empties the drive's cache.

/** Marks a file that is being made, and counts for nothing after a crash. */
export const UNFINISHED = ".tmp";

/** Syncs a folder's list of names. Windows has no call for that, and logs changes of names in their order anyway. */
export async function syncFolder(path: string): Promise<void> {
  if (process.platform === "win32") return;
  await syncPath(path, "r");
}

/** Syncs a name that a file has been given. Windows writes out its log of names when that file is synced. */
export function syncNewName(path: string): Promise<void> {
  return process.platform === "win32" ? syncPath(path, "r+") : syncFolder(dirname(path));
}

async function syncPath(path: string, flags: string): Promise<void> {
  const handle = await open(path, flags);
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

/** Makes a folder and its parents, so that they outlive a lost machine. */
export async function makeFolder(path: string): Promise<void> {
  try {
    await mkdir(path);
  } catch (error) {
    const isRoot = dirname(path) === path;
    if (hasCode(error, "ENOENT") && !isRoot) return makeFolder(dirname(path)).then(() => makeFolder(path));
    // Windows refuses to make the root of a drive with EPERM, whether it is there or not.
    if (!(await ifPresent(stat(path)))) throw error;
  }
  // A parent that this user may not list cannot be opened for a sync.
  await syncFolder(dirname(path)).catch((error: unknown) =>
    hasCode(error, "EACCES") ? undefined : Promise.reject(error),
  );
}

export async function writeSynced(path: string, data: Buffer | string): Promise<void> {
  const handle = await open(path, "w");
  try {
    await handle.writeFile(data);
    await handle.sync();
  } finally {
    await handle.close();
  }
}

/** Undefined in place of the error for a missing file. */
export async function ifPresent<T>(operation: Promise<T>): Promise<T | undefined> {
  try {
    return await operation;
  } catch (error) {
    if (hasCode(error, "ENOENT")) return undefined;
    throw error;
  }
}

/** The sorted names in a folder; none if it is missing. */
export async function listFolder(folder: string): Promise<string[]> {
  return ((await ifPresent(readdir(folder))) ?? []).sort();
}

export const removeTree = (path: string): Promise<void> => rm(path, { recursive: true, force: true, maxRetries: 3 });
