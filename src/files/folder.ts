import { randomUUID } from "node:crypto";
import fs from "node:fs";
import { link, mkdir, open, readFile, rename, rm, stat, statfs } from "node:fs/promises";
import { dirname, join, posix } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { LRUCache } from "lru-cache";
import { ignore } from "../model/deferred.ts";
import { hasCode } from "../model/errors.ts";
import type { Appender, FileReader, Files, FileWriter, Note } from "./files.ts";
import { ifPresent, listFolder, removeTree, syncFolder, syncNewName, UNFINISHED, writeSynced } from "./local.ts";
import { LocalAppender } from "./local-appender.ts";
import { LocalReader } from "./local-reader.ts";

const REMEMBERED_FOLDERS = 1000;

/** Files in a folder of this machine, or of a file system that a cluster's servers share. */
export class Folder implements Files {
  /** Folders that are known to outlive a lost machine. That one exists says nothing: its maker may not have got so far. */
  private readonly lasting = new LRUCache<string, true>({ max: REMEMBERED_FOLDERS });

  /**
   * `location` is an absolute path. With `writesInPlace`, the calling thread writes large files itself: that is for one
   * with a low priority, which Node's pool of threads would not share.
   */
  constructor(
    readonly location: string,
    private readonly writesInPlace = false,
  ) {}

  describe(path: string): string {
    return join(this.location, path);
  }

  async list(folder: string): Promise<string[]> {
    try {
      return await listFolder(this.describe(folder));
    } catch (error) {
      if (hasCode(error, "ENOTDIR")) return [];
      throw error;
    }
  }

  async sizeOf(path: string): Promise<number | undefined> {
    return (await ifPresent(stat(this.describe(path))))?.size;
  }

  read(path: string): Promise<Buffer | undefined> {
    return ifPresent(readFile(this.describe(path)));
  }

  open(path: string): FileReader {
    return new LocalReader(this.describe(path));
  }

  async create(path: string, bytes: Buffer): Promise<boolean> {
    const target = this.describe(path);
    const draft = `${target}.${randomUUID()}${UNFINISHED}`;
    try {
      await this.inItsFolder(path, () => writeSynced(draft, bytes));
      if (!(await publish(draft, target))) return false;
    } finally {
      await rm(draft, { force: true }).catch(ignore);
    }
    await syncNewName(target);
    await this.syncFoldersOf(path);
    return true;
  }

  async write(path: string): Promise<FileWriter> {
    const target = this.describe(path);
    const handle = await this.inItsFolder(path, () => open(target, "wx"));
    return {
      write: async (bytes) => {
        if (this.writesInPlace) await nextTurn();
        for (let written = 0; written < bytes.length; ) {
          if (this.writesInPlace) written += fs.writeSync(handle.fd, bytes, written);
          else written += (await handle.write(bytes, written)).bytesWritten;
        }
      },
      finish: async () => {
        await handle.sync();
        await handle.close();
        await this.syncName(path);
      },
      async abort() {
        await handle.close().catch(ignore);
        await rm(target, { force: true }).catch(ignore);
      },
    };
  }

  append(path: string): Appender {
    return new LocalAppender(this.describe(path), () => this.syncName(path));
  }

  note(path: string): Note {
    const descriptor = fs.openSync(this.describe(path), "r+");
    return {
      set: (bytes) => void fs.writeSync(descriptor, bytes, 0, bytes.length, 0),
      close: () => fs.closeSync(descriptor),
    };
  }

  remove(path: string): Promise<void> {
    return removeTree(this.describe(path));
  }

  async syncRemovals(folder: string): Promise<void> {
    await ifPresent(syncFolder(this.describe(folder)));
  }

  async freeBytes(): Promise<number> {
    const { bavail, blocks, bsize } = await statfs(this.location);
    // Some file systems in user space give no sizes at all.
    return blocks === 0 ? Number.POSITIVE_INFINITY : bavail * bsize;
  }

  /** Makes the file's folder if `make` finds it missing. */
  private async inItsFolder<T>(path: string, make: () => Promise<T>): Promise<T> {
    try {
      return await make();
    } catch (error) {
      if (!hasCode(error, "ENOENT")) throw error;
      for (let folder = posix.dirname(path); folder !== "."; folder = posix.dirname(folder))
        this.lasting.delete(folder);
      await mkdir(dirname(this.describe(path)), { recursive: true });
      return make();
    }
  }

  private async syncName(path: string): Promise<void> {
    await syncFolder(dirname(this.describe(path)));
    await this.syncFoldersOf(path);
  }

  private async syncFoldersOf(path: string): Promise<void> {
    const folder = posix.dirname(path);
    if (folder === "." || this.lasting.get(folder)) return;
    await this.syncName(folder);
    this.lasting.set(folder, true);
  }
}

/** False if the target exists. */
async function publish(draft: string, target: string): Promise<boolean> {
  try {
    await link(draft, target);
  } catch (error) {
    if (hasCode(error, "EEXIST")) return false;
    // A file system without hard links can only hold a standalone folder, which has one writer.
    if (!hasCode(error, "EPERM", "ENOTSUP", "EISDIR")) throw error;
    if (await ifPresent(stat(target))) return false;
    await rename(draft, target);
  }
  return true;
}
