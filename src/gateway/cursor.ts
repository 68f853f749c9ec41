import type { Scanner } from "../client/scanner.ts";
import type { Table } from "../client/table.ts";
import type { ScanOptions } from "../client/types.ts";
import type { Cell } from "../model/cell.ts";
import { ignore } from "../model/deferred.ts";
import { HBaseError } from "../model/errors.ts";
import { openScan } from "./scans.ts";

/** A row, or a part of one. */
export interface RowCells {
  readonly key: Buffer;
  readonly views: readonly Cell[];
}

/** A scan that is read over many calls. Once it has failed or been closed it keeps saying so, and never just ends. */
export class Cursor {
  private readonly scanner: Scanner;
  /** Aborted with the first failure. It also ends a fetch in which a filter lets no row through. */
  private readonly ended = new AbortController();
  /** Rows that a call had room for only a part of. There are several only if calls overlap. */
  private unfinished: { readonly row: RowCells; readonly from: number }[] = [];

  constructor(table: Table, options: ScanOptions) {
    this.scanner = openScan(table, { ...options, signal: this.ended.signal });
  }

  /** The next row, or as much of it as `maxCells` allows. Undefined at the end. */
  async next(maxCells = Infinity): Promise<RowCells | undefined> {
    const { row, from } = this.unfinished.shift() ?? { row: await this.fetch(), from: 0 };
    if (row === undefined) return undefined;
    const to = from + maxCells;
    if (to < row.views.length) this.unfinished.unshift({ row, from: to });
    return { key: row.key, views: from === 0 && to >= row.views.length ? row.views : row.views.slice(from, to) };
  }

  /** A page, which is short only at the end of the scan. */
  async *take(maxRows: number, maxCells = Infinity): AsyncGenerator<RowCells> {
    for (let rows = 0, cells = 0; rows < maxRows && cells < maxCells; rows++) {
      const row = await this.next(maxCells - cells);
      if (row === undefined) return;
      cells += row.views.length;
      yield row;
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
    this.unfinished = [];
    this.scanner.return().catch(ignore);
  }

  private async fetch(): Promise<RowCells | undefined> {
    const step = await this.scanner.next().catch((error: unknown) => this.ended.abort(error));
    // To a call that waited behind the one that failed, the scanner itself just seems to be at its end.
    this.ended.signal.throwIfAborted();
    return step?.value;
  }
}
