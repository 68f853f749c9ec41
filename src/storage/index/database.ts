import { truncate } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Level } from "level";
import { listFolder } from "../../files/local.ts";
import { type Key, keyToBytes } from "../record.ts";
import type { ListedTable } from "./index-state.ts";

/** Under Node, `Level` is classic-level, whose own methods its types leave out. */
type LevelDb = Level<Buffer, Buffer> & {
  compactRange(from: Buffer, to: Buffer): Promise<void>;
  getProperty(name: string): string;
};

const MIB = 1024 * 1024;

const OPTIONS = {
  keyEncoding: "buffer",
  valueEncoding: "buffer",
  compression: false,
  // Only compactions read through LevelDB, and they use no cache.
  cacheSize: 0,
  // level/block.ts relies on it.
  blockRestartInterval: 1,
  writeBufferSize: 16 * MIB,
  maxFileSize: 4 * MIB,
  maxOpenFiles: 74,
};

/** Below every key in use. Compacting it writes the memtable out and touches no table. */
const NO_KEY = Buffer.of(0);
/** When LevelDB compacts: at this many tables in level 0, and at these bytes in level 1, times ten for each further. */
const LEVEL_ZERO_TABLES = 4;
const LEVEL_ONE_BYTES = 10 * MIB;
const POLL_MS = 10;

/**
 * An index's LevelDB, which is open only while it is written. Only its tables count; its log is discarded unread.
 *
 * We read those tables ourselves, and must never call its iterators, `clear`, `getMany` or `get`. Those take a snapshot,
 * and while one is open LevelDB 1.20 can leave two versions of a key in neighbouring tables, compact only the newer to a
 * deeper level, and from then on return the older.
 */
export class Database {
  private constructor(
    private readonly folder: string,
    private readonly db: LevelDb,
  ) {}

  static async open(folder: string): Promise<Database> {
    // First, because a `Level` starts to open as soon as it is made.
    for (const log of await logsIn(folder)) await truncate(join(folder, log));
    const db = new Level<Buffer, Buffer>(folder, OPTIONS) as LevelDb;
    await db.open().catch((error: Error) => {
      throw error.cause ?? error;
    });
    return new Database(folder, db);
  }

  /** Newest first. A level is a run, but the tables of level 0 overlap, so each of them is a run of its own. */
  get runs(): ListedTable[][] {
    const [levelZero = [], ...deeper] = this.levels;
    const newestFirst = levelZero.sort((a, b) => b.number - a.number);
    return [...newestFirst.map((table) => [table]), ...deeper.filter((level) => level.length > 0)];
  }

  put(keys: readonly Key[], value: Buffer): Promise<void> {
    const batch = this.db.batch();
    for (const key of keys) batch.put(keyToBytes(key), value);
    return batch.write();
  }

  /** Resolves once all is in tables, and LevelDB has no compaction left to do, so that `runs` stays as it is. */
  async settle(signal: AbortSignal): Promise<void> {
    const logs = await logsIn(this.folder);
    await this.db.compactRange(NO_KEY, NO_KEY);
    // compactRange hides its errors, but LevelDB removes a log only when a table holds all of it.
    const isWritten = !(await logsIn(this.folder)).some((log) => logs.includes(log));
    while (!isWritten || this.levels.some(isOverfull)) {
      // Any write fails with the cause, if LevelDB has recorded one.
      await this.db.del(NO_KEY);
      if (!isWritten) throw new Error(`LevelDB could not write a table in ${this.folder}`);
      await sleep(POLL_MS, undefined, { signal });
    }
  }

  close(): Promise<void> {
    return this.db.close();
  }

  private get levels(): ListedTable[][] {
    const levels = this.db.getProperty("leveldb.sstables").split(/^--- level \d+ ---$/m);
    return levels.slice(1).map((level) =>
      [...level.matchAll(/^ (\d+):(\d+)\[/gm)].map(([, number, size]) => ({
        number: Number(number),
        sizeBytes: Number(size),
      })),
    );
  }
}

function isOverfull(tables: readonly ListedTable[], level: number): boolean {
  if (level === 0) return tables.length >= LEVEL_ZERO_TABLES;
  return tables.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0) >= LEVEL_ONE_BYTES * 10 ** (level - 1);
}

async function logsIn(folder: string): Promise<string[]> {
  return (await listFolder(folder)).filter((name) => name.endsWith(".log"));
}
