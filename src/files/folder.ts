import { randomUUID } from "node:crypto";
import fs from "node:fs";
import { link, open, readFile, rename, rm, stat, statfs } from "node:fs/promises";
import { dirname, join } from "node:path";
import { ignore } from "../model/deferred.ts";
import { hasCode } from "../model/errors.ts";
import type { Appender, FileReader, Files, FileWriter, Note } from "./files.ts";
import { ifPresent, listFolder, makeFolder, removeTree, syncFolder, UNFINISHED, writeSynced } from "./local.ts";
import { LocalAppender } from "./local-appender.ts";
import { LocalReader } from "./local-reader.ts";

/** Files in a folder of this machine, or of a file system that a cluster's servers share. */
export class Folder implements Files {
  /** `location` is an absolute path. */
  constructor(readonly location: string) {}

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
      await inItsFolder(draft, () => writeSynced(draft, bytes));
      if (!(await publish(draft, target))) return false;
    } finally {
      await rm(draft, { force: true });
    }
    await syncFolder(dirname(target));
    return true;
  }

  async write(path: string): Promise<FileWriter> {
    const target = this.describe(path);
    const handle = await inItsFolder(target, () => open(target, "wx"));
    return {
      async write(bytes) {
        for (let written = 0; written < bytes.length; ) written += (await handle.write(bytes, written)).bytesWritten;
      },
      async finish() {
        await handle.sync();
        await handle.close();
        await syncFolder(dirname(target));
      },
      async abort() {
        await handle.close().catch(ignore);
        await rm(target, { force: true }).catch(ignore);
      },
    };
  }

  append(path: string): Appender {
    return new LocalAppender(this.describe(path));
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

  async freeBytes(): Promise<number> {
    const { bavail, blocks, bsize } = await statfs(this.location);
    // Some file systems in user space give no sizes at all.
    return blocks === 0 ? Number.POSITIVE_INFINITY : bavail * bsize;
  }
}

/** Makes the file's folder if `make` finds it missing. */
async function inItsFolder<T>(path: string, make: () => Promise<T>): Promise<T> {
  try {
    return await make();
  } catch (error) {
    if (!hasCode(error, "ENOENT")) throw error;
    await makeFolder(dirname(path));
    return make();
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
