import { compareInRow, type KeyValue } from "../model/key-value.ts";
import type { Scan } from "../model/query.ts";
import { Row } from "./row.ts";

/**
 * Turns the pieces in which servers send rows into what the scan asked for: whole rows, batches, or the pieces
 * themselves. It knows what has been handed over, so a new scanner can go on from exactly there.
 */
export class RowAssembler {
  /** Rows whose last piece has been seen. */
  completedRows = 0;
  private ready: Row[] = [];
  private lastCompleted: Buffer | undefined;
  /** The row that is still arriving, its cells that are not handed over, and the last one that is. */
  private key: Buffer | undefined;
  private held: KeyValue[] = [];
  private lastHanded: KeyValue | undefined;
  /** A new scanner is sending that row again from its start, so cells up to `lastHanded` are dropped. */
  private replaying = false;

  constructor(
    private readonly scan: Pick<Scan, "batch" | "allowPartialResults">,
    private readonly limit: number,
  ) {}

  get isFull(): boolean {
    return this.completedRows >= this.limit;
  }

  /** Whether some cells of the row that is still arriving have been handed over. */
  get hasHandedPart(): boolean {
    return this.lastHanded !== undefined;
  }

  add(piece: KeyValue[], mayContinue: boolean): void {
    const first = piece[0];
    if (first === undefined) return;
    if (this.key && first.compareRow(this.key) !== 0) this.endRow();
    if (this.isFull) return;
    this.key ??= first.row;
    const { lastHanded } = this;
    const fresh = this.replaying && lastHanded ? piece.filter((cell) => compareInRow(cell, lastHanded) > 0) : piece;
    if (fresh.length > 0) this.replaying = false;
    if (this.held.length === 0) this.held = fresh;
    else for (const cell of fresh) this.held.push(cell);

    const { batch = Infinity, allowPartialResults } = this.scan;
    while (this.held.length > batch) this.hand(this.held.splice(0, batch), true);
    if (!mayContinue) this.endRow();
    else if (allowPartialResults || this.held.length === batch) this.hand(this.held.splice(0), true);
  }

  /** No more of the present row will come. */
  endRow(): void {
    if (this.key === undefined) return;
    this.hand(this.held, false);
    this.completedRows++;
    this.lastCompleted = this.key;
    this.key = undefined;
    this.lastHanded = undefined;
    this.held = [];
    this.replaying = false;
  }

  /** Drops what is not handed over, and says where a new scanner must start; undefined if nothing has arrived. */
  rewind(): Pick<Scan, "startRow" | "includeStartRow"> | undefined {
    const { key, lastCompleted } = this;
    this.held = [];
    if (key && this.lastHanded) {
      this.replaying = true;
      return { startRow: key, includeStartRow: true };
    }
    this.key = undefined;
    return lastCompleted && { startRow: lastCompleted, includeStartRow: false };
  }

  /** The scan moves to another region, whose start is a better place to resume from than any row before it. */
  endRegion(): void {
    this.endRow();
    this.lastCompleted = undefined;
  }

  takeReady(): Row[] {
    const { ready } = this;
    this.ready = [];
    return ready;
  }

  private hand(cells: KeyValue[], partial: boolean): void {
    if (cells.length === 0) return;
    this.ready.push(new Row(this.key as Buffer, cells, partial));
    this.lastHanded = cells.at(-1);
  }
}
