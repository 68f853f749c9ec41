import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { DamageError } from "../damage.ts";
import { ifPresent, listFolder } from "../files.ts";
import { endsInZeros } from "../journal-frames.ts";
import type { Key } from "../record.ts";
import { FieldReader, KEY_SUFFIX_BYTES, matchesChecksum } from "./format.ts";

// LevelDB's manifest is a log of edits to its list of tables, cut into fragments that fit its blocks.
//
//   fragment := checksum:u32 length:u16 type:u8 bytes

const BLOCK_BYTES = 32_768;
const HEADER_BYTES = 7;
const WHOLE_FRAGMENT = 1;
const LAST_FRAGMENT = 4;

enum Tag {
  Comparator = 1,
  LogNumber = 2,
  CompactPointer = 5,
  DeletedTable = 6,
  NewTable = 7,
}

interface TableEntry {
  readonly name: string;
  readonly sizeBytes: number;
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

  const { edits, end } = editsIn(join(folder, name), bytes);
  if (edits.length === 0) throw new DamageError(join(folder, name), "it is empty");
  const tables = new Map<string, TableEntry>();
  let logNumber = 0;
  for (const edit of edits) logNumber = applyEdit(new FieldReader(edit), tables) ?? logNumber;
  return { name, bytes: bytes.subarray(0, end), logName: fileName(logNumber, ".log"), tables: [...tables.values()] };
}

function editsIn(path: string, file: Buffer): { edits: Buffer[]; end: number } {
  const edits: Buffer[] = [];
  let fragments: Buffer[] = [];
  let end = 0;
  for (let at = 0; at + HEADER_BYTES <= file.length; ) {
    const next = at + HEADER_BYTES + file.readUInt16LE(at + 4);
    if (next > file.length) break;
    if (!matchesChecksum(file.subarray(at + 6, next), file.readUInt32LE(at))) {
      if (endsInZeros(file, next)) break;
      throw new DamageError(path, `the edit at byte ${at} fails its checksum`);
    }
    fragments.push(file.subarray(at + HEADER_BYTES, next));
    if (file[at + 6] === WHOLE_FRAGMENT || file[at + 6] === LAST_FRAGMENT) {
      edits.push(Buffer.concat(fragments));
      fragments = [];
      end = next;
    }
    const leftInBlock = BLOCK_BYTES - (next % BLOCK_BYTES);
    at = leftInBlock < HEADER_BYTES ? next + leftInBlock : next;
  }
  return { edits, end };
}

/** Returns the log number, if the edit sets one. */
function applyEdit(edit: FieldReader, tables: Map<string, TableEntry>): number | undefined {
  const text = (): Buffer => edit.take(edit.varint());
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
      const [number, sizeBytes] = [edit.varint(), edit.varint()];
      const [, last] = [text(), text()];
      const lastKey = last.toString("latin1", 0, last.length - KEY_SUFFIX_BYTES);
      tables.set(`${value}/${number}`, { name: tableFileName(number), sizeBytes, lastKey });
    }
  }
  return logNumber;
}
