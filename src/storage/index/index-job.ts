import { mkdir, writeFile } from "node:fs/promises";
import type { TableLayout } from "../../model/region-control.ts";
import { nextSlice } from "../../model/slices.ts";
import type { JobContext } from "../background/job-context.ts";
import { DamageError } from "../damage.ts";
import { encodeDocument } from "../documents.ts";
import { holdsRow, NONCE_SPACE, rowOfKey, spanIn } from "../keys.ts";
import type { Table } from "../level/table.ts";
import { type FileEntry, liveSpaces } from "../manifests/manifest.ts";
import type { Database } from "./database.ts";
import { type IndexState, type ListedTable, openTable, statePath } from "./index-state.ts";

export interface IndexOrder {
  readonly folder: string;
  /** Undefined for a new index. */
  readonly state: IndexState | undefined;
  /** The files to add, newest first. */
  readonly files: readonly FileEntry[];
  readonly layout: TableLayout;
}

/** Gives LevelDB the keys of some row files. After a failure the folder is of no use. */
export async function extendIndex(order: IndexOrder, context: JobContext): Promise<IndexState> {
  const { folder, state, files, layout } = order;
  // LevelDB's compactions check nothing, and would copy damage under fresh checksums.
  if (state) await checkIndex({ folder, state }, context);
  await mkdir(folder, { recursive: true });
  const database = await (await import("./database.ts")).Database.open(folder);
  let keyCount = state?.keyCount ?? 0;
  let listed: ListedTable[][];
  try {
    if (namesOf(database.runs) !== namesOf(state?.runs ?? [])) throw new DamageError(folder, "its tables have changed");
    for (const entry of files.toReversed()) keyCount += await addFile(database, entry, layout, context);
    await database.settle(context.signal);
    listed = database.runs;
  } finally {
    await database.close();
  }
  const firstKeyOf = (table: Table): string => table.blockAt(0).select(0).key.toString("latin1");
  const runs = listed.map((run) =>
    run.map((table) => ({ ...table, firstKey: withTable(folder, table, context, firstKeyOf) })),
  );
  const next = { through: (files[0] as FileEntry).rank, keyCount, runs };
  await writeFile(statePath(folder), encodeDocument(next));
  return next;
}

/** Throws a DamageError unless every table is sound. */
export async function checkIndex(order: { folder: string; state: IndexState }, context: JobContext): Promise<void> {
  for (const table of order.state.runs.flat()) {
    withTable(order.folder, table, context, (opened) => opened.verify());
    await nextSlice();
    context.signal.throwIfAborted();
  }
}

const namesOf = (runs: readonly (readonly ListedTable[])[]): string =>
  runs.map((run) => run.map(({ number, sizeBytes }) => `${number}:${sizeBytes}`)).join("/");

function withTable<T>(folder: string, listed: ListedTable, context: JobContext, use: (table: Table) => T): T {
  const table = openTable(folder, listed, context.openFiles.context.cache);
  try {
    return use(table);
  } finally {
    table.close();
  }
}

async function addFile(
  database: Database,
  entry: FileEntry,
  layout: TableLayout,
  context: JobContext,
): Promise<number> {
  const rank = Buffer.alloc(4);
  rank.writeUInt32LE(entry.rank);
  const file = context.openFiles.retain(entry);
  let count = 0;
  try {
    for (const space of liveSpaces([entry], layout)) {
      for (const listed of file.keys(spanIn(space, entry.rows))) {
        const keys = space === NONCE_SPACE ? listed.filter((key) => holdsRow(entry.rows, rowOfKey(key))) : listed;
        await database.put(keys, rank);
        context.signal.throwIfAborted();
        count += keys.length;
      }
    }
  } finally {
    context.openFiles.release(entry.path);
  }
  return count;
}
