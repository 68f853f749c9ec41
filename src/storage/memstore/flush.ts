import { Slice } from "../../model/slices.ts";
import { kindOf, RecordKind } from "../record.ts";
import type { RowFileWriter } from "../row-files/row-file-writer.ts";
import type { Memstore } from "./memstore.ts";

/** Writes a memstore that takes no more writes, in slices. Tombstones are needed only above other files. */
export async function writeMemstore(
  memstore: Memstore,
  writer: RowFileWriter,
  keepsTombstones: boolean,
): Promise<void> {
  const slice = new Slice();
  for (const records of memstore.inOrder()) {
    for (const record of records) {
      const wait = keepsTombstones || kindOf(record) !== RecordKind.Tombstone ? writer.add(record) : undefined;
      if (wait) await wait;
    }
    if (slice.isOver) await slice.next();
  }
}
