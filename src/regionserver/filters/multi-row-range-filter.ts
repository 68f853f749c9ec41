import { compareBytes } from "../../model/bytes.ts";
import type { RowRange } from "../../model/filter.ts";
import type { KeyValue } from "../../model/key-value.ts";
import { type Direction, type Hint, HintingFilter, Verdict } from "./running-filter.ts";

/** One end of a range. An empty row leaves it open. */
interface Bound {
  readonly row: Buffer;
  readonly inclusive: boolean;
}

interface Range {
  readonly entry: Bound;
  readonly exit: Bound;
}

/** An open end comes first, and of two at one row the one that includes it. */
function compareEntries(a: Bound, b: Bound, direction: Direction): number {
  return (
    Number(a.row.length > 0) - Number(b.row.length > 0) ||
    direction * compareBytes(a.row, b.row) ||
    Number(b.inclusive) - Number(a.inclusive)
  );
}

export class MultiRowRangeFilter extends HintingFilter {
  /** In the order in which the scan enters them. They may overlap. */
  private readonly ranges: readonly Range[];
  /** The first that the scan has not left behind. */
  private index = 0;
  private verdict = Verdict.NextRow;

  constructor(
    ranges: readonly RowRange[],
    private readonly direction: Direction,
  ) {
    super();
    this.ranges = ranges
      .map((range) => {
        const start = { row: range.startRow, inclusive: range.startInclusive };
        const stop = { row: range.stopRow, inclusive: range.stopInclusive };
        return direction > 0 ? { entry: start, exit: stop } : { entry: stop, exit: start };
      })
      .sort((a, b) => compareEntries(a.entry, b.entry, direction));
  }

  override isFinished(): boolean {
    return this.index === this.ranges.length;
  }
  override rejectsRowKey(cell: KeyValue): boolean {
    if (this.isFinished()) return true;
    // Inside a WhileMatchFilter, the rows of a reversed scan come against this filter's direction.
    while (this.index > 0 && !this.hasLeft(this.index - 1, cell)) this.index--;
    while (!this.isFinished() && this.hasLeft(this.index, cell)) this.index++;
    this.verdict = this.verdictOnRow(cell);
    return false;
  }
  override judge(): Verdict {
    return this.verdict;
  }
  override hint(): Hint | undefined {
    return this.ranges[this.index]?.entry;
  }

  private hasLeft(index: number, cell: KeyValue): boolean {
    const { exit } = this.ranges[index] as Range;
    const pastExit = exit.row.length === 0 ? -1 : this.direction * cell.compareRow(exit.row);
    return pastExit > 0 || (pastExit === 0 && !exit.inclusive);
  }

  private verdictOnRow(cell: KeyValue): Verdict {
    const entry = this.ranges[this.index]?.entry;
    if (entry === undefined) return Verdict.NextRow;
    const pastEntry = entry.row.length === 0 ? 1 : this.direction * cell.compareRow(entry.row);
    if (pastEntry < 0) return Verdict.SeekToHint;
    return pastEntry > 0 || entry.inclusive ? Verdict.Include : Verdict.NextRow;
  }
}
