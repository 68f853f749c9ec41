import { copyRange, EMPTY } from "./bytes.ts";
import { KeyValue, keyValuesOf } from "./key-value.ts";

/** Cells on their way into a reply, as ranges of the blocks that they lie in. Nothing is copied until it is sent. */
export class CellRun {
  count = 0;
  byteLength = 0;
  /** Of the entries in `blocks`, of which the rest are stale. */
  protected rangeCount = 0;
  protected readonly blocks: Buffer[] = [];
  /** A start and an end for each block. */
  protected readonly bounds: number[] = [];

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
    this.append(block, start, end);
    this.count += count;
    this.byteLength += end - start;
  }

  /** Bytes that are not cells, for a run that is only to be sent. */
  addBytes(bytes: Buffer): void {
    this.addRange(bytes, 0, bytes.length, 0);
  }

  addRun(other: CellRun): void {
    other.forEachRange((block, start, end) => this.addRange(block, start, end, 0));
    this.count += other.count;
  }

  /** Returns where the copy ends. */
  copyTo(target: Buffer, at: number): number {
    let position = at;
    this.forEachRange((block, start, end) => {
      position = copyRange(block, start, end, target, position);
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

  *each(): Generator<KeyValue> {
    for (let index = 0; index < this.rangeCount; index++) {
      const block = this.blocks[index] as Buffer;
      for (let at = this.bounds[2 * index] as number; at < (this.bounds[2 * index + 1] as number); ) {
        const cell = new KeyValue(block, at);
        yield cell;
        at = cell.end;
      }
    }
  }

  /** Copies of its bytes, each made when it is asked for. All but the last have `pieceBytes`. */
  *pieces(pieceBytes: number): Generator<Buffer> {
    let index = 0;
    let from = this.bounds[0] as number;
    for (let left = this.byteLength; left > 0; left -= pieceBytes) {
      const piece = Buffer.allocUnsafe(Math.min(left, pieceBytes));
      for (let at = 0; at < piece.length; ) {
        const end = this.bounds[2 * index + 1] as number;
        const copied = (this.blocks[index] as Buffer).copy(piece, at, from, end);
        at += copied;
        from = from + copied < end ? from + copied : (this.bounds[2 * ++index] as number);
      }
      yield piece;
    }
  }

  forEachRange(visit: (block: Buffer, start: number, end: number) => void): void {
    const { blocks, bounds } = this;
    for (let index = 0; index < this.rangeCount; index++) {
      visit(blocks[index] as Buffer, bounds[2 * index] as number, bounds[2 * index + 1] as number);
    }
  }

  protected append(block: Buffer, start: number, end: number): void {
    const { blocks, bounds, rangeCount: next } = this;
    if (next > 0 && blocks[next - 1] === block && bounds[2 * next - 1] === start) {
      bounds[2 * next - 1] = end;
      return;
    }
    blocks[next] = block;
    bounds[2 * next] = start;
    bounds[2 * next + 1] = end;
    this.rangeCount++;
  }
}
