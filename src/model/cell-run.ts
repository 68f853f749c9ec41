import { EMPTY } from "./bytes.ts";
import { type KeyValue, keyValuesOf } from "./key-value.ts";

/** Cells on their way into a reply, as ranges of the blocks that they lie in. Nothing is copied until it is sent. */
export class CellRun {
  count = 0;
  byteLength = 0;
  private readonly blocks: Buffer[] = [];
  /** A start and an end for each block. */
  private readonly bounds: number[] = [];

  static of(cells: readonly KeyValue[]): CellRun {
    const run = new CellRun();
    for (const cell of cells) run.add(cell);
    return run;
  }

  /** Tags are the server's own, and are left out. */
  add(cell: KeyValue): void {
    const { block, start, end } = cell.hasTags ? cell.with({}, EMPTY) : cell;
    this.addRange(block, start, end, 1);
  }

  addRange(block: Buffer, start: number, end: number, count: number): void {
    const last = this.blocks.length - 1;
    if (last >= 0 && this.blocks[last] === block && this.bounds[2 * last + 1] === start) {
      this.bounds[2 * last + 1] = end;
    } else {
      this.blocks.push(block);
      this.bounds.push(start, end);
    }
    this.count += count;
    this.byteLength += end - start;
  }

  addRun(other: CellRun): void {
    other.forEachRange((block, start, end) => this.addRange(block, start, end, 0));
    this.count += other.count;
  }

  /** Returns where the copy ends. */
  copyTo(target: Buffer, at: number): number {
    let position = at;
    this.forEachRange((block, start, end) => {
      position += block.copy(target, position, start, end);
    });
    return position;
  }

  toBuffer(): Buffer {
    const bytes = Buffer.allocUnsafe(this.byteLength);
    this.copyTo(bytes, 0);
    return bytes;
  }

  cells(): KeyValue[] {
    const ranges: KeyValue[][] = [];
    this.forEachRange((block, start, end) => ranges.push(keyValuesOf(block, start, end)));
    return ranges.length === 1 ? (ranges[0] as KeyValue[]) : ranges.flat();
  }

  private forEachRange(visit: (block: Buffer, start: number, end: number) => void): void {
    const { blocks, bounds } = this;
    for (let index = 0; index < blocks.length; index++) {
      visit(blocks[index] as Buffer, bounds[2 * index] as number, bounds[2 * index + 1] as number);
    }
  }
}
