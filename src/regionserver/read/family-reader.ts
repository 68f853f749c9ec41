import { CellType } from "../../model/cell.ts";
import type { CellRun } from "../../model/cell-run.ts";
import { compareQualifiers, KeyValue } from "../../model/key-value.ts";
import { workOfBytes } from "../../model/slices.ts";
import type { RecordSource } from "../../storage/record.ts";
import { CellCursor } from "../../storage/rows/cell-cursor.ts";
import { outlivedOwnTtl } from "../../storage/rows/expiry.ts";
import { Hidden, isSweepingMarker, Markers } from "../../storage/rows/markers.ts";
import { cellCountOf, cellsStart, probe } from "../../storage/rows/page.ts";
import { holdsMarker, type PageJudge, type PageSummary } from "../../storage/rows/page-summary.ts";
import { type Hint, includes, type RunningFilter, Verdict } from "../filters/running-filter.ts";
import type { FamilyPlan } from "./read-plan.ts";

/** Reads one family of one row, a stored cell at a time: decides whether the read returns it, and where to look next. */
export class FamilyReader implements PageJudge {
  isDone = false;
  /** The row that the filter asked to go on at. */
  rowHint: Buffer | undefined;

  private readonly cursor: CellCursor;
  private readonly markers: Markers;
  private column: KeyValue | undefined;
  private versionsStored = 0;
  private versionsJudged = 0;
  private versionsReturned = 0;
  /** The filter asked not to be shown the column's versions that are newer than this. */
  private hintedTimestamp: bigint | undefined;
  private cellsPassed = 0;
  private bytesSeen = 0;
  /** The cell over which the filter is suspended. */
  private shown: KeyValue | undefined;
  /** The first of the plan's qualifiers that the walk has not left behind. */
  private qualifierIndex = 0;
  /** Set while the walk goes through the empty column only for the family's markers, with where to go afterwards. */
  private leaving: { readonly target: KeyValue | undefined } | undefined;

  constructor(
    private readonly plan: FamilyPlan,
    source: RecordSource,
    record: Buffer,
    private readonly filter: RunningFilter | undefined,
  ) {
    this.cursor = new CellCursor(source, record, this);
    this.markers = new Markers(this.cursor);
  }

  /** Looks at one stored cell, and returns it if it belongs to the answer. */
  step(): KeyValue | undefined {
    if (this.shown) return this.show(this.shown);
    const stored = this.cursor.cell;
    if (stored === undefined || this.filter?.isFinished()) {
      this.isDone = true;
      return undefined;
    }
    if (this.leaving) {
      this.stepOut(stored, this.leaving.target);
      return undefined;
    }
    if (this.column === undefined || compareQualifiers(stored, this.column) !== 0) this.enterColumn(stored);
    if (!this.isSelected(stored)) return undefined;

    const visibility = this.visibility(stored);
    if (visibility !== Verdict.Include) {
      this.move(visibility, stored);
      return undefined;
    }
    const cell = this.cursor.withValue(stored);
    this.bytesSeen += cell.byteLength;
    return this.filter ? this.show(cell) : this.include(cell, Verdict.Include);
  }

  /**
   * The fast path for a wide row that is read whole. At the start of a page whose cells are all answers, adds them but
   * for the last, whose column may go on in the next page. The read must have no filter, and take plain records.
   */
  takePage(out: CellRun, maxCount: number, maxBytes: number): void {
    const page = this.cursor.plainPage;
    if (page === undefined || this.leaving || !this.markers.isEmpty) return;
    const [start, count] = [cellsStart(page), cellCountOf(page) - 1];
    if (count === 0 || out.count + count > maxCount || out.byteLength >= maxBytes) return;
    if (this.column && compareQualifiers(new KeyValue(page, start), this.column) === 0) return;
    out.addRange(page, start, this.cursor.skipToLastCell(), count);
  }

  private show(cell: KeyValue): KeyValue | undefined {
    this.shown = cell;
    const verdict = (this.filter as RunningFilter).judge(cell);
    this.shown = undefined;
    if (includes(verdict)) return this.include(cell, verdict);
    this.obey(verdict, cell);
    return undefined;
  }

  /** The work of the steps since this was last asked, besides that of a small cell for each. */
  takeWork(): number {
    const bytes = this.bytesSeen + this.cursor.bytesRead;
    this.bytesSeen = 0;
    this.cursor.bytesRead = 0;
    return workOfBytes(bytes);
  }

  /** Passes over the pages of the present column that hold nothing for this read. */
  passes(pages: PageSummary, entry: KeyValue): boolean {
    const { timeRange, family, selection, expiredBefore, nowMs } = this.plan;
    if (this.column === undefined || compareQualifiers(entry, this.column) !== 0) return false;
    const areTooNew = timeRange !== undefined && pages.oldest >= timeRange.to;
    const markersApply = family.keepDeletedCells === "FALSE" || !(areTooNew || selection.raw);
    if (markersApply && holdsMarker(pages, CellType.DeleteFamily)) return false;
    if (!this.leaving) {
      if (selection.raw || (markersApply && holdsMarker(pages, CellType.DeleteColumn))) return false;
      const countsVersions = expiredBefore !== undefined && this.versionsStored < family.minVersions;
      if (pages.puts > 0 && (countsVersions || !(areTooNew || pages.lastExpiryMs < nowMs))) return false;
    }
    if (markersApply) this.markers.passOver(pages);
    return true;
  }

  private enterColumn(cell: KeyValue): void {
    this.column = cell;
    this.versionsStored = 0;
    this.versionsJudged = 0;
    this.versionsReturned = 0;
    this.hintedTimestamp = undefined;
    this.markers.nextColumn();
  }

  /** If the read does not name the cell's column, moves on to the next that it does. */
  private isSelected(cell: KeyValue): boolean {
    const { qualifiers } = this.plan;
    if (qualifiers === undefined) return true;
    let wanted = qualifiers[this.qualifierIndex];
    while (wanted && cell.compareQualifier(wanted) > 0) wanted = qualifiers[++this.qualifierIndex];
    if (wanted && cell.compareQualifier(wanted) === 0) return true;

    if (wanted === undefined) this.isDone = true;
    else this.leaveColumn(cell, probe(wanted));
    return false;
  }

  /** Notes a marker if it applies to this read. */
  private note(marker: KeyValue): boolean {
    const { timeRange, family, selection } = this.plan;
    // Where deleted cells are kept, a raw read sees them, and so does a read of the time before their delete.
    const isIgnored = selection.raw || (timeRange !== undefined && marker.timestamp >= timeRange.to);
    if (isIgnored && family.keepDeletedCells !== "FALSE") return false;
    this.markers.add(marker);
    return true;
  }

  /** Include if the cell is one to show to the filter. */
  private visibility(cell: KeyValue): Verdict {
    const { timeRange, expiredBefore, family, selection } = this.plan;
    const isPut = cell.type === CellType.Put;
    if (cell.hasTags && outlivedOwnTtl(cell, this.plan.nowMs)) return Verdict.Skip;
    if (isPut) {
      // Unless deleted cells are kept, a hidden put is one that a write has left to drop later, and counts as gone.
      const hidden = this.markers.hides(cell);
      if (hidden === Hidden.No || family.keepDeletedCells !== "FALSE") this.versionsStored++;
      if (hidden !== Hidden.No)
        return hidden === Hidden.FromHereOn && !selection.raw ? Verdict.NextColumn : Verdict.Skip;
    } else {
      const applies = this.note(cell);
      if (!selection.raw) return applies && isSweepingMarker(cell) ? Verdict.NextColumn : Verdict.Skip;
    }
    if (timeRange) {
      const { timestamp } = cell;
      if (timestamp >= timeRange.to) return Verdict.Skip;
      if (timestamp < timeRange.from) return Verdict.NextColumn;
    }
    if (this.hintedTimestamp !== undefined && cell.timestamp > this.hintedTimestamp) return Verdict.Skip;
    if (isPut) this.versionsJudged++;
    if (this.versionsJudged > this.plan.versionsToJudge) return Verdict.NextColumn;
    const isExpired = expiredBefore !== undefined && cell.timestamp < expiredBefore;
    // MIN_VERSIONS spares the versions that a compaction would, whichever of them the read selects.
    return isExpired && this.versionsStored > family.minVersions ? Verdict.NextColumn : Verdict.Include;
  }

  private include(cell: KeyValue, verdict: Verdict): KeyValue | undefined {
    if (this.filter && ++this.versionsReturned > this.plan.versionsToReturn) {
      this.obey(verdict === Verdict.IncludeAndNextRow ? Verdict.NextRow : Verdict.NextColumn, cell);
      return undefined;
    }
    this.obey(verdict, cell);
    const { storeOffset, storeLimit } = this.plan.selection;
    const position = ++this.cellsPassed - storeOffset;
    if (position <= 0) return undefined;
    if (storeLimit !== undefined && position >= storeLimit) this.isDone = true;
    return this.filter ? this.filter.transform(cell) : cell;
  }

  /** HBase cannot skip the empty column, where family markers lie, so a filter that asks to sees its next version. */
  private obey(verdict: Verdict, cell: KeyValue): void {
    const leavesColumn = verdict === Verdict.NextColumn || verdict === Verdict.IncludeAndNextColumn;
    if (leavesColumn && cell.qualifierStart === cell.qualifierEnd && !this.plan.qualifiers) this.cursor.next();
    else this.move(verdict, cell);
  }

  private move(verdict: Verdict, cell: KeyValue): void {
    switch (verdict) {
      case Verdict.Include:
      case Verdict.Skip:
        this.cursor.next();
        break;
      case Verdict.IncludeAndNextColumn:
      case Verdict.NextColumn:
        this.leaveColumn(cell);
        break;
      case Verdict.IncludeAndNextRow:
      case Verdict.NextRow:
        this.isDone = true;
        break;
      case Verdict.SeekToHint:
        this.follow(this.filter?.hint(cell), cell);
    }
  }

  /** Goes on to the next column, or to `target`. */
  private leaveColumn(cell: KeyValue, target?: KeyValue): void {
    // The family's markers lie in the empty column, and bear on every other.
    if (cell.qualifierStart === cell.qualifierEnd) this.leaving = { target };
    else if (target) this.cursor.seek(target);
    else this.cursor.nextColumn();
  }

  /** Notes the empty column's markers, up to the first that covers all older cells of the family. */
  private stepOut(cell: KeyValue, target: KeyValue | undefined): void {
    if (cell.qualifierStart < cell.qualifierEnd) {
      this.leaving = undefined;
      if (target) this.cursor.seek(target);
    } else if (cell.type !== CellType.Put && this.note(cell) && cell.type === CellType.DeleteFamily) {
      this.cursor.nextColumn();
    } else {
      this.cursor.next();
    }
  }

  private follow(hint: Hint | undefined, cell: KeyValue): void {
    if (hint?.row && cell.compareRow(hint.row) !== 0) {
      this.rowHint = hint.row;
      this.isDone = true;
    } else if (!hint?.qualifier || !this.plan.followsColumnHints) {
      this.cursor.next();
    } else if (cell.compareQualifier(hint.qualifier) < 0) {
      this.leaveColumn(cell, probe(hint.qualifier));
    } else {
      // Cell by cell, since a seek would jump over the column's markers.
      this.hintedTimestamp = hint.timestamp;
      this.cursor.next();
    }
  }
}
