import { stat } from "node:fs/promises";
import { join } from "node:path";
import { compareBytes } from "../../model/bytes.ts";
import { SetupError } from "../../model/errors.ts";
import type { KeyRange } from "../../model/region.ts";
import { splitTableName } from "../../model/table-name.ts";
import { HFile } from "../hfile.ts";
import { rowOfKey } from "../keys.ts";
import { interpreting } from "../refusal.ts";
import type { ListedFile, ListedRegion, Manifest } from "./manifest.ts";

// A file that a region lists may be another's. A clone links to its original's files, and after a split or a merge a
// region refers to its parent's, of which only the half on one side of a key counts.
//
//   name := [[namespace "="] table "=" region "-"] file ["." parentRegion]
const NAME = /^(?:(?:([^=/\\.]+)=)?([^=/\\.][^=/\\]*)=([0-9a-f]+)-)?(\w+)(?:\.([0-9a-f]+))?$/;
/** An export has all its files in the first. A copy of HBase's root folder has them in any. */
const DATA_FOLDERS = ["archive/data", "data", "mobdir/data"];

/** A file, with the rows of it that belong to a region. */
export interface StoreFile {
  readonly file: HFile;
  readonly range: KeyRange;
}

function parseName({ name }: ListedFile): (string | undefined)[] {
  const parts = NAME.exec(name);
  if (parts === null) throw new SetupError(`The snapshot lists ${JSON.stringify(name)}, which is no name of an HFile.`);
  return parts.slice(1);
}

/** The name of the file itself, whatever leads to it. */
export const fileNameOf = (listed: ListedFile): string => parseName(listed)[3] as string;

export async function openListed({ root, schema }: Manifest, listed: ListedFile): Promise<HFile> {
  const [namespace = "default", qualifier, linkedRegion, , parentRegion] = parseName(listed);
  const table = qualifier === undefined ? splitTableName(schema.name) : { namespace, qualifier };
  const region = linkedRegion ?? parentRegion ?? listed.region;
  const parts = [table.namespace, table.qualifier, region, listed.family, fileNameOf(listed)];
  const outside = parts.find((part) => /^\.\.?$|[/\\]|\p{Cc}/u.test(part));
  if (outside !== undefined) throw new SetupError(`The snapshot names the folder ${JSON.stringify(outside)}.`);
  const paths = DATA_FOLDERS.map((folder) => join(root, folder, ...parts));
  for (const path of paths) {
    if (await stat(path).catch(() => undefined)) return HFile.openLocal(path);
  }
  throw new SetupError(`The snapshot needs the file ${paths[0]}, which is missing.`);
}

/** The newest first, which is the order in which cells with one key hide each other. */
export async function openRegion(manifest: Manifest, region: ListedRegion): Promise<StoreFile[]> {
  const files: (StoreFile & { age: bigint })[] = [];
  for (const listed of region.files) {
    const file = await openListed(manifest, listed);
    // A file that was bulk loaded has its place among the writes in its name.
    const loadedAt = /.*SeqId_(\d+)_/.exec(fileNameOf(listed))?.[1];
    const age = -(loadedAt === undefined ? (file.sequenceId ?? -1n) : BigInt(loadedAt));
    files.push({ file, range: rangeOf(listed, region), age });
  }
  return files.sort((a, b) => Number(a.age - b.age));
}

function rangeOf({ name, reference }: ListedFile, { startKey, endKey }: KeyRange): KeyRange {
  if (reference === undefined) return { startKey, endKey };
  const row = interpreting(name, "its reference", () => rowOfKey(reference.splitKey));
  if (reference.isBottom)
    return { startKey, endKey: endKey.length > 0 && compareBytes(endKey, row) < 0 ? endKey : row };
  return { startKey: compareBytes(startKey, row) > 0 ? startKey : row, endKey };
}
