import type { CellRun } from "../../model/cell-run.ts";
import { HBaseError } from "../../model/errors.ts";
import { compareFamilies, KeyValue } from "../../model/key-value.ts";
import type { Selection } from "../../model/query.ts";
import { type Slice, type Steps, UNKNOWN_WORK, workOfBytes } from "../../model/slices.ts";
import { bodyEnd, kindOf, RecordKind, type RecordSource } from "../../storage/record.ts";
import { CellCursor } from "../../storage/rows/cell-cursor.ts";
import { cellCountOf, cellsStart } from "../../storage/rows/page.ts";
import { ComparisonCompiler } from "../filters/comparison-compiler.ts";
import { type RunningFilter, Suspension } from "../filters/running-filter.ts";
import { startFilter, workOfFilter } from "../filters/start-filter.ts";
import { FamilyReader } from "./family-reader.ts";
import { PlainReader } from "./plain-reader.ts";
import { type FamilyPlan, isReversed, isUnsorted, sortQualifiers } from "./read-plan.ts";

/** HBase's limit on a row that must be held whole. */
export const MAX_WHOLE_ROW_BYTES = 1024 * 1024 * 1024;
/** How many gathered cells a filter is given to trim at a time. */
const CELLS_PER_TRIM = 64;

export enum RowState {
  Finished,
  /** The run has reached a limit, and the row has another cell for it. */
  Full,
  /** The slice is over. Call `read` again in the next, and after `awaited`. */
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
  readonly filter: RunningFilter | undefined;
  /** What a paused read waits for, if it is more than a slice. */
  awaited: Promise<void> | undefined;

  /** The indexes of the plans in the order of reading: the first `neededCount` are those on which the filter decides. */
  private readonly order: readonly number[];
  private readonly neededCount: number;
  private readonly showsRejectedRows: boolean;
  private readonly workPerCell: number = 1;
  /** What is to be done before the first row. */
  private readonly preparations: Steps<void>[] = [];

  private records: readonly (Buffer | undefined)[] = [];
  /** How many of `order` have been entered, and how many are to be before the next decision. */
  private entered = 0;
  private toEnter = 0;
  private family: FamilyReader | PlainReader | undefined;
  /** Whether that family is a wide one that is read whole. */
  private takesPages = false;
  /** Cells that have passed and wait for room; for a filter that judges whole rows, all of the row's. */
  private passed: KeyValue[] = [];
  private passedIndex = 0;
  private gatheredBytes = 0;
  private isGathering = false;
  private isRejected = false;
  /** Whether the filter is still to be shown the row's key. */
  private isAtKey = false;
  /** The first cell, while the filter is suspended over its key. */
  private key: KeyValue | undefined;
  /** Those of the gathered cells before `passedIndex` that the filter has let stay. */
  private trimmed: KeyValue[] = [];

  constructor(
    private readonly plans: readonly FamilyPlan[],
    private readonly source: RecordSource,
    selection: Selection,
    private readonly slice: Slice,
  ) {
    const reversed = isReversed(selection);
    if (selection.filter) {
      const compiler = new ComparisonCompiler(slice);
      this.filter = startFilter(selection.filter, reversed, compiler);
      this.workPerCell += workOfFilter(selection.filter);
      slice.spend(UNKNOWN_WORK);
      if (!compiler.isFinished) this.preparations.push(compiler.finish());
    }
    for (const plan of plans) {
      slice.spend(1 + (plan.qualifiers?.length ?? 0));
      if (isUnsorted(plan)) this.preparations.push(sortQualifiers(plan, slice));
    }
    const { filter } = this;
    const indexes = plans.map((_, index) => index);
    const needed =
      filter && !reversed && selection.loadFamiliesOnDemand !== false
        ? indexes.filter((index) => filter.needsFamily((plans[index] as FamilyPlan).family.name))
        : indexes;
    this.order = needed.length === plans.length ? indexes : [...new Set([...needed, ...indexes])];
    this.neededCount = needed.length;
    this.showsRejectedRows = filter !== undefined && !reversed && filter.remembersCells;
  }

  /** Gets ready for a slice, and says whether that has finished. It throws if the filter is bad. */
  prepare(): boolean {
    const { preparations } = this;
    while (preparations.length > 0 && preparations[0]?.next().done) preparations.shift();
    return preparations.length === 0;
  }

  /** `records` are in the order of the plans, and must stay as they are until the row is finished. */
  begin(records: readonly (Buffer | undefined)[]): void {
    this.records = records;
    this.entered = 0;
    this.toEnter = this.neededCount;
    this.family = undefined;
    this.isAtKey = this.filter !== undefined;
    if (this.leaps.length > 0) this.leaps.length = 0;
  }

  /** Adds the row's next cells to `out`, until that holds `maxCount` cells or at least `maxBytes`. */
  read(out: CellRun, maxCount: number, maxBytes: number): RowState {
    this.awaited = undefined;
    if (!this.prepare()) return RowState.Paused;
    try {
      return this.readOn(out, maxCount, maxBytes);
    } catch (error) {
      if (!(error instanceof Suspension)) throw error;
      this.awaited = error.until;
      return RowState.Paused;
    }
  }

  private readOn(out: CellRun, maxCount: number, maxBytes: number): RowState {
    if (this.isAtKey) this.judgeKey(this.filter as RunningFilter);
    for (;;) {
      if (!this.isGathering && this.passed.length > 0) {
        const state = this.emit(out, maxCount, maxBytes);
        if (state !== RowState.Finished) return state;
      }
      if (this.family) {
        if (this.takesPages) (this.family as FamilyReader).takePage(out, maxCount, maxBytes);
        this.stepFamily(this.family);
      } else if (this.entered < this.toEnter) {
        this.enterFamily(out, maxCount, maxBytes);
        continue;
      } else if (this.isGathering) {
        this.finishGathering(this.filter as RunningFilter);
      } else {
        this.filter?.reset();
        return RowState.Finished;
      }
      if (this.slice.isOverAfter(this.workPerCell)) return RowState.Paused;
    }
  }

  private judgeKey(filter: RunningFilter): void {
    this.slice.spend(this.workPerCell);
    if (this.key === undefined) {
      const first = this.firstCell();
      this.key = filter.isFinished() ? undefined : first;
    }
    this.isRejected = this.key === undefined || filter.rejectsRowKey(this.key);
    this.key = undefined;
    this.isAtKey = false;
    this.isGathering = !this.isRejected && filter.judgesWholeRows;
    this.gatheredBytes = 0;
    if (this.isRejected && !this.showsRejectedRows) this.toEnter = 0;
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
    this.slice.spend(1 + workOfBytes(record.length));
    const isPlain = kindOf(record) === RecordKind.PlainCells && plan.versionsToReturn > 0;
    if (isPlain && !this.filter && plan.takesPlainRecords) {
      const count = cellCountOf(record);
      if (out.count + count <= maxCount && out.byteLength < maxBytes) {
        out.addRange(record, cellsStart(record), bodyEnd(record), count);
        return;
      }
    }
    this.takesPages = !this.filter && plan.takesPlainRecords && kindOf(record) === RecordKind.Branch;
    this.family = isPlain
      ? new PlainReader(plan, record, this.filter)
      : new FamilyReader(plan, this.source, record, this.filter);
  }

  private stepFamily(family: FamilyReader | PlainReader): void {
    if (family instanceof PlainReader) family.read(this.isRejected ? [] : this.passed, this.slice, this.workPerCell);
    else this.stepCell(family);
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

  private stepCell(family: FamilyReader): void {
    const cell = family.step();
    this.slice.spend(family.takeWork());
    if (cell === undefined || this.isRejected) return;
    this.passed.push(cell);
    if (this.isGathering) this.gatheredBytes += cell.byteLength;
    if (this.gatheredBytes > MAX_WHOLE_ROW_BYTES) throw rowTooBig();
  }

  /** Judges the row once the needed families are read, and sorts it once any others are too. */
  private finishGathering(filter: RunningFilter): void {
    if (this.entered > this.neededCount) {
      this.passed.sort(compareFamilies);
      this.isGathering = false;
      return;
    }
    const wasEmpty = this.passed.length === 0;
    if (this.passed.length <= CELLS_PER_TRIM) this.passed = filter.trimRow(this.passed);
    else if (!this.trimSome(filter)) return;
    this.isRejected = wasEmpty || (this.passed.length > 0 && filter.rejectsWholeRow());
    if (this.isRejected) this.passed = [];
    else this.toEnter = this.order.length;
    this.isGathering = this.entered < this.toEnter;
  }

  /** True once all the gathered cells are trimmed. */
  private trimSome(filter: RunningFilter): boolean {
    this.trimmed.push(...filter.trimRow(this.passed.slice(this.passedIndex, this.passedIndex + CELLS_PER_TRIM)));
    this.passedIndex += CELLS_PER_TRIM;
    this.slice.spend(CELLS_PER_TRIM * this.workPerCell);
    if (this.passedIndex < this.passed.length) return false;
    this.passed = this.trimmed;
    this.trimmed = [];
    this.passedIndex = 0;
    return true;
  }

  /** Finished if no cell is left over. */
  private emit(out: CellRun, maxCount: number, maxBytes: number): RowState {
    while (this.passedIndex < this.passed.length) {
      if (out.count >= maxCount || out.byteLength >= maxBytes) return RowState.Full;
      out.add(this.passed[this.passedIndex++] as KeyValue);
      if (this.passedIndex % CELLS_PER_TRIM === 0 && this.slice.isOver) return RowState.Paused;
    }
    this.passed = [];
    this.passedIndex = 0;
    return RowState.Finished;
  }
}
