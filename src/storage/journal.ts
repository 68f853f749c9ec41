import fs from "node:fs";
import { copyFile, readFile, truncate, unlink } from "node:fs/promises";
import { join } from "node:path";
import { DamageError } from "./damage.ts";
import { ifPresent, listFolder, sortableName, syncPath } from "./files.ts";
import { decodeFrames } from "./journal-frames.ts";

const SUFFIX = ".journal";

const pathOf = (folder: string, number: number): string => join(folder, sortableName(number) + SUFFIX);

async function fileNumbers(folder: string): Promise<number[]> {
  return (await listFolder(folder)).filter((name) => name.endsWith(SUFFIX)).map((name) => Number.parseInt(name, 10));
}

interface JournalFile {
  readonly number: number;
  readonly records: Buffer[];
  /** Where its whole frames end. */
  readonly end: number;
}

/** Reads and checks a region's journal, oldest file first, without changing it. */
export async function readJournal(folder: string): Promise<JournalFile[]> {
  const numbers = await fileNumbers(folder);
  const files: JournalFile[] = [];
  for (const [index, number] of numbers.entries()) {
    const path = pathOf(folder, number);
    const bytes = await readFile(path);
    const { records, end } = decodeFrames(path, bytes);
    const next = numbers[index + 1];
    if (next !== undefined && end < bytes.length) throw new DamageError(path, `it breaks off at byte ${end}`);
    if (next !== undefined && next !== number + 1) throw new DamageError(pathOf(folder, number + 1), "it is missing");
    files.push({ number, records, end });
  }
  return files;
}

/**
 * Copies a journal whose owner may still be running; a link would share what it appends later. The owner drops files
 * oldest first, so going newest first never pairs an old file with a gap after it.
 */
export async function copyJournal(source: string, target: string): Promise<void> {
  for (const number of (await fileNumbers(source)).reverse()) {
    const copy = pathOf(target, number);
    await ifPresent(copyFile(pathOf(source, number), copy, fs.constants.COPYFILE_FICLONE).then(() => syncPath(copy)));
  }
}

/**
 * The edits that LevelDB does not hold yet, in numbered files. Only the last is appended to, and it is made at the
 * first append. Invariant: every other file is whole and synced.
 */
export class Journal {
  private descriptor: number | undefined;
  private nameIsSynced = false;

  private constructor(
    private readonly folder: string,
    private oldest: number,
    private current: number,
    private length: number,
  ) {}

  /** Cuts off a torn tail, and returns the records to replay. */
  static async open(folder: string): Promise<{ journal: Journal; files: JournalFile[] }> {
    const files = await readJournal(folder);
    const last = files.at(-1);
    if (last) await truncate(pathOf(folder, last.number), last.end);
    return { journal: new Journal(folder, files[0]?.number ?? 1, last?.number ?? 1, last?.end ?? 0), files };
  }

  /** Returns where the frame starts. If this throws, no part of the frame counts. */
  append(frame: Buffer): number {
    const descriptor = this.file();
    const start = this.length;
    try {
      for (let written = 0; written < frame.length; ) {
        written += fs.writeSync(descriptor, frame, written, frame.length - written, start + written);
      }
    } catch (error) {
      this.cutBackTo(start);
      throw error;
    }
    this.length += frame.length;
    return start;
  }

  /** Takes back what was appended from `position` on. */
  cutBackTo(position: number): void {
    this.length = position;
    this.close();
    try {
      this.file();
    } catch {
      // The file is opened and cut again before the next append.
    }
  }

  async sync(): Promise<void> {
    if (this.length === 0) return;
    const descriptor = this.file();
    await new Promise<void>((resolve, reject) =>
      fs.fdatasync(descriptor, (error) => (error ? reject(error) : resolve())),
    );
    if (!this.nameIsSynced) await syncPath(this.folder);
    this.nameIsSynced = true;
  }

  /** Syncs through a descriptor of its own while appends go on, which leaves `roll` little to wait for. */
  async syncAhead(): Promise<void> {
    if (this.length > 0) await syncPath(pathOf(this.folder, this.current));
  }

  /** Ends the current file and returns its number. Nothing may be appended meanwhile. */
  async roll(): Promise<number> {
    await this.sync();
    this.close();
    this.length = 0;
    this.nameIsSynced = false;
    return this.current++;
  }

  /** Removes the files up to `number`, whose edits must be safe in LevelDB. */
  async releaseThrough(number: number): Promise<void> {
    for (; this.oldest <= number; this.oldest++) {
      await ifPresent(unlink(pathOf(this.folder, this.oldest)));
      // A file that came back after a crash would undo the later edits that are flushed by then.
      await syncPath(this.folder);
    }
  }

  close(): void {
    if (this.descriptor !== undefined) fs.closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private file(): number {
    if (this.descriptor !== undefined) return this.descriptor;
    const descriptor = fs.openSync(pathOf(this.folder, this.current), fs.constants.O_WRONLY | fs.constants.O_CREAT);
    try {
      fs.ftruncateSync(descriptor, this.length);
    } catch (error) {
      fs.closeSync(descriptor);
      throw error;
    }
    this.descriptor = descriptor;
    return descriptor;
  }
}
