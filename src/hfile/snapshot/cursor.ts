import { compareRanges } from "../../model/bytes.ts";
import { compareInRow, KeyValue } from "../../model/key-value.ts";
import type { StoreFile } from "./store-files.ts";

export const compareRows = (a: KeyValue, b: KeyValue): number =>
  compareRanges(a.block, a.rowStart, a.rowEnd, b.block, b.rowStart, b.rowEnd);

export const compareKeys = (a: KeyValue, b: KeyValue): number => compareRows(a, b) || compareInRow(a, b);

/** Steps through a file's cells. It starts before the first. */
export class Cursor {
  /** Undefined after the last. */
  cell: KeyValue | undefined;
  private readonly blocks: AsyncGenerator<Buffer>;

  constructor({ file, range }: StoreFile) {
    this.blocks = file.cells(range);
  }

  /** Returns a promise only if it has to read. */
  advance(): Promise<void> | undefined {
    const { cell } = this;
    if (cell === undefined || cell.end === cell.block.length) return this.readBlock();
    this.cell = new KeyValue(cell.block, cell.end);
    return undefined;
  }

  private async readBlock(): Promise<void> {
    const next = await this.blocks.next();
    this.cell = next.done ? undefined : new KeyValue(next.value, 0);
  }
}
