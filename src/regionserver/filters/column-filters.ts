// Filters that decide by a cell's column or its place in the row.
import { compareBytes, compareRanges, EMPTY } from "../../model/bytes.ts";
import type { Filter } from "../../model/filter.ts";
import type { KeyValue } from "../../model/key-value.ts";
import type { BytesTest } from "./comparators.ts";
import { type Hint, HintingFilter, RunningFilter, Verdict } from "./running-filter.ts";

export class FamilyFilter extends RunningFilter {
  constructor(private readonly passes: BytesTest) {
    super();
  }

  override judge(cell: KeyValue): Verdict {
    return this.passes(cell.block, cell.familyStart, cell.qualifierStart) ? Verdict.Include : Verdict.NextRow;
  }
}

export class QualifierFilter extends RunningFilter {
  constructor(private readonly passes: BytesTest) {
    super();
  }

  override judge(cell: KeyValue): Verdict {
    return this.passes(cell.block, cell.qualifierStart, cell.qualifierEnd) ? Verdict.Include : Verdict.Skip;
  }
}

/** ColumnPrefixFilter and MultipleColumnPrefixFilter. */
export class ColumnPrefixesFilter extends HintingFilter {
  private readonly prefixes: readonly { readonly qualifier: Buffer }[];
  /** The index of the first prefix that is greater than the last cell's qualifier. */
  private next = 0;

  constructor(prefixes: readonly Buffer[]) {
    super();
    this.prefixes = (prefixes.length > 0 ? prefixes : [EMPTY])
      .toSorted(compareBytes)
      .map((qualifier) => ({ qualifier }));
  }

  override judge(cell: KeyValue): Verdict {
    const { prefixes } = this;
    // `partitionPoint`, written out: its callback would slow the verdict on every cell.
    let low = 0;
    for (let high = prefixes.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (cell.compareQualifier(prefixes[middle]?.qualifier ?? EMPTY) >= 0) low = middle + 1;
      else high = middle;
    }
    this.next = low;
    // As in HBase only the nearest prefix counts, so with "a" and "ab" the column "ac" does not pass.
    const nearest = low > 0 ? prefixes[low - 1]?.qualifier : undefined;
    if (nearest !== undefined && qualifierStartsWith(cell, nearest)) return Verdict.Include;
    return low < prefixes.length ? Verdict.SeekToHint : Verdict.NextRow;
  }
  override hint(): Hint | undefined {
    return this.prefixes[this.next];
  }
}

function qualifierStartsWith({ block, qualifierStart, qualifierEnd }: KeyValue, prefix: Buffer): boolean {
  const end = qualifierStart + prefix.length;
  return end <= qualifierEnd && compareRanges(block, qualifierStart, end, prefix, 0, prefix.length) === 0;
}

export class ColumnRangeFilter extends HintingFilter {
  private readonly first: Hint;

  constructor(private readonly range: Filter & { type: "ColumnRangeFilter" }) {
    super();
    this.first = { qualifier: range.min ?? EMPTY };
  }

  override judge(cell: KeyValue): Verdict {
    const { min, minInclusive, max, maxInclusive } = this.range;
    const pastMin = min === undefined ? 1 : cell.compareQualifier(min);
    if (pastMin < 0) return Verdict.SeekToHint;
    if (pastMin === 0 && !minInclusive) return Verdict.NextColumn;
    const pastMax = max === undefined ? -1 : cell.compareQualifier(max);
    return pastMax < 0 || (pastMax === 0 && maxInclusive) ? Verdict.Include : Verdict.NextRow;
  }
  override hint(): Hint {
    return this.first;
  }
}

export class ColumnCountGetFilter extends RunningFilter {
  private columns = 0;

  constructor(private readonly limit: number) {
    super();
  }

  override get remembersCells(): boolean {
    return true;
  }
  override isFinished(): boolean {
    return this.columns > this.limit;
  }
  override judge(): Verdict {
    return ++this.columns > this.limit ? Verdict.NextColumn : Verdict.IncludeAndNextColumn;
  }
  override reset(): void {
    this.columns = 0;
  }
}

export class ColumnPaginationFilter extends RunningFilter {
  private readonly first: { readonly qualifier: Buffer };
  private readonly offset: number;
  private readonly limit: number;
  private columns = 0;

  constructor({ limit, offset = 0, columnOffset }: Filter & { type: "ColumnPaginationFilter" }) {
    super();
    this.first = { qualifier: columnOffset ?? EMPTY };
    this.offset = columnOffset === undefined ? offset : 0;
    this.limit = limit;
  }

  override judge(cell: KeyValue): Verdict {
    if (this.columns >= this.offset + this.limit) return Verdict.NextRow;
    if (this.columns === 0 && cell.compareQualifier(this.first.qualifier) < 0) return Verdict.SeekToHint;
    return this.columns++ < this.offset ? Verdict.NextColumn : Verdict.IncludeAndNextColumn;
  }
  override hint(): Hint {
    return this.first;
  }
  override reset(): void {
    this.columns = 0;
  }
}

/** Passes a row's cells up to and including the first that `isLast` picks. */
export class FirstKeysFilter extends RunningFilter {
  private found = false;

  constructor(private readonly isLast: (cell: KeyValue) => boolean) {
    super();
  }

  override judge(cell: KeyValue): Verdict {
    if (this.found) return Verdict.NextRow;
    this.found = this.isLast(cell);
    return Verdict.Include;
  }
  override reset(): void {
    this.found = false;
  }
}
