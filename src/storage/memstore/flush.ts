import { Slice, workOfBytes } from "../../model/slices.ts";
import { kindOf, RecordKind } from "../record.ts";
import type { RowFileWriter } from "../row-files/row-file-writer.ts";
import type { Memstore } from "./memstore.ts";

/** In the unit of `Slice`. */
const WORK_PER_RECORD = 4;

/** Writes a memstore that takes no more writes, in slices. Tombstones are needed only above other files. */
export async function writeMemstore(
  memstore: Memstore,
  writer: RowFileWriter,
  keepsTombstones: boolean,
): Promise<void> {
  const slice = new Slice();
  const sorting = memstore.sort();
  let step = sorting.next();
  for (; !step.done; step = sorting.next()) if (slice.isOver) await slice.next();
  const numbers = step.value;
  for (let index = 0; index < numbers.length; index++) {
    const record = memstore.peek(numbers[index] as number);
    const wait = keepsTombstones || kindOf(record) !== RecordKind.Tombstone ? writer.add(record) : undefined;
    if (wait) await wait;
    if (slice.isOverAfter(WORK_PER_RECORD + workOfBytes(record.length))) await slice.next();
  }
}
