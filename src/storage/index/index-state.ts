import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { ifPresent } from "../../files/local.ts";
import { decodeDocument } from "../documents.ts";
import { Table, tableFileName } from "../level/table.ts";
import type { Key } from "../record.ts";
import type { IndexCache } from "../row-files/index-cache.ts";

// A region's index is a LevelDB database in a local folder of its own. It maps each key to the rank of the newest row
// file that has it, as a u32. Nothing in it is synced: whatever is wrong with it, it is built anew.

export interface ListedTable {
  readonly number: number;
  readonly sizeBytes: number;
}

/** What the database held when it was last closed. */
export interface IndexState {
  /** The rank of the newest file that it covers. */
  readonly through: number;
  readonly keyCount: number;
  /** Newest first. The tables within a run are in key order, and do not overlap. */
  readonly runs: readonly (readonly (ListedTable & { readonly firstKey: Key })[])[];
}

export const statePath = (folder: string): string => join(folder, "STATE");

export async function readIndexState(folder: string): Promise<IndexState | undefined> {
  const file = await ifPresent(readFile(statePath(folder)));
  return file && decodeDocument<IndexState>(file)?.value;
}

export const openTable = (folder: string, { number, sizeBytes }: ListedTable, cache: IndexCache): Table =>
  new Table(join(folder, tableFileName(number)), sizeBytes, cache);
