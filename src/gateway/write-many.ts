import { BatchError, isRowRefusal } from "../client/batch-error.ts";
import type { Table } from "../client/table.ts";
import type { Write } from "../client/types.ts";
import { nextSlice } from "../model/slices.ts";

/** A larger batch is written in parts, so that it takes little more memory than its request and holds up no one. */
const CELLS_PER_PART = 2000;
const BYTES_PER_PART = 1024 * 1024;

/** The operations on one row, which are sent together, and the size of their cells. */
export interface RowWrite {
  readonly operations: readonly Write[];
  readonly cells: number;
  readonly bytes: number;
}

/** Undefined among the writes, and an empty part, stand for a slice of work that has nothing to show yet. */
function* partsOf(writes: Iterable<RowWrite | undefined>): Generator<Write[]> {
  let [part, cells, bytes]: [Write[], number, number] = [[], 0, 0];
  for (const write of writes) {
    if (write === undefined) {
      yield [];
      continue;
    }
    for (const operation of write.operations) {
      // Only a row whose puts and deletes take turns thousands of times comes to this.
      if (part.length === 2 * CELLS_PER_PART) yield part.splice(0);
      part.push(operation);
    }
    // A row without cells is work too.
    cells += Math.max(write.cells, 1);
    bytes += write.bytes;
    if (cells < CELLS_PER_PART && bytes < BYTES_PER_PART) continue;
    yield part;
    [part, cells, bytes] = [[], 0, 0];
  }
  if (part.length > 0) yield part;
}

/** As in HBase, a row that its region refuses fails the call, but does not keep the other rows from being written. */
export async function writeMany(table: Table, writes: Iterable<RowWrite | undefined>): Promise<void> {
  let refusal: BatchError | undefined;
  for (const part of partsOf(writes)) {
    try {
      await (part.length > 0 ? table.writeInSlices(part) : nextSlice());
    } catch (error) {
      if (!(error instanceof BatchError && isRowRefusal(error))) throw error;
      refusal ??= error;
    }
  }
  if (refusal) throw refusal;
}
