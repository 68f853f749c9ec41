// Filters that decide by a row's key or its place in the scan.
import { compareRanges, prefixEnd } from "../../model/bytes.ts";
import type { KeyValue } from "../../model/key-value.ts";
import type { BytesTest } from "./comparators.ts";
import { type Direction, type Hint, HintingFilter, RunningFilter, Verdict } from "./running-filter.ts";

export class RowFilter extends RunningFilter {
  private rejected = false;

  constructor(private readonly passes: BytesTest) {
    super();
  }

  override rejectsRowKey(cell: KeyValue): boolean {
    this.rejected = !this.passes(cell.block, cell.rowStart, cell.rowEnd);
    return this.rejected;
  }
  override judge(): Verdict {
    return this.rejected ? Verdict.NextRow : Verdict.Include;
  }
  override rejectsWholeRow(): boolean {
    return this.rejected;
  }
  override reset(): void {
    this.rejected = false;
  }
}

export class RandomRowFilter extends RowFilter {
  constructor(chance: number) {
    super(() => Math.random() < chance);
  }

  override get judgesWholeRows(): boolean {
    return true;
  }
}

export class PrefixFilter extends HintingFilter {
  private readonly firstUseful: Hint;
  private verdict = Verdict.NextRow;
  private passed = false;

  constructor(
    private readonly prefix: Buffer,
    private readonly direction: Direction,
  ) {
    super();
    this.firstUseful = { row: direction > 0 ? prefix : prefixEnd(prefix) };
  }

  override isFinished(): boolean {
    return this.passed;
  }
  override rejectsRowKey({ block, rowStart, rowEnd }: KeyValue): boolean {
    const { prefix } = this;
    const end = Math.min(rowEnd, rowStart + prefix.length);
    const order = this.direction * compareRanges(block, rowStart, end, prefix, 0, prefix.length);
    this.passed ||= order > 0;
    if (order < 0) this.verdict = Verdict.SeekToHint;
    else this.verdict = this.passed ? Verdict.NextRow : Verdict.Include;
    return this.passed;
  }
  override judge(): Verdict {
    return this.verdict;
  }
  override hint(): Hint {
    return this.firstUseful;
  }
  override rejectsWholeRow(): boolean {
    return this.verdict !== Verdict.Include;
  }
}

export class InclusiveStopFilter extends RunningFilter {
  private passed = false;

  constructor(
    private readonly stopRow: Buffer,
    private readonly direction: Direction,
  ) {
    super();
  }

  override isFinished(): boolean {
    return this.passed;
  }
  override rejectsRowKey(cell: KeyValue): boolean {
    this.passed ||= this.direction * cell.compareRow(this.stopRow) > 0;
    return this.passed;
  }
  override judge(): Verdict {
    return this.passed ? Verdict.NextRow : Verdict.Include;
  }
}

export class PageFilter extends RunningFilter {
  private rows = 0;

  constructor(private readonly pageSize: number) {
    super();
  }

  override get judgesWholeRows(): boolean {
    return true;
  }
  override isFinished(): boolean {
    return this.rows >= this.pageSize;
  }
  override rejectsRowKey(): boolean {
    return this.isFinished();
  }
  override rejectsWholeRow(): boolean {
    return ++this.rows > this.pageSize;
  }
}

export class FilterAllFilter extends RunningFilter {
  override get judgesWholeRows(): boolean {
    return true;
  }
  override judge(): Verdict {
    return Verdict.Skip;
  }
  override rejectsWholeRow(): boolean {
    return true;
  }
}
