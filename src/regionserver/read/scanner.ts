import { copyRange, EMPTY } from "../../model/bytes.ts";
import { andThen, ignore, orElse } from "../../model/deferred.ts";
import { HBaseError } from "../../model/errors.ts";
import type { Scan } from "../../model/query.ts";
import { nextSlice, Slice, workOfBytes } from "../../model/slices.ts";
import { ROW_START } from "../../storage/keys.ts";
import { bodyStart } from "../../storage/record.ts";
import { type FamilyPlan, planRead } from "./read-plan.ts";
import type { ReadableRegion, RegionSnapshot, RowCursor } from "./readable-region.ts";
import { MAX_WHOLE_ROW_BYTES, RowReader, RowState, rowTooBig } from "./row-reader.ts";
import { RowScreen } from "./row-screen.ts";
import { areSame, type Caller, isFull, type PageLimits, ScanPage } from "./scan-page.ts";

/** Of finding a row, in the unit of `Slice`. */
const WORK_PER_ROW = 4;
/** Reading ahead stops here, since no one may ever ask for the page. */
const MAX_FILTERED_AHEAD = 10_000;
const UNLIMITED = Number.POSITIVE_INFINITY;

/** One scan of one region. It reads a snapshot, so it sees no later write, and no row half changed. */
export class Scanner {
  /** Whether a page has ended within a row, so that the client may hold only a part of one. */
  hasSplitARow = false;
  readonly snapshot: RegionSnapshot;

  private readonly plans: FamilyPlan[];
  private readonly reader: RowReader;
  private readonly screen: RowScreen | undefined;
  private readonly slice = new Slice();
  private rows: RowCursor | undefined;
  /** Holds the key of the row that was begun last. */
  private lastRowBytes = EMPTY;
  private lastRowLength = 0;
  private isInsideRow = false;
  private rowHasResults = false;
  private ahead: { page: ScanPage; limits: PageLimits; done: Promise<void> } | undefined;

  constructor(
    readonly region: ReadableRegion,
    readonly scan: Scan,
    takeSnapshot: () => RegionSnapshot = () => region.snapshot(),
  ) {
    this.plans = planRead(region.families, scan, Date.now());
    // Before the snapshot is taken, since it refuses a bad filter.
    this.reader = new RowReader(this.plans, { get: (key) => this.snapshot.source.get(key) }, scan, this.slice);
    this.screen = scan.filter && RowScreen.of(scan.filter, this.plans);
    this.snapshot = takeSnapshot();
  }

  /** Never within a row, whose cells may be still to come. */
  get isFilterFinished(): boolean {
    return !this.isInsideRow && (this.reader.filter?.isFinished() ?? false);
  }

  get lastRow(): Buffer | undefined {
    return this.lastRowLength > 0 ? Buffer.from(this.lastRowBytes.subarray(0, this.lastRowLength)) : undefined;
  }

  /** A promise only if the page takes more than a slice. */
  next(limits: PageLimits, caller: Caller): ScanPage | Promise<ScanPage> {
    const { ahead } = this;
    const page = ahead?.page ?? new ScanPage();
    this.ahead = undefined;
    const fill = (): Promise<void> | undefined => {
      if (ahead && !areSame(ahead.limits, limits)) {
        throw new HBaseError("UnknownScannerException", "the scanner has read ahead with other limits");
      }
      return this.fill(page, limits, () => {
        caller.checkWanted(page.cells.byteLength);
        return (limits.maySplitRows || !this.isInsideRow) && limits.isOverdue(page);
      });
    };
    const filled = orElse(
      () => andThen(ahead?.done, fill),
      (error) => {
        this.checkUsable();
        throw this.region.explain(error);
      },
    );
    return andThen(filled, () => this.finishPage(page));
  }

  /** Starts on the next page while the client works through the last. Its next call must have the same limits. */
  readAhead(limits: PageLimits): void {
    const page = new ScanPage();
    const mustStop = (): boolean =>
      this.ahead?.page !== page ||
      page.rowsFiltered > MAX_FILTERED_AHEAD ||
      page.cells.byteLength > 2 * limits.maxBytes;
    const done = nextSlice().then(() => this.fill(page, limits, mustStop));
    done.catch(ignore);
    this.ahead = { page, limits, done };
  }

  /** Frees the rows that were read ahead. The next page finds its place again. */
  shed(): void {
    if (this.isInsideRow || this.ahead) return;
    this.rows?.recycle?.();
    this.rows = undefined;
  }

  /** Reads until the page ends, or `mustStop` says so between two slices. */
  private fill(page: ScanPage, limits: PageLimits, mustStop: () => boolean): Promise<void> | undefined {
    this.checkUsable();
    this.rows ??= this.openRows();
    const { rows } = this;
    const read = (): Promise<void> | undefined => {
      if (page.end) return undefined;
      return this.reader.prepare() ? this.readSlice(rows, page, limits) : this.slice.next();
    };
    const readOn = async (first: Promise<void>): Promise<void> => {
      for (let wait: Promise<void> | undefined = first; wait; wait = mustStop() ? undefined : read()) {
        await wait;
        this.checkUsable();
      }
    };
    this.slice.restart();
    const wait = read();
    return wait && readOn(wait);
  }

  private finishPage(page: ScanPage): ScanPage {
    if (page.end === undefined) {
      this.rowHasResults = page.closeResult(true) || this.rowHasResults;
      page.end = "overdue";
    }
    if (this.isInsideRow) page.cells.copyOutOf((this.rows as RowCursor).records);
    this.hasSplitARow ||= this.isInsideRow;
    this.region.reads += page.rowsFinished;
    return page;
  }

  private checkUsable(): void {
    this.region.checkServing();
    if (!this.snapshot.isUsable) throw new HBaseError("UnknownScannerException", "the scanner was closed");
  }

  private openRows(): RowCursor {
    const startRow = this.lastRow;
    const bounds = startRow ? { ...this.scan, startRow, includeStartRow: false } : this.scan;
    return this.snapshot.rows(
      bounds,
      this.plans.map((plan) => plan.family),
    );
  }

  /** Reads until the page ends, or else returns what to wait for. */
  private readSlice(rows: RowCursor, page: ScanPage, limits: PageLimits): Promise<void> | undefined {
    for (;;) {
      if (this.isFilterFinished) page.end = "region";
      else if (isFull(page, limits, this.isInsideRow)) page.end = "full";
      else if (!this.isInsideRow) {
        if (!rows.isReady()) return rows.fill();
        this.beginRow(rows, page);
      }
      if (page.end) return undefined;
      if (this.isInsideRow && this.readResult(rows, page, limits) === RowState.Paused)
        return this.pause(this.reader.awaited);
      if (this.slice.isOverAfter(WORK_PER_ROW)) return this.slice.next();
    }
  }

  private async pause(until: Promise<void> | undefined): Promise<void> {
    if (until) await until;
    await this.slice.next();
  }

  private beginRow(rows: RowCursor, page: ScanPage): void {
    if (rows.lead === undefined) {
      page.end = "region";
      return;
    }
    const rowEnd = bodyStart(rows.lead);
    if (rowEnd - ROW_START > this.lastRowBytes.length) this.lastRowBytes = Buffer.allocUnsafe(2 * rowEnd);
    this.lastRowLength = copyRange(rows.lead, ROW_START, rowEnd, this.lastRowBytes, 0);
    page.rowsScanned++;
    if (this.screen?.rejects(rows.records, this.snapshot.source, this.slice)) {
      this.slice.spend(workOfBytes(rows.lead.length));
      page.rowsFiltered++;
      rows.advance();
      return;
    }
    this.isInsideRow = true;
    this.rowHasResults = false;
    this.reader.begin(rows.records);
  }

  private readResult(rows: RowCursor, page: ScanPage, limits: PageLimits): RowState {
    const maxCount = page.cellsInResults + (this.scan.batch ?? UNLIMITED);
    const state = this.reader.read(page.cells, maxCount, limits.maySplitRows ? limits.maxBytes : UNLIMITED);
    if (page.cells.byteLength > MAX_WHOLE_ROW_BYTES) throw rowTooBig();
    if (state === RowState.Paused) return state;
    this.rowHasResults = page.closeResult(state === RowState.Full) || this.rowHasResults;
    if (state === RowState.Finished) this.finishRow(rows, page);
    return state;
  }

  private finishRow(rows: RowCursor, page: ScanPage): void {
    this.isInsideRow = false;
    if (this.rowHasResults) page.rowsFinished++;
    else page.rowsFiltered++;
    page.cells.copyOutOf(rows.records);
    rows.advance();
    for (const { familyIndex, row } of this.reader.leaps) rows.leap(familyIndex, row);
  }
}
