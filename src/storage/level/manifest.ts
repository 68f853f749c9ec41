import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { DamageError } from "../damage.ts";
import { ifPresent, listFolder } from "../files.ts";
import type { Key } from "../record.ts";
import { FieldReader, KEY_SUFFIX_BYTES, varintOf } from "./format.ts";
import { readEntries, withEntry } from "./log-file.ts";

// LevelDB's manifest is a log of edits to its list of tables.
//
//   edit := (tag:varint fields)*

enum Tag {
  Comparator = 1,
  LogNumber = 2,
  CompactPointer = 5,
  DeletedTable = 6,
  NewTable = 7,
}

interface TableEntry {
  readonly level: number;
  readonly number: number;
  readonly name: string;
  readonly sizeBytes: number;
  readonly firstKey: Key;
  readonly lastKey: Key;
}

export interface Manifest {
  readonly name: string;
  /** The file up to the end of its last whole edit. */
  readonly bytes: Buffer;
  /** The log that was current at that edit. LevelDB removes it only after a later one. */
  readonly logName: string;
  readonly tables: readonly TableEntry[];
}

const fileName = (number: number, suffix: string): string => String(number).padStart(6, "0") + suffix;

export const tableFileName = (number: number): string => fileName(number, ".ldb");

export const sizeOfTables = (tables: readonly { readonly sizeBytes: number }[]): number =>
  tables.reduce((sum, table) => sum + table.sizeBytes, 0);

/** Undefined if the folder holds no database. */
export async function readManifest(folder: string): Promise<Manifest | undefined> {
  const current = join(folder, "CURRENT");
  const name = (await ifPresent(readFile(current, "latin1")))?.slice(0, -1);
  if (name === undefined) {
    if ((await listFolder(folder)).some((file) => file.endsWith(".ldb")))
      throw new DamageError(current, "it is missing");
    return undefined;
  }
  const bytes = /^MANIFEST-\d+$/.test(name) ? await ifPresent(readFile(join(folder, name))) : undefined;
  if (bytes === undefined) throw new DamageError(current, "it names no manifest that exists");

  const { entries: edits, end } = readEntries(join(folder, name), bytes);
  if (edits.length === 0) throw new DamageError(join(folder, name), "it is empty");
  const tables = new Map<string, TableEntry>();
  let logNumber = 0;
  for (const edit of edits) logNumber = applyEdit(new FieldReader(edit), tables) ?? logNumber;
  return { name, bytes: bytes.subarray(0, end), logName: fileName(logNumber, ".log"), tables: [...tables.values()] };
}

/** The manifest after an edit that takes some of its tables off the list. */
export function withoutTables(manifest: Manifest, isOmitted: (table: TableEntry) => boolean): Manifest {
  const edit = manifest.tables
    .filter(isOmitted)
    .flatMap(({ level, number }) => [Tag.DeletedTable, level, ...varintOf(number)]);
  const tables = manifest.tables.filter((table) => !isOmitted(table));
  return { ...manifest, bytes: withEntry(manifest.bytes, Buffer.from(edit)), tables };
}

/** Returns the log number, if the edit sets one. */
function applyEdit(edit: FieldReader, tables: Map<string, TableEntry>): number | undefined {
  const text = (): Buffer => edit.take(edit.varint());
  const key = (): Key => text().subarray(0, -KEY_SUFFIX_BYTES).toString("latin1");
  let logNumber: number | undefined;
  while (!edit.isAtEnd) {
    const tag = edit.varint();
    if (tag === Tag.Comparator) {
      text();
      continue;
    }
    // For the tags that concern a table, this is its level.
    const value = edit.varint();
    if (tag === Tag.LogNumber) logNumber = value;
    if (tag === Tag.CompactPointer) text();
    if (tag === Tag.DeletedTable) tables.delete(`${value}/${edit.varint()}`);
    if (tag === Tag.NewTable) {
      const [number, sizeBytes, firstKey, lastKey] = [edit.varint(), edit.varint(), key(), key()];
      tables.set(`${value}/${number}`, {
        level: value,
        number,
        name: tableFileName(number),
        sizeBytes,
        firstKey,
        lastKey,
      });
    }
  }
  return logNumber;
}
