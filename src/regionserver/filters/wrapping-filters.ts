// Filters around one other. As in HBase they hand on only some hooks: no hints and no trimming.
import type { KeyValue } from "../../model/key-value.ts";
import { RunningFilter, Verdict } from "./running-filter.ts";

class WrappingFilter extends RunningFilter {
  /** Whether the inner filter has turned something down. */
  protected objected = false;

  constructor(protected readonly inner: RunningFilter) {
    super();
  }

  override get judgesWholeRows(): boolean {
    return true;
  }
  override needsFamily(family: Buffer): boolean {
    return this.inner.needsFamily(family);
  }
  override judge(cell: KeyValue): Verdict {
    const verdict = this.inner.judge(cell);
    this.objected ||= verdict !== Verdict.Include;
    return verdict;
  }
  override transform(cell: KeyValue): KeyValue {
    return this.inner.transform(cell);
  }
  override reset(): void {
    this.inner.reset();
  }
}

/** Drops a row if any of its cells fails. */
export class SkipFilter extends WrappingFilter {
  override get remembersCells(): boolean {
    return this.inner.remembersCells;
  }
  override rejectsWholeRow(): boolean {
    return this.objected;
  }
  override reset(): void {
    super.reset();
    this.objected = false;
  }
}

/** Ends the scan at the first thing that fails. */
export class WhileMatchFilter extends WrappingFilter {
  /** Stays set while the inner filter is suspended. */
  private isAsking = false;

  override get remembersCells(): boolean {
    return true;
  }
  override isFinished(): boolean {
    return this.objected || this.inner.isFinished();
  }
  override rejectsRowKey(cell: KeyValue): boolean {
    if (!this.isAsking && this.isFinished()) return true;
    this.isAsking = true;
    this.objected = this.inner.rejectsRowKey(cell);
    this.isAsking = false;
    return this.objected;
  }
  override rejectsWholeRow(): boolean {
    const rejected = this.inner.rejectsWholeRow();
    this.objected ||= rejected;
    return rejected;
  }
}
