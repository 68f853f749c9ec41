import { BufferPool } from "../../model/buffer-pool.ts";
import { copyRange, EMPTY } from "../../model/bytes.ts";
import { CellRun } from "../../model/cell-run.ts";

const pool = new BufferPool();
/** Each piece has four times the size of the one before it, within these. */
const FIRST_PIECE_BYTES = 16 * 1024;
const MAX_PIECE_BYTES = 256 * 1024;

/**
 * The cells of a scan's page. Those of a row are copied out before the scan reuses the row's bytes. They land end to
 * end in a few large pieces, which go to the socket as they are, so that this is their only copy.
 */
export class PageCells extends CellRun {
  private readonly taken: Buffer[] = [];
  private piece = EMPTY;
  private used = 0;
  /** How many ranges `copyOutOf` has seen. */
  private checked = 0;

  /** Copies those of the cells since the last call that lie in one of these records. */
  copyOutOf(records: readonly (Buffer | undefined)[]): void {
    const { blocks, bounds } = this;
    const count = this.rangeCount;
    this.rangeCount = this.checked;
    for (let index = this.checked; index < count; index++) {
      const block = blocks[index] as Buffer;
      const start = bounds[2 * index] as number;
      const end = bounds[2 * index + 1] as number;
      if (records.includes(block)) this.copy(block, start, end);
      else this.append(block, start, end);
    }
    this.checked = this.rangeCount;
  }

  /** Once the cells are no longer in use. */
  recycle(): void {
    for (const piece of this.taken.splice(0)) pool.give(piece);
  }

  private copy(block: Buffer, start: number, end: number): void {
    if (this.used + end - start > this.piece.length) {
      const usualBytes = Math.min(4 * this.piece.length || FIRST_PIECE_BYTES, MAX_PIECE_BYTES);
      this.piece = pool.take(Math.max(end - start, usualBytes));
      this.taken.push(this.piece);
      this.used = 0;
    }
    const from = this.used;
    this.used = copyRange(block, start, end, this.piece, from);
    this.append(this.piece, from, this.used);
  }
}
