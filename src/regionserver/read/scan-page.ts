import type { Slice } from "../../model/slices.ts";
import { PageCells } from "./page-cells.ts";

/** The call that a read works for. */
export interface Caller {
  readonly slice: Slice;
  /** Throws if its client no longer waits, or if the server has no room just now for a result of this size. */
  checkWanted(resultBytes?: number): void;
}

export interface PageLimits {
  readonly maxResults: number;
  /** Counts whole rows, however many results each is cut into. */
  readonly maxRows: number;
  /** The page ends once it has this much. */
  readonly maxBytes: number;
  /** Whether `maxBytes` and `isOverdue` may end the page within a row. */
  readonly maySplitRows: boolean;
  /** Asked between slices. */
  isOverdue(page: ScanPage): boolean;
}

/** What one call returns of a scan. A result is a row, or a piece of one. */
export class ScanPage {
  readonly cells = new PageCells();
  readonly cellCounts: number[] = [];
  /** For each result, whether its row may go on in the next. */
  readonly partialFlags: boolean[] = [];
  rowsFinished = 0;
  rowsScanned = 0;
  rowsFiltered = 0;
  end: "full" | "overdue" | "region" | undefined;
  /** How many of the cells are in results already. */
  cellsInResults = 0;

  closeResult(isPartial: boolean): boolean {
    const count = this.cells.count - this.cellsInResults;
    if (count === 0) return false;
    this.cellCounts.push(count);
    this.partialFlags.push(isPartial);
    this.cellsInResults = this.cells.count;
    return true;
  }
}

export const areSame = (a: PageLimits, b: PageLimits): boolean =>
  a.maxResults === b.maxResults && a.maxRows === b.maxRows && a.maySplitRows === b.maySplitRows;

export function isFull(page: ScanPage, limits: PageLimits, isInsideRow: boolean): boolean {
  if (isInsideRow && page.cells.count > page.cellsInResults) return false;
  return (
    page.cellCounts.length >= limits.maxResults ||
    page.rowsFinished >= limits.maxRows ||
    page.cells.byteLength >= limits.maxBytes
  );
}
