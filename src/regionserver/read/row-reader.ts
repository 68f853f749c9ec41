import type { CellRun } from "../../model/cell-run.ts";
import { HBaseError } from "../../model/errors.ts";
import { compareFamilies, KeyValue } from "../../model/key-value.ts";
import type { Selection } from "../../model/query.ts";
import { CellCursor } from "../../storage/cell-cursor.ts";
import { cellCountOf, cellsStart } from "../../storage/page.ts";
import { bodyEnd, kindOf, RecordKind, type RecordSource } from "../../storage/record.ts";
import type { RunningFilter } from "../filters/running-filter.ts";
import { FamilyReader } from "./family-reader.ts";
import { type FamilyPlan, isReversed } from "./read-plan.ts";

/** HBase's limit on a row that must be held whole. */
export const MAX_WHOLE_ROW_BYTES = 1024 * 1024 * 1024;
/** How many stored cells one `read` looks at before it lets its caller see to other work. */
const STEPS_PER_READ = 4096;

export enum RowState {
  Finished,
  /** The run has reached a limit, and the row has another cell for it. */
  Full,
  /** Not finished; call `read` again. */
  Paused,
}

export const rowTooBig = (): HBaseError =>
  new HBaseError(
    "RowTooBigException",
    `a row is larger than ${MAX_WHOLE_ROW_BYTES} bytes; scan it in batches or with partial results`,
  );

/** Where the filter wants the reading of one family to go on. Without a row it wants no more of that family. */
interface Leap {
  readonly familyIndex: number;
  readonly row: Buffer | undefined;
}

/** Turns one stored row after another into the cells that a read returns, in pieces if need be. */
export class RowReader {
  /** Those of the present row. */
  readonly leaps: Leap[] = [];

  /** The indexes of the plans in the order of reading: the first `neededCount` are those on which the filter decides. */
  private readonly order: readonly number[];
  private readonly neededCount: number;
  private readonly showsRejectedRows: boolean;

  private records: readonly (Buffer | undefined)[] = [];
  /** How many of `order` have been entered, and how many are to be before the next decision. */
  private entered = 0;
  private toEnter = 0;
  private family: FamilyReader | undefined;
  /** Cells that have passed and wait for room; for a filter that judges whole rows, all of the row's. */
  private passed: KeyValue[] = [];
  private passedIndex = 0;
  private gatheredBytes = 0;
  private isGathering = false;
  private isRejected = false;

  constructor(
    private readonly plans: readonly FamilyPlan[],
    private readonly source: RecordSource,
    selection: Selection,
    readonly filter: RunningFilter | undefined,
  ) {
    const reversed = isReversed(selection);
    const indexes = plans.map((_, index) => index);
    const needed =
      filter && !reversed && selection.loadFamiliesOnDemand !== false
        ? indexes.filter((index) => filter.needsFamily((plans[index] as FamilyPlan).family.name))
        : indexes;
    this.order = needed.length === plans.length ? indexes : [...new Set([...needed, ...indexes])];
    this.neededCount = needed.length;
    this.showsRejectedRows = filter !== undefined && !reversed && filter.remembersCells;
  }

  /** `records` are in the order of the plans, and must stay as they are until the row is finished. */
  begin(records: readonly (Buffer | undefined)[]): void {
    this.records = records;
    this.entered = 0;
    this.toEnter = this.neededCount;
    this.family = undefined;
    const { filter } = this;
    if (filter === undefined) return;
    if (this.leaps.length > 0) this.leaps.length = 0;
    const first = this.firstCell();
    this.isRejected = first === undefined || filter.isFinished() || filter.rejectsRowKey(first);
    this.isGathering = !this.isRejected && filter.judgesWholeRows;
    this.gatheredBytes = 0;
    if (this.isRejected && !this.showsRejectedRows) this.toEnter = 0;
  }

  /** Adds the row's next cells to `out`, until that holds `maxCount` cells or at least `maxBytes`. */
  read(out: CellRun, maxCount: number, maxBytes: number): RowState {
    for (let steps = 0; steps < STEPS_PER_READ; steps++) {
      if (!this.isGathering && this.passed.length > 0 && !this.emit(out, maxCount, maxBytes)) return RowState.Full;
      if (this.family) {
        this.stepFamily(this.family);
      } else if (this.entered < this.toEnter) {
        this.enterFamily(out, maxCount, maxBytes);
      } else if (this.isGathering) {
        this.finishGathering(this.filter as RunningFilter);
      } else {
        this.filter?.reset();
        return RowState.Finished;
      }
    }
    return RowState.Paused;
  }

  private firstCell(): KeyValue | undefined {
    for (let position = 0; position < this.neededCount; position++) {
      const record = this.records[this.order[position] as number];
      if (record === undefined) continue;
      if (kindOf(record) === RecordKind.Branch) return new CellCursor(this.source, record).cell;
      return new KeyValue(record, cellsStart(record));
    }
    return undefined;
  }

  private enterFamily(out: CellRun, maxCount: number, maxBytes: number): void {
    const index = this.order[this.entered++] as number;
    const plan = this.plans[index] as FamilyPlan;
    const record = this.records[index];
    if (record === undefined) return;
    if (!this.filter && plan.takesPlainRecords && kindOf(record) === RecordKind.PlainCells) {
      const count = cellCountOf(record);
      if (out.count + count <= maxCount && out.byteLength < maxBytes) {
        out.addRange(record, cellsStart(record), bodyEnd(record), count);
        return;
      }
    }
    this.family = new FamilyReader(plan, this.source, record, this.filter);
  }

  private stepFamily(family: FamilyReader): void {
    const cell = family.step();
    if (cell && !this.isRejected) {
      this.passed.push(cell);
      if (this.isGathering) this.gatheredBytes += cell.byteLength;
      if (this.gatheredBytes > MAX_WHOLE_ROW_BYTES) throw rowTooBig();
    }
    if (!family.isDone) return;
    this.family = undefined;
    // As in HBase, a family stays closed even for a filter that starts afresh with each row.
    const isClosed = this.filter?.isFinished();
    if (!isClosed && !family.rowHint) return;
    this.leaps.push({
      familyIndex: this.order[this.entered - 1] as number,
      row: isClosed ? undefined : family.rowHint,
    });
  }

  /** Judges the row once the needed families are read, and sorts it once any others are too. */
  private finishGathering(filter: RunningFilter): void {
    if (this.entered > this.neededCount) {
      this.passed.sort(compareFamilies);
      this.isGathering = false;
      return;
    }
    const wasEmpty = this.passed.length === 0;
    this.passed = filter.trimRow(this.passed);
    this.isRejected = wasEmpty || (this.passed.length > 0 && filter.rejectsWholeRow());
    if (this.isRejected) this.passed.length = 0;
    else this.toEnter = this.order.length;
    this.isGathering = this.entered < this.toEnter;
  }

  /** False if a cell is left over. */
  private emit(out: CellRun, maxCount: number, maxBytes: number): boolean {
    for (; this.passedIndex < this.passed.length; this.passedIndex++) {
      if (out.count >= maxCount || out.byteLength >= maxBytes) return false;
      out.add(this.passed[this.passedIndex] as KeyValue);
    }
    this.passed.length = 0;
    this.passedIndex = 0;
    return true;
  }
}
