import { LRUCache } from "lru-cache";
import { EMPTY, toStringBinary } from "../../model/bytes.ts";
import { SetupError } from "../../model/errors.ts";
import type { KeyValue } from "../../model/key-value.ts";
import { encodedRegionName } from "../../model/region.ts";
import { splitTableName } from "../../model/table-name.ts";
import { Cursor, compareKeys } from "./cursor.ts";
import { type ListedFile, type Manifest, MOB_START_KEY } from "./manifest.ts";
import { fileNameOf, openListed } from "./store-files.ts";
import { placeOf, TagType, tagOf } from "./tags.ts";

// A MOB family keeps each large value in a cell with the same key in another HFile. In its place stands
//
//   reference := valueLength:i32 fileName

const FILE_NAME_AT = 4;
/** Each holds a block and up to a mebibyte that it has read ahead. */
const MAX_CURSORS = 64;

/** Fetches the values of references, which must come in the order of their keys. */
export class MobValues {
  private readonly files: ReadonlyMap<string, ListedFile>;
  private readonly cursors = new LRUCache<string, Cursor>({ max: MAX_CURSORS });

  constructor(private readonly manifest: Manifest) {
    this.files = new Map(manifest.mobFiles.map((file) => [`${file.family}/${fileNameOf(file)}`, file]));
  }

  async resolve(reference: KeyValue): Promise<KeyValue> {
    const name = `${reference.family}/${reference.value.subarray(FILE_NAME_AT)}`;
    const missing = (): Error =>
      new SetupError(`The snapshot lacks the value of ${placeOf(reference)}, from MOB file ${toStringBinary(name)}.`);
    let cursor = this.cursors.get(name);
    if (cursor === undefined) {
      const listed = this.files.get(name) ?? inOriginalTable(reference);
      if (listed === undefined) throw missing();
      const file = await openListed(this.manifest, listed);
      cursor = new Cursor({ file, range: { startKey: Buffer.from(reference.row), endKey: EMPTY } });
      this.cursors.set(name, cursor);
      await cursor.advance();
    }
    while (cursor.cell && compareKeys(cursor.cell, reference) < 0) await cursor.advance();
    if (cursor.cell === undefined || compareKeys(cursor.cell, reference) !== 0) throw missing();
    return reference.with({ value: cursor.cell.value });
  }
}

/** The snapshot of a clone may not list the MOB files of its original. HBase finds them by the table in a tag. */
function inOriginalTable(reference: KeyValue): ListedFile | undefined {
  const table = tagOf(reference, TagType.MobTable)?.toString();
  if (table === undefined) return undefined;
  const { namespace, qualifier } = splitTableName(table);
  const region = encodedRegionName({ table, id: 0, startKey: MOB_START_KEY, endKey: EMPTY });
  const name = `${namespace}=${qualifier}=${region}-${reference.value.subarray(FILE_NAME_AT)}`;
  return { name, region, family: reference.family.toString() };
}
