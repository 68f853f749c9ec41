import { join } from "node:path";
import { partitionPoint } from "../../model/search.ts";
import type { DiskPace } from "../disk-pace.ts";
import { type Key, keyToBytes, unlessTombstone } from "../record.ts";
import { bloomHash } from "./bloom.ts";
import { tableFileName } from "./manifest.ts";
import { Table } from "./table.ts";

/** The last table of a run that starts at or before `key`, or else the first. */
export const tableIndexFor = (run: readonly Table[], key: Key): number =>
  run.length === 1 ? 0 : Math.max(0, partitionPoint(run, (table) => table.firstKey <= key) - 1);

interface ListedTable {
  readonly number: number;
  readonly sizeBytes: number;
}

/** A level is a run. But the tables of level 0 overlap, so each of them is a run of its own. */
export function runsIn(listing: string): ListedTable[][] {
  const [, levelZero = [], ...deeper] = listing.split(/^--- level \d+ ---$/m).map(tablesIn);
  const newestFirst = levelZero.sort((a, b) => b.number - a.number);
  return [...newestFirst.map((table) => [table]), ...deeper.filter((level) => level.length > 0)];
}

const tablesIn = (level: string): ListedTable[] =>
  [...level.matchAll(/^ (\d+):(\d+)\[/gm)].map(([, number, size]) => ({
    number: Number(number),
    sizeBytes: Number(size),
  }));

/**
 * A database's tables at one moment, held open: our snapshot, in place of LevelDB's (see Database).
 *
 * Invariant: a key is at most once in each of `runs`, because LevelDB is never asked to keep an older version.
 */
export class TableSet {
  /** Newest first. The tables within a run are in key order, and do not overlap. */
  readonly runs: Table[][] = [];
  private readonly tables = new Map<string, Table>();
  private users = 1;

  /** `listing` is LevelDB's `leveldb.sstables` property. Tables that `previous` has open are shared with it. */
  constructor(
    folder: string,
    readonly listing: string,
    previous: TableSet | undefined,
  ) {
    try {
      for (const run of runsIn(listing)) {
        this.runs.push(
          run.map((file) => this.open(join(folder, tableFileName(file.number)), file.sizeBytes, previous)),
        );
      }
    } catch (error) {
      this.release();
      throw error;
    }
  }

  get size(): number {
    return this.tables.size;
  }

  get(key: Key, pace: DiskPace): Buffer | undefined {
    const bytes = keyToBytes(key);
    const hash = bloomHash(bytes);
    for (const run of this.runs) {
      const record = (run[tableIndexFor(run, key)] as Table).find(bytes, hash, pace);
      if (record) return unlessTombstone(record);
    }
    return undefined;
  }

  /** Reads on other threads the blocks that `get` would, only to bring them into the page cache. */
  async warm(key: Key): Promise<void> {
    const bytes = keyToBytes(key);
    const hash = bloomHash(bytes);
    const tables = this.runs.map((run) => run[tableIndexFor(run, key)] as Table);
    await Promise.all(
      tables.map((table) => {
        const chunk = table.chunkFor(bytes, hash);
        return chunk && table.readInBackground(chunk);
      }),
    );
  }

  retain(): this {
    this.users++;
    return this;
  }

  release(): void {
    if (--this.users === 0) for (const table of this.tables.values()) table.release();
  }

  private open(path: string, sizeBytes: number, previous: TableSet | undefined): Table {
    const table = previous?.tables.get(path)?.retain() ?? new Table(path, sizeBytes);
    this.tables.set(path, table);
    return table;
  }
}
