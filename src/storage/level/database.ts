import { truncate } from "node:fs/promises";
import { dirname, join } from "node:path";
import { Level } from "level";
import { hasCode } from "../../model/errors.ts";
import { DamageError } from "../damage.ts";
import { listFolder, syncPath } from "../files.ts";
import { type KeySpan, keyBytesOf, keyToBytes, kindOf, RecordKind } from "../record.ts";
import { type Manifest, readManifest } from "./manifest.ts";
import { keptTables } from "./open-tables.ts";
import { runsIn, TableSet } from "./table-set.ts";
import { verifyFileList, verifyTables } from "./verify.ts";

/** Under Node, `Level` is classic-level, whose own methods its types leave out. */
type LevelDb = Level<Buffer, Buffer> & {
  approximateSize(from: Buffer, to: Buffer): Promise<number>;
  compactRange(from: Buffer, to: Buffer): Promise<void>;
  getProperty(name: string): string;
};

const KIB = 1024;
const MIB = 1024 * KIB;

const OPTIONS = {
  keyEncoding: "buffer",
  valueEncoding: "buffer",
  // Only compactions read through LevelDB, and they use no cache.
  cacheSize: 0,
  // A get or a put reads and checks a whole block.
  blockSize: 4 * KIB,
  // Part of our format: block.ts relies on it.
  blockRestartInterval: 1,
  // Room for a whole memstore, so that a flush makes one table.
  writeBufferSize: 80 * MIB,
  // Small, because LevelDB lets a new table skip level 0 unless it overlaps ten times this much below. Level 0 merges
  // four tables at once, so skipping it multiplies the rewriting. Not smaller, as each table takes a descriptor.
  maxFileSize: 4 * MIB,
  maxOpenFiles: 74,
};

/** A batch is built on the main thread, so it must be small enough not to hold up other calls. */
const BATCH_BYTES = 512 * KIB;
const BATCH_RECORDS = 1000;
/** How long a list of the tables is used. An older one gives the same answers, but keeps removed files on disk. */
const LIST_AGE_MS = 250;
/** After this many of those periods without a read, the tables are closed. */
const MAX_LIST_AGE = 20;
const MAX_LIST_ATTEMPTS = 10;
/** Below every key in use. Compacting it writes the memtable out and touches no table. */
const NO_KEY = Buffer.of(0);

/**
 * A region's LevelDB. Only its tables count as stored: `store` returns once the records are in one, and what a crash
 * leaves in LevelDB's logs is discarded, since the region's journal still has it. That spares syncing those logs, frees
 * the memtable of an idle region, and avoids LevelDB's habit of passing over damage in them without a word.
 *
 * LevelDB writes and compacts, but we read its tables ourselves, and must never call its iterators, `clear`, `getMany`
 * or `get`. Those take a snapshot, and while one is open LevelDB 1.20 can leave two versions of a key in neighbouring
 * tables, compact only the newer to a deeper level, and from then on return the older. `getSync` is safe, but checks no
 * checksum, and sets off a compaction every thousand or so look-ups, which multiplies the cost of a load.
 */
export class Database {
  private listed: TableSet | undefined;
  /** The tables that are read while LevelDB is closed, from the start of a `reopen` until one succeeds. */
  private lastKnown: TableSet | undefined;
  private listAge = 0;
  private ager: NodeJS.Timeout | undefined;

  private constructor(
    readonly folder: string,
    private readonly db: LevelDb,
  ) {}

  /** Undefined if there is none yet. `verify` reads every table first. */
  static async open(folder: string, verify: boolean, compression: boolean): Promise<Database | undefined> {
    const manifest = await readManifest(folder);
    if (manifest === undefined) return undefined;
    await verifyFileList(folder, manifest);
    if (verify) await verifyTables(folder, manifest.tables);
    // First, because a `Level` starts to open as soon as it is made.
    await discardLogs(folder);
    return Database.create(folder, compression);
  }

  static async create(folder: string, compression: boolean): Promise<Database> {
    const db = new Level<Buffer, Buffer>(folder, { ...OPTIONS, compression }) as LevelDb;
    await opened(db);
    await syncPath(dirname(folder));
    return new Database(folder, db);
  }

  /** The present tables, which hold all that `store` has stored. Retain them to use them past an `await`. */
  get tables(): TableSet {
    if (this.lastKnown) return this.lastKnown;
    if (this.listed && this.listAge === 0) return this.listed;
    const tables = this.listTables();
    this.listed?.release();
    this.listed = tables;
    this.listAge = 0;
    keptTables.set(this, tables.size);
    this.ager ??= setInterval(() => ++this.listAge > MAX_LIST_AGE && this.forgetTables(), LIST_AGE_MS).unref();
    return tables;
  }

  /** Writes records and tombstones, each key once, and returns when they are in a synced table. */
  async store(records: Iterable<Buffer> | AsyncIterable<Buffer>): Promise<void> {
    let batch: Buffer[] = [];
    let bytes = 0;
    let isEmpty = true;
    for await (const record of records) {
      isEmpty = false;
      batch.push(record);
      bytes += record.length;
      if (bytes < BATCH_BYTES && batch.length < BATCH_RECORDS) continue;
      await this.write(batch);
      batch = [];
      bytes = 0;
    }
    if (isEmpty) return;
    await this.write(batch);
    await this.writeMemtable();
    this.listAge++;
  }

  async compact(span: KeySpan): Promise<void> {
    await this.db.compactRange(keyToBytes(span.from), keyToBytes(span.to));
    this.forgetTables();
  }

  get tableCount(): number {
    return runsIn(this.listing).flat().length;
  }

  sizeOf(span: KeySpan): Promise<number> {
    return this.db.approximateSize(keyToBytes(span.from), keyToBytes(span.to));
  }

  async describeTables(): Promise<Manifest["tables"]> {
    return (await readManifest(this.folder))?.tables ?? [];
  }

  /** Checks every table of the open database. */
  async scrub(): Promise<void> {
    await verifyTables(this.folder, await this.describeTables());
  }

  /** After a failed write LevelDB refuses all others until it is opened again. Reads go on meanwhile. */
  async reopen(): Promise<void> {
    this.lastKnown ??= this.tables.retain();
    await this.db.close();
    await discardLogs(this.folder);
    await opened(this.db);
    this.releaseTables();
  }

  close(): Promise<void> {
    this.releaseTables();
    return this.db.close();
  }

  /** Closes the tables that no scan holds. The next read opens them again. */
  forgetTables(): void {
    keptTables.delete(this);
    clearInterval(this.ager);
    this.ager = undefined;
    this.listed?.release();
    this.listed = undefined;
  }

  private releaseTables(): void {
    this.lastKnown?.release();
    this.lastKnown = undefined;
    this.forgetTables();
  }

  private write(records: readonly Buffer[]): Promise<void> {
    const batch = this.db.batch();
    for (const record of records) {
      if (kindOf(record) === RecordKind.Tombstone) batch.del(keyBytesOf(record));
      else batch.put(keyBytesOf(record), record);
    }
    return batch.write();
  }

  private async writeMemtable(): Promise<void> {
    const logs = await logsIn(this.folder);
    await this.db.compactRange(NO_KEY, NO_KEY);
    // compactRange hides its errors, but LevelDB removes a log only when a synced table holds all of it.
    if (!(await logsIn(this.folder)).some((log) => logs.includes(log))) return;
    // Any write now fails with the cause, if LevelDB has recorded one.
    await this.db.del(NO_KEY);
    throw new Error(`LevelDB could not write a table in ${this.folder}`);
  }

  private get listing(): string {
    return this.db.getProperty("leveldb.sstables");
  }

  private listTables(): TableSet {
    for (let attempt = 1; ; attempt++) {
      const { listing } = this;
      if (listing === this.listed?.listing) return this.listed.retain();
      try {
        return new TableSet(this.folder, listing, this.listed);
      } catch (error) {
        // A compaction can remove a table between the listing and our opening it.
        if (!hasCode(error, "ENOENT")) throw error;
        if (attempt === MAX_LIST_ATTEMPTS)
          throw new DamageError(String((error as NodeJS.ErrnoException).path), "it is missing");
      }
    }
  }
}

async function discardLogs(folder: string): Promise<void> {
  for (const log of await logsIn(folder)) await truncate(join(folder, log));
}

async function opened(db: LevelDb): Promise<void> {
  await db.open().catch((error: Error) => {
    throw error.cause ?? error;
  });
}

async function logsIn(folder: string): Promise<string[]> {
  return (await listFolder(folder)).filter((name) => name.endsWith(".log"));
}
