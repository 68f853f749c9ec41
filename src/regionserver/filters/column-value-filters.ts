// Filters that watch one named column.
import type { ColumnComparison, Filter } from "../../model/filter.ts";
import type { KeyValue } from "../../model/key-value.ts";
import type { BytesTest } from "./comparators.ts";
import { RunningFilter, Verdict } from "./running-filter.ts";

class ColumnWatcher extends RunningFilter {
  protected readonly family: Buffer;
  private readonly qualifier: Buffer;

  constructor(
    { family, qualifier }: { family: Buffer; qualifier: Buffer },
    private readonly test: BytesTest,
  ) {
    super();
    this.family = family;
    this.qualifier = qualifier;
  }

  protected watches(cell: KeyValue): boolean {
    const { qualifier } = this;
    return (
      cell.qualifierEnd - cell.qualifierStart === qualifier.length &&
      cell.compareQualifier(qualifier) === 0 &&
      cell.compareFamily(this.family) === 0
    );
  }

  protected passes(cell: KeyValue): boolean {
    return this.test(cell.block, cell.valueStart, cell.valueEnd);
  }
}

export class ColumnValueFilter extends ColumnWatcher {
  private found = false;

  override needsFamily(family: Buffer): boolean {
    return family.equals(this.family);
  }
  override judge(cell: KeyValue): Verdict {
    if (!this.watches(cell)) return this.found ? Verdict.NextRow : Verdict.NextColumn;
    const passes = this.passes(cell);
    this.found = true;
    return passes ? Verdict.Include : Verdict.Skip;
  }
  override reset(): void {
    this.found = false;
  }
}

export class SingleColumnValueFilter extends ColumnWatcher {
  private readonly filterIfMissing: boolean;
  private readonly latestVersionOnly: boolean;
  private found = false;
  private matched = false;

  constructor(filter: ColumnComparison & { filterIfMissing?: boolean; latestVersionOnly?: boolean }, test: BytesTest) {
    super(filter, test);
    this.filterIfMissing = filter.filterIfMissing ?? false;
    this.latestVersionOnly = filter.latestVersionOnly ?? true;
  }

  override get judgesWholeRows(): boolean {
    return true;
  }
  override needsFamily(family: Buffer): boolean {
    return !this.filterIfMissing || family.equals(this.family);
  }
  override judge(cell: KeyValue): Verdict {
    if (this.matched) return Verdict.Include;
    if (this.found && this.latestVersionOnly) return Verdict.NextRow;
    if (!this.watches(cell)) return Verdict.Include;
    this.matched = this.passes(cell);
    this.found = true;
    return this.matched || !this.latestVersionOnly ? Verdict.Include : Verdict.NextRow;
  }
  override rejectsWholeRow(): boolean {
    return this.found ? !this.matched : this.filterIfMissing;
  }
  override reset(): void {
    this.found = false;
    this.matched = false;
  }
}

export class SingleColumnValueExcludeFilter extends SingleColumnValueFilter {
  override trimRow(cells: KeyValue[]): KeyValue[] {
    return cells.filter((cell) => !this.watches(cell));
  }
}

/** Passes the cells that share a timestamp with a version of the watched column. */
export class DependentColumnFilter extends ColumnWatcher {
  private readonly dropsColumn: boolean;
  private readonly timestamps = new Set<bigint>();

  constructor(filter: Filter & { type: "DependentColumnFilter" }, test: BytesTest) {
    super(filter, test);
    this.dropsColumn = filter.dropDependentColumn ?? false;
  }

  override get judgesWholeRows(): boolean {
    return true;
  }
  override judge(cell: KeyValue): Verdict {
    if (!this.watches(cell)) return Verdict.Include;
    if (!this.passes(cell)) return Verdict.Skip;
    this.timestamps.add(cell.timestamp);
    return this.dropsColumn ? Verdict.Skip : Verdict.Include;
  }
  override trimRow(cells: KeyValue[]): KeyValue[] {
    return cells.filter((cell) => this.timestamps.has(cell.timestamp));
  }
  override reset(): void {
    this.timestamps.clear();
  }
}
