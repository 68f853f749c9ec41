import { DamageError } from "../damage.ts";
import { spaceOf } from "../keys.ts";
import { Table } from "../level/table.ts";
import { type Key, keyOf } from "../record.ts";
import type { ReadContext } from "../row-files/row-file.ts";
import type { WrittenFile } from "../row-files/row-file-writer.ts";
import { type OldLayer, type OldTable, tablePath } from "./entry.ts";
import { JournalLayer } from "./journal-layer.ts";
import { recordIn } from "./table-run.ts";

/** Keys that a damaged file had: from `first` to `last`, or without `last` to the end. Format 1 cannot name them. */
export interface OldGap {
  readonly first: Key;
  readonly last: Key | undefined;
  readonly path: string;
  readonly damage: DamageError;
}

export type OldFind = { readonly record: Buffer } | { readonly gap: OldGap };

/** Goes through an entry of format 1 of which any part may be unsound. Its records come in key order. */
export function* walkOldEntry(context: ReadContext, { format1, spaces }: WrittenFile): Generator<OldFind> {
  for (const find of walkLayer(context, format1 as OldLayer)) {
    if ("gap" in find || spaces.includes(spaceOf(keyOf(find.record)))) yield find;
  }
}

function* walkLayer(context: ReadContext, layer: OldLayer): Generator<OldFind> {
  const gaps: OldGap[] = [];
  const records = new JournalLayer(context.files, layer.journals, layer.stamp).salvage((path, damage) =>
    gaps.push({ first: "", last: undefined, path, damage }),
  );
  for (const gap of gaps) yield { gap };
  for (const record of records) yield { record };
  for (const listed of layer.tables) yield* walkTable(context, layer, listed);
}

function* walkTable({ files, cache }: ReadContext, layer: OldLayer, listed: OldTable): Generator<OldFind> {
  const path = tablePath(layer.folder, listed);
  const table = new Table(files.describe(path), listed.sizeBytes, cache);
  let first = listed.firstKey;
  /** Set while a gap is open. */
  let damage: DamageError | undefined;
  const attempt = <T>(read: () => T): T | undefined => {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof DamageError)) throw error;
      damage = error;
      return undefined;
    }
  };
  try {
    const blockCount = attempt(() => table.index.count) ?? 0;
    for (let number = 0; number < blockCount; number++) {
      const block = attempt(() => table.blockAt(number));
      for (let entry = 0; block && entry < block.count; entry++) {
        const record = attempt(() => recordIn(table, block.select(entry), layer.stamp));
        if (record === undefined) continue;
        if (damage) yield { gap: { first, last: keyOf(record), path, damage } };
        damage = undefined;
        first = keyOf(record);
        yield { record };
      }
    }
    if (damage) yield { gap: { first, last: listed.lastKey, path, damage } };
  } finally {
    table.close();
  }
}
