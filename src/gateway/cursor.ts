import type { Table } from "../client/table.ts";
import type { ScanOptions } from "../client/types.ts";
import { ignore } from "../model/deferred.ts";
import { HBaseError } from "../model/errors.ts";
import type { KeyValue } from "../model/key-value.ts";
import { openScan } from "./scans.ts";

/** A row, or a part of one. */
export interface RowCells {
  readonly key: Buffer;
  readonly views: readonly KeyValue[];
}

/** Rows come some at a time, since a wait for each would cost more than encoding it. */
export type Pages<T = RowCells> = Iterable<readonly T[]> | AsyncIterable<readonly T[]>;

/** A scan that is read over many calls. Once it has failed or been closed it keeps saying so, and never just ends. */
export class Cursor {
  private readonly pages: AsyncGenerator<RowCells[], undefined>;
  /** Aborted with the first failure. It also ends a fetch in which a filter lets no row through. */
  private readonly ended = new AbortController();
  /** The rows that have been fetched. The next to hand over is at `nextRow`, and its next cell at `nextCell`. */
  private fetched: RowCells[] = [];
  private nextRow = 0;
  private nextCell = 0;

  constructor(table: Table, options: ScanOptions) {
    this.pages = openScan(table, { ...options, signal: this.ended.signal }).pages();
  }

  /** One answer's rows, which fall short only at the end of the scan. The last may be a part of a row. */
  async *take(maxRows: number, maxCells = Infinity): AsyncGenerator<RowCells[]> {
    for (let rows = 0, cells = 0; rows < maxRows && cells < maxCells && (await this.hasMore()); ) {
      const page: RowCells[] = [];
      for (; rows < maxRows && cells < maxCells && this.nextRow < this.fetched.length; rows++) {
        const row = this.takeRow(maxCells - cells);
        cells += row.views.length;
        page.push(row);
      }
      yield page;
    }
  }

  close(): void {
    this.end("The scanner was closed while it was being read");
  }

  /** For when rows were taken and did not reach the client, whose next call would go on after them unawares. */
  lose(): void {
    this.end("An answer of this scanner was not delivered; open another from the last row that you have");
  }

  private end(reason: string): void {
    this.ended.abort(new HBaseError("UnknownScannerException", reason));
    this.fetched = [];
    this.pages.return(undefined).catch(ignore);
  }

  private takeRow(maxCells: number): RowCells {
    const row = this.fetched[this.nextRow] as RowCells;
    const from = this.nextCell;
    const to = from + maxCells;
    const endsRow = to >= row.views.length;
    if (endsRow) this.nextRow++;
    this.nextCell = endsRow ? 0 : to;
    return from === 0 && endsRow ? row : { key: row.key, views: row.views.slice(from, to) };
  }

  private async hasMore(): Promise<boolean> {
    this.ended.signal.throwIfAborted();
    if (this.nextRow < this.fetched.length) return true;
    const step = await this.pages.next().catch((error: unknown) => this.ended.abort(error));
    // To a call that waited behind the one that failed, the scanner itself just seems to be at its end.
    this.ended.signal.throwIfAborted();
    // Rows are left over only if calls overlap.
    this.fetched = this.fetched.slice(this.nextRow).concat(step?.value ?? []);
    this.nextRow = 0;
    return this.fetched.length > 0;
  }
}
