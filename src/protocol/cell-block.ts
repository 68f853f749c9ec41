import { EMPTY } from "../model/bytes.ts";
import { badRequest } from "../model/errors.ts";
import { cellEnd, KeyValue } from "../model/key-value.ts";
import { nextSlice } from "../model/slices.ts";

const CELLS_PER_SLICE = 10_000;

const tooFewCells = (): Error => badRequest("the cell block holds fewer cells than its message says");

/** Hands out the cells of a frame's cell block in order. */
export interface CellSource {
  take(count: number): KeyValue[];
}

/** Checks each cell as it is taken. */
export class CellBlockReader implements CellSource {
  static readonly EMPTY = new CellBlockReader(EMPTY);

  constructor(
    private readonly block: Buffer,
    private position = 0,
  ) {}

  /** Passes over cells, and returns a reader that starts at the first of them. */
  skip(count: number): CellBlockReader {
    const skipped = new CellBlockReader(this.block, this.position);
    for (let left = count; left > 0; left--) {
      const end = this.position + 4 <= this.block.length ? cellEnd(this.block, this.position) : -1;
      if (end <= this.position || end > this.block.length) throw tooFewCells();
      this.position = end;
    }
    return skipped;
  }

  take(count: number): KeyValue[] {
    const cells: KeyValue[] = [];
    while (cells.length < count) {
      if (this.position >= this.block.length) throw tooFewCells();
      const cell = KeyValue.parse(this.block, this.position);
      this.position = cell.end;
      cells.push(cell);
    }
    return cells;
  }
}

/** Checks all cells ahead, for a block of so many that to take them would hold the thread. */
export async function readInSlices(block: Buffer): Promise<CellSource> {
  const cells: KeyValue[] = [];
  for (let position = 0; position < block.length; ) {
    const cell = KeyValue.parse(block, position);
    position = cell.end;
    if (cells.push(cell) % CELLS_PER_SLICE === 0) await nextSlice();
  }
  let taken = 0;
  return {
    take(count) {
      if (taken + count > cells.length) throw tooFewCells();
      taken += count;
      return cells.slice(taken - count, taken);
    },
  };
}
