import { compareRanges, EMPTY } from "../../model/bytes.ts";
import type { KeyRange } from "../../model/region.ts";
import {
  pageSpace,
  ROW_START,
  rowKey,
  rowRange,
  rowSpace,
  rowSpan,
  rowText,
  sharedRows,
  spanIn,
} from "../../storage/keys.ts";
import { bodyStart, type KeySpan, readable, stampOf } from "../../storage/record.ts";
import type { RecordCursor } from "../../storage/record-cursor.ts";
import { ReusedBuffers } from "../../storage/row-files/chunk-buffers.ts";
import type { StoreView } from "../../storage/store-view.ts";
import type { Family } from "../families.ts";
import type { RegionSnapshot, RowBounds, RowCursor } from "./readable-region.ts";

const ALL_ROWS: KeyRange = { startKey: EMPTY, endKey: EMPTY };

export class StoreSnapshot implements RegionSnapshot {
  constructor(
    readonly source: StoreView,
    private readonly range: KeyRange,
    /** That of its region's manifest. */
    private readonly rewrittenStamp: number,
  ) {}

  get readPoint(): number {
    return this.source.stamp;
  }

  get isUsable(): boolean {
    return !this.source.isClosed;
  }

  get holdsFlushedMemory(): boolean {
    return this.source.holdsFlushedMemory;
  }

  rows(bounds: RowBounds, families: readonly Family[]): RowCursor {
    const direction = bounds.reversed ? -1 : 1;
    const buffers = new ReusedBuffers();
    const cursors = families.map(({ id }) =>
      this.source.cursor(spanOf(id, bounds, this.range), direction, readable, buffers),
    );
    return new StoredRows(cursors, families, direction, buffers);
  }

  async isRowAsAt(readPoint: number, row: Buffer, families: readonly Family[]): Promise<boolean> {
    if (readPoint < this.rewrittenStamp || readPoint > this.readPoint) return false;
    const rows = { start: rowText(row), end: `${rowText(row)}\0` };
    for (const space of families.flatMap(({ id }) => [rowSpace(id), pageSpace(id)])) {
      // Tombstones too.
      for await (const record of this.source.cursor(spanIn(space, rows), 1, (each) => each)) {
        if (stampOf(record) > readPoint) return false;
      }
    }
    return true;
  }

  narrowedTo(range: KeyRange): RegionSnapshot | undefined {
    const rows = rowRange(range);
    const shared = sharedRows(rows, rowRange(this.range));
    const isWithin = shared?.start === rows.start && shared.end === rows.end;
    return isWithin ? new StoreSnapshot(this.source, range, this.rewrittenStamp) : undefined;
  }

  close(): void {
    this.source.close();
  }
}

/** The part of a scan's bounds that lies in the region. A split's daughter also holds rows outside it. */
function spanOf(familyId: number, bounds: RowBounds, range: KeyRange): KeySpan {
  const start = { row: bounds.startRow, isIncluded: bounds.includeStartRow };
  const stop = { row: bounds.stopRow, isIncluded: bounds.includeStopRow };
  const [lower, upper] = bounds.reversed ? [stop, start] : [start, stop];
  const whole = rowSpan(familyId, range);
  const from = rowKey(familyId, rowText(lower.row)) + (lower.isIncluded ? "" : "\0");
  const to = upper.row.length > 0 ? rowKey(familyId, rowText(upper.row)) + (upper.isIncluded ? "\0" : "") : whole.to;
  return { from: from > whole.from ? from : whole.from, to: to < whole.to ? to : whole.to };
}

const compareRows = (a: Buffer, b: Buffer): number =>
  compareRanges(a, ROW_START, bodyStart(a), b, ROW_START, bodyStart(b));

/** Joins one cursor for each family into rows. */
class StoredRows implements RowCursor {
  lead: Buffer | undefined;
  readonly records: (Buffer | undefined)[];

  constructor(
    private readonly cursors: readonly RecordCursor[],
    private readonly families: readonly Family[],
    private readonly direction: number,
    private readonly buffers: ReusedBuffers,
  ) {
    this.records = cursors.map(() => undefined);
  }

  isReady(): boolean {
    const { cursors, records } = this;
    let lead: Buffer | undefined;
    for (const cursor of cursors) {
      if (!cursor.isReady()) return false;
      const { record } = cursor;
      if (record && (!lead || compareRows(record, lead) * this.direction < 0)) lead = record;
    }
    for (let index = 0; index < cursors.length; index++) {
      const { record } = cursors[index] as RecordCursor;
      records[index] = record && (record === lead || compareRows(record, lead as Buffer) === 0) ? record : undefined;
    }
    this.lead = lead;
    return true;
  }

  async fill(): Promise<void> {
    await Promise.all(this.cursors.map((cursor) => (cursor.isReady() ? undefined : cursor.fill())));
  }

  advance(): void {
    for (let index = 0; index < this.cursors.length; index++) {
      if (this.records[index]) (this.cursors[index] as RecordCursor).advance();
    }
  }

  leap(familyIndex: number, row: Buffer | undefined): void {
    const { id } = this.families[familyIndex] as Family;
    const pastAllRows = this.direction > 0 ? rowSpan(id, ALL_ROWS).to : rowKey(id, rowText(EMPTY));
    (this.cursors[familyIndex] as RecordCursor).seek(row ? rowKey(id, rowText(row)) : pastAllRows);
  }

  recycle(): void {
    this.buffers.recycle();
  }
}
