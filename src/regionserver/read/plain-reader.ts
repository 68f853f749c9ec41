import { KeyValue } from "../../model/key-value.ts";
import type { Slice } from "../../model/slices.ts";
import { bodyEnd } from "../../storage/record.ts";
import { cellsStart } from "../../storage/rows/page.ts";
import { includes, type RunningFilter, Verdict } from "../filters/running-filter.ts";
import type { FamilyPlan } from "./read-plan.ts";

/**
 * The fast path of FamilyReader, for a record of plain cells. With no markers and one version of each column, a cell's
 * fate depends on no other, so they are judged in one loop.
 */
export class PlainReader {
  isDone = false;
  /** The row that the filter asked to go on at. */
  rowHint: Buffer | undefined;

  private at: number;
  private readonly end: number;
  /** Whether the filter is suspended over the cell at `at`. */
  private isShown = false;
  private cellsPassed = 0;
  private qualifierIndex = 0;
  /** The filter asked not to be shown the columns before this one. */
  private hintedQualifier: Buffer | undefined;

  /** The plan must return at least one version. */
  constructor(
    private readonly plan: FamilyPlan,
    private readonly record: Buffer,
    private readonly filter: RunningFilter | undefined,
  ) {
    this.at = cellsStart(record);
    this.end = bodyEnd(record);
  }

  /** Adds the cells that belong to the answer to `passed`, until it is done or the slice is over. */
  read(passed: KeyValue[], slice: Slice, workPerCell: number): void {
    const { record, filter, end } = this;
    do {
      if (this.at >= end || (filter !== undefined && !this.isShown && filter.isFinished())) {
        this.isDone = true;
        return;
      }
      const cell = new KeyValue(record, this.at);
      if (this.isSelected(cell) && (filter === undefined || this.passes(cell, filter)) && this.isWithinLimits())
        passed.push(filter ? filter.transform(cell) : cell);
      this.at = cell.end;
    } while (!this.isDone && !slice.isOverAfter(workPerCell));
  }

  private isSelected(cell: KeyValue): boolean {
    const { qualifiers, timeRange, expiredBefore, family } = this.plan;
    if (this.hintedQualifier !== undefined && cell.compareQualifier(this.hintedQualifier) < 0) return false;
    if (qualifiers !== undefined && !this.isNamed(cell, qualifiers)) return false;
    if (timeRange !== undefined && !(cell.timestamp >= timeRange.from && cell.timestamp < timeRange.to)) return false;
    return expiredBefore === undefined || family.minVersions > 0 || cell.timestamp >= expiredBefore;
  }

  private isNamed(cell: KeyValue, qualifiers: readonly Buffer[]): boolean {
    for (; this.qualifierIndex < qualifiers.length; this.qualifierIndex++) {
      const order = cell.compareQualifier(qualifiers[this.qualifierIndex] as Buffer);
      if (order <= 0) return order === 0;
    }
    this.isDone = true;
    return false;
  }

  private passes(cell: KeyValue, filter: RunningFilter): boolean {
    this.isShown = true;
    const verdict = filter.judge(cell);
    this.isShown = false;
    if (verdict === Verdict.NextRow || verdict === Verdict.IncludeAndNextRow) this.isDone = true;
    else if (verdict === Verdict.SeekToHint) this.followHint(cell, filter);
    return includes(verdict);
  }

  private followHint(cell: KeyValue, filter: RunningFilter): void {
    const hint = filter.hint(cell);
    if (hint?.row && cell.compareRow(hint.row) !== 0) {
      this.rowHint = hint.row;
      this.isDone = true;
    } else if (this.plan.followsColumnHints) {
      this.hintedQualifier = hint?.qualifier;
    }
  }

  private isWithinLimits(): boolean {
    const { storeOffset, storeLimit } = this.plan.selection;
    const position = ++this.cellsPassed - storeOffset;
    if (position > 0 && storeLimit !== undefined && position >= storeLimit) this.isDone = true;
    return position > 0;
  }
}
