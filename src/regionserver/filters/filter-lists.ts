// Which members a list asks, and in what order, decides the answers of members that count. Both follow HBase.
import { compareFamilies, compareQualifiers, type KeyValue } from "../../model/key-value.ts";
import { compareHints, compareToHint } from "./hints.ts";
import { type Direction, type Hint, HintingFilter, includes, RunningFilter, Verdict } from "./running-filter.ts";

// Every verdict but SeekToHint is a yes or no and a stride: on to the next cell (0), column (1) or row (2).
const TO_NEXT_CELL = 0;
const TO_NEXT_ROW = 2;
const NO_STRIDE = 3;
const strideOf = (verdict: Verdict): number => (verdict === Verdict.SeekToHint ? TO_NEXT_CELL : verdict % Verdict.Skip);
const verdictOf = (included: boolean, stride: number): Verdict => (included ? Verdict.Include : Verdict.Skip) + stride;

interface Member {
  readonly filter: RunningFilter;
  /** What it said last, and of which cell in this row. */
  verdict: Verdict;
  cell: KeyValue | undefined;
}

/** A list of at least one filter. */
class FilterList extends RunningFilter {
  protected readonly members: readonly Member[];
  /** The member that is being asked, so that it is the first again after a Suspension; -1 between two calls. */
  protected asked = -1;
  // What the members before it have said.
  protected included = false;
  protected seeks = false;
  protected stride = TO_NEXT_CELL;
  private readonly anyJudgesWholeRows: boolean;

  constructor(
    filters: readonly RunningFilter[],
    protected readonly direction: Direction,
  ) {
    super();
    this.members = filters.map((filter) => ({ filter, verdict: Verdict.Skip, cell: undefined }));
    this.anyJudgesWholeRows = filters.some((filter) => filter.judgesWholeRows);
  }

  /**
   * Begins a round of the members with these values, unless one is under way. Returns the member that is to be asked
   * again, which its list has already found to be unfinished, or -1.
   */
  protected begin(included: boolean, seeks: boolean, stride: number): number {
    if (this.asked >= 0) return this.asked;
    this.asked = 0;
    this.included = included;
    this.seeks = seeks;
    this.stride = stride;
    return -1;
  }

  override get judgesWholeRows(): boolean {
    return this.anyJudgesWholeRows;
  }
  override get remembersCells(): boolean {
    return this.members.some(({ filter }) => filter.remembersCells);
  }
  override needsFamily(family: Buffer): boolean {
    return this.members.some(({ filter }) => filter.needsFamily(family));
  }
  override transform(cell: KeyValue): KeyValue {
    let transformed = cell;
    for (const { filter, verdict } of this.members) if (includes(verdict)) transformed = filter.transform(transformed);
    return transformed;
  }
  override trimRow(cells: KeyValue[]): KeyValue[] {
    let kept = cells;
    for (const { filter } of this.members) kept = filter.trimRow(kept);
    return kept;
  }
  override reset(): void {
    for (const member of this.members) {
      member.filter.reset();
      member.cell = undefined;
    }
  }
}

export class MustPassAll extends FilterList {
  override isFinished(): boolean {
    for (const { filter } of this.members) if (filter.isFinished()) return true;
    return false;
  }

  override rejectsRowKey(cell: KeyValue): boolean {
    const again = this.begin(true, false, TO_NEXT_CELL);
    for (; this.asked < this.members.length; this.asked++) {
      const { filter } = this.members[this.asked] as Member;
      if (this.asked !== again && filter.isFinished()) break;
      if (filter.rejectsRowKey(cell)) this.included = false;
      else this.seeks ||= filter instanceof HintingFilter;
    }
    const hasFinishedMember = this.asked < this.members.length;
    this.asked = -1;
    // The row fails either way, but showing its cells to a hinting member may save reading the rows after it.
    return hasFinishedMember || !(this.included || this.seeks);
  }

  override judge(cell: KeyValue): Verdict {
    const again = this.begin(true, false, TO_NEXT_CELL);
    for (; this.asked < this.members.length; this.asked++) {
      const member = this.members[this.asked] as Member;
      const { filter } = member;
      if (this.included) {
        member.verdict = this.asked !== again && filter.isFinished() ? Verdict.NextRow : filter.judge(cell);
        this.included = includes(member.verdict);
        this.stride = Math.max(this.stride, strideOf(member.verdict));
      } else {
        member.verdict = filter instanceof HintingFilter ? filter.judge(cell) : Verdict.Skip;
      }
      this.seeks ||= member.verdict === Verdict.SeekToHint;
    }
    this.asked = -1;
    return this.seeks ? Verdict.SeekToHint : verdictOf(this.included, this.stride);
  }

  override hint(cell: KeyValue): Hint | undefined {
    let farthest: Hint | undefined;
    for (const { filter, verdict } of this.members) {
      const hint = verdict === Verdict.SeekToHint && !filter.isFinished() ? filter.hint(cell) : undefined;
      if (hint && (!farthest || this.direction * compareHints(hint, farthest, cell) > 0)) farthest = hint;
    }
    return farthest;
  }

  override rejectsWholeRow(): boolean {
    for (const { filter } of this.members) if (filter.rejectsWholeRow()) return true;
    return false;
  }
}

export class MustPassOne extends FilterList {
  override isFinished(): boolean {
    for (const { filter } of this.members) if (!filter.isFinished()) return false;
    return true;
  }

  override rejectsRowKey(cell: KeyValue): boolean {
    const again = this.begin(false, false, TO_NEXT_CELL);
    for (; this.asked < this.members.length; this.asked++) {
      const { filter } = this.members[this.asked] as Member;
      if ((this.asked === again || !filter.isFinished()) && !filter.rejectsRowKey(cell)) this.included = true;
    }
    this.asked = -1;
    return !this.included;
  }

  /** It seeks only if every member does. */
  override judge(cell: KeyValue): Verdict {
    const again = this.begin(false, true, NO_STRIDE);
    for (; this.asked < this.members.length; this.asked++) {
      const member = this.members[this.asked] as Member;
      if (this.asked === again) {
        member.verdict = member.filter.judge(cell);
      } else if (member.filter.isFinished()) {
        member.verdict = Verdict.Skip;
        continue;
      } else {
        member.verdict = this.standingVerdict(member, cell) ?? member.filter.judge(cell);
      }
      member.cell = cell;
      this.included ||= includes(member.verdict);
      this.seeks &&= member.verdict === Verdict.SeekToHint;
      this.stride = Math.min(this.stride, strideOf(member.verdict));
    }
    this.asked = -1;
    if (this.stride === NO_STRIDE) return Verdict.Skip;
    return this.seeks ? Verdict.SeekToHint : verdictOf(this.included, this.stride);
  }

  /** A member is not shown the cells that it asked to pass over, though others want them. */
  private standingVerdict({ filter, verdict, cell: earlier }: Member, cell: KeyValue): Verdict | undefined {
    if (earlier === undefined) return undefined;
    if (verdict === Verdict.SeekToHint) {
      // HBase turns this order round in a reversed scan even within a row, and its answers depend on that.
      const hint = filter.hint(earlier);
      return hint && this.direction * compareToHint(cell, hint, earlier) < 0 ? verdict : undefined;
    }
    const stride = strideOf(verdict);
    if (stride === TO_NEXT_CELL || compareFamilies(cell, earlier) !== 0) return undefined;
    return stride === TO_NEXT_ROW || compareQualifiers(cell, earlier) === 0 ? verdictOf(false, stride) : undefined;
  }

  override hint(cell: KeyValue): Hint | undefined {
    let nearest: Hint | undefined;
    for (const { filter } of this.members) {
      if (filter.isFinished()) continue;
      const hint = filter.hint(cell);
      if (hint === undefined) return undefined;
      if (!nearest || this.direction * compareHints(hint, nearest, cell) < 0) nearest = hint;
    }
    return nearest;
  }

  override rejectsWholeRow(): boolean {
    for (const { filter } of this.members) if (!filter.rejectsWholeRow()) return false;
    return true;
  }
}
