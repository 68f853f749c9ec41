import type { Files } from "../../files/files.ts";
import { DamageError, missingFile } from "../damage.ts";
import { checksumOf, FieldReader, KEY_SUFFIX_BYTES } from "../level/format.ts";
import { tableFileName } from "../level/table.ts";
import type { Key } from "../record.ts";
import type { OldTable } from "./entry.ts";
import { isUnwritten, zerosFrom } from "./records.ts";

// LevelDB's own manifest is a log of edits to its list of tables, cut into fragments that fit the file's blocks. Its
// other logs count for nothing, since the store's journal has all that they hold.
//
//   fragment := checksum:u32le length:u16le type:u8 bytes
//   edit     := (tag:varint fields)*

const BLOCK_BYTES = 32_768;
const LENGTH_AT = 4;
const TYPE_AT = 6;
const HEADER_BYTES = 7;
/** The types of the fragments that end an edit: a whole one, and the last of several. */
const ENDING_TYPES = [1, 4];

enum Tag {
  Comparator = 1,
  LogNumber = 2,
  CompactPointer = 5,
  DeletedTable = 6,
  NewTable = 7,
}

interface Listing {
  readonly levels: Map<number, OldTable>[];
  logNumber: number;
}

/** The levels of the database in `folder`, if any, newest first. Tables of level 0 overlap, so each counts as a level. */
export async function readLevels(files: Files, folder: string): Promise<OldTable[][]> {
  const names = await files.list(folder);
  const hasTables = names.some((name) => name.endsWith(".ldb"));
  const current = `${folder}/CURRENT`;
  const name = (await files.read(current))?.toString("latin1").slice(0, -1);
  if (name === undefined && !hasTables) return [];
  if (name === undefined) throw missingFile(files.describe(current));
  if (!/^MANIFEST-\d+$/.test(name)) throw new DamageError(files.describe(current), "it names no manifest");
  const [path, file] = [files.describe(`${folder}/${name}`), await files.read(`${folder}/${name}`)];
  if (file === undefined) throw missingFile(path);

  const listing: Listing = { levels: [], logNumber: 0 };
  for (const edit of editsIn(path, file)) applyEdit(new FieldReader(edit), listing);
  // LevelDB removes a log only after an edit that names a later one, so this shows a manifest that has lost its end.
  const log = `${String(listing.logNumber).padStart(6, "0")}.log`;
  if (hasTables && !names.includes(log)) throw new DamageError(path, `it names the log ${log}, which is missing`);

  const [overlapping = [], ...deeper] = Array.from(listing.levels, (level) => [...(level?.values() ?? [])]);
  const listed = new Set([overlapping, ...deeper].flat().map(({ number }) => tableFileName(number)));
  const present = new Set(names.filter((each) => each.endsWith(".ldb")));
  const lost = [...listed].find((each) => !present.has(each));
  // Or it has lost a compaction's edit. Such a list must not get into a manifest of ours, where it would stay.
  if (lost && [...present].some((each) => !listed.has(each)))
    throw new DamageError(path, `it names the table ${lost}, which is missing`);
  return [
    ...overlapping.sort((a, b) => b.number - a.number).map((table) => [table]),
    ...deeper.map((level) => level.sort((a, b) => (a.firstKey < b.firstKey ? -1 : 1))),
  ];
}

/** What follows the whole edits is a write that was cut off. */
function* editsIn(path: string, file: Buffer): Iterable<Buffer> {
  let fragments: Buffer[] = [];
  for (let at = 0; at + HEADER_BYTES <= file.length; ) {
    const end = at + HEADER_BYTES + file.readUInt16LE(at + LENGTH_AT);
    const isSound = end <= file.length && checksumOf(file.subarray(at + TYPE_AT, end)) === file.readUInt32LE(at);
    if (!isSound) {
      if (end > file.length ? !hasOtherLength(file, at) : isUnwritten(file, end) || zerosFrom(file) <= at) return;
      throw new DamageError(path, `the edit at byte ${at} fails its checksum`);
    }
    fragments.push(file.subarray(at + HEADER_BYTES, end));
    if (ENDING_TYPES.includes(file[at + TYPE_AT] as number)) {
      yield Buffer.concat(fragments);
      fragments = [];
    }
    const leftInBlock = BLOCK_BYTES - (end % BLOCK_BYTES);
    at = leftInBlock < HEADER_BYTES ? end + leftInBlock : end;
  }
}

/** Whether a fragment that seems to be cut off is whole, and only its length is damaged. No checksum covers that. */
function hasOtherLength(file: Buffer, at: number): boolean {
  for (let end = at + HEADER_BYTES; end <= Math.min(file.length, at + BLOCK_BYTES); end++) {
    if (checksumOf(file.subarray(at + TYPE_AT, end)) === file.readUInt32LE(at)) return true;
  }
  return false;
}

function applyEdit(edit: FieldReader, listing: Listing): void {
  const text = (): Buffer => edit.take(edit.varint());
  const key = (): Key => text().subarray(0, -KEY_SUFFIX_BYTES).toString("latin1");
  while (!edit.isAtEnd) {
    const tag = edit.varint();
    if (tag === Tag.Comparator) {
      text();
      continue;
    }
    // For the tags that concern a table, this is its level.
    const value = edit.varint();
    if (tag === Tag.LogNumber) listing.logNumber = value;
    if (tag === Tag.CompactPointer) text();
    if (tag !== Tag.DeletedTable && tag !== Tag.NewTable) continue;
    const [level, number] = [listing.levels[value] ?? new Map<number, OldTable>(), edit.varint()];
    listing.levels[value] = level;
    if (tag === Tag.DeletedTable) level.delete(number);
    else level.set(number, { number, sizeBytes: edit.varint(), firstKey: key(), lastKey: key() });
  }
}
