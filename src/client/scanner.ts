import { compareBytes } from "../model/bytes.ts";
import { ignore } from "../model/deferred.ts";
import { HBaseError, messageOf } from "../model/errors.ts";
import type { Encodable } from "../model/protobuf.ts";
import type { Scan } from "../model/query.ts";
import { FOREVER } from "../model/schema.ts";
import { META_TABLE } from "../model/table-name.ts";
import { ClientService, type ScanRequest } from "../protocol/messages/client.ts";
import { encodeScan } from "../protocol/query-codec.ts";
import type { Reply } from "../protocol/rpc-connection.ts";
import { toCount } from "./arguments.ts";
import { type Cluster, specifierOf } from "./cluster.ts";
import type { Deadline } from "./deadline.ts";
import { toScan } from "./reads.ts";
import type { Place } from "./region-cache.ts";
import { cellsOfResult, type Row } from "./row.ts";
import { RowAssembler } from "./row-assembler.ts";
import type { CallOptions, ScanOptions } from "./types.ts";

/** Nobody waits for a scanner's close, and its lease ends it anyway. */
const CLOSE_TIMEOUT_MS = 1000;

/** A scanner that is lost within a row starts that row again. Each try has a fresh deadline, so they are counted too. */
const MAX_SETBACKS = 35;

export interface ScanMetrics {
  calls: number;
  retries: number;
  regions: number;
  /** The size of the cells received. */
  bytes: number;
  /** As the servers count them. */
  rowsScanned: number;
  rowsFiltered: number;
}

interface OpenScanner {
  readonly place: Place;
  readonly scannerId: bigint;
  nextCallSeq: bigint;
}

/**
 * The rows of a scan, fetched as they are asked for. When a region splits or moves, a server dies or a lease ends, it
 * goes on after the last cell that it handed over. Leaving a `for await` loop early frees the server's scanner.
 */
export class Scanner implements AsyncIterableIterator<Row> {
  readonly metrics: ScanMetrics = { calls: 0, retries: 0, regions: 0, bytes: 0, rowsScanned: 0, rowsFiltered: 0 };
  private readonly limit: number;
  private readonly assembler: RowAssembler;
  private readonly rows: AsyncGenerator<Row, undefined>;
  /** What is left of the scan when its next scanner opens. */
  private remainder: Scan;
  private open: OpenScanner | undefined;
  /** The moment that the last scanner read. */
  private readPoint: bigint | undefined;
  private finished: boolean;
  /** The scanners lost since the last row was handed over. */
  private setbacks = 0;

  /** @internal */
  constructor(
    private readonly cluster: Cluster,
    private readonly table: string,
    private readonly options: ScanOptions & CallOptions,
  ) {
    this.remainder = toScan(options);
    // Refuses a bad filter here, and not only once a region is found.
    encodeScan(this.remainder);
    this.limit = toCount(options.limit, "limit", 0) ?? FOREVER;
    this.assembler = new RowAssembler(this.remainder, this.limit < FOREVER ? this.limit : Infinity);
    this.finished = this.limit === 0 || this.isEmpty();
    this.rows = this.run();
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<Row, undefined>> {
    return this.rows.next();
  }

  /** Ends the scan early. */
  return(): Promise<IteratorResult<Row, undefined>> {
    return this.rows.return(undefined);
  }

  async toArray(): Promise<Row[]> {
    const rows: Row[] = [];
    for await (const row of this.rows) rows.push(row);
    return rows;
  }

  /** @internal The rows of each reply together, which spares a wait for each. A scan is read in one way only. */
  async *pages(): AsyncGenerator<Row[], undefined> {
    try {
      while (!this.finished) {
        const deadline = this.cluster.deadline(this.options);
        await deadline.retry(() => this.fetch(deadline));
        const rows = this.assembler.takeReady();
        if (rows.length === 0) continue;
        this.setbacks = 0;
        yield rows;
      }
    } finally {
      this.finished = true;
      this.release();
    }
  }

  private async *run(): AsyncGenerator<Row, undefined> {
    for await (const page of this.pages()) {
      for (const row of page) {
        this.options.signal?.throwIfAborted();
        yield row;
      }
    }
  }

  private async fetch(deadline: Deadline): Promise<void> {
    if (this.finished) return;
    try {
      if (this.open) {
        const { place, scannerId } = this.open;
        await this.call(place, { scannerId, nextCallSeq: this.open.nextCallSeq++ }, deadline);
      } else {
        const { startRow, includeStartRow, reversed } = this.remainder;
        const side = reversed && (!includeStartRow || startRow.length === 0) ? "before" : "at";
        const place = await this.cluster.locator(this.table).locate(startRow, side, deadline);
        // The rest of a row must come from the same moment as the pieces that were handed over.
        const mvccReadPoint = this.assembler.hasHandedPart ? this.readPoint : undefined;
        const scan = { ...encodeScan(this.remainder), mvccReadPoint };
        await this.call(place, { region: specifierOf(place), scan }, deadline);
      }
    } catch (error) {
      this.metrics.retries++;
      if (this.open) this.setbacks++;
      this.release();
      this.continueFrom(this.assembler.rewind());
      if (this.setbacks < MAX_SETBACKS) throw error;
      const message = `Gave up after losing ${MAX_SETBACKS} scanners at the same row: ${messageOf(error)}`;
      throw new HBaseError("RetriesExhaustedException", message, { cause: error });
    }
  }

  private async call(place: Place, target: Encodable<typeof ScanRequest>, deadline: Deadline): Promise<void> {
    const request = {
      ...target,
      numberOfRows: this.remainder.caching ?? FOREVER,
      limitOfRows: this.limit < FOREVER ? this.limit - this.assembler.completedRows : undefined,
      clientHandlesPartials: true,
      clientHandlesHeartbeats: true,
      trackScanMetrics: true,
    };
    this.metrics.calls++;
    try {
      const options = { timeoutMs: deadline.attemptMs };
      this.accept(place, await this.cluster.pool.call(place.server, ClientService.Scan, request, options));
    } catch (error) {
      this.cluster.reportFailure(place, error);
      throw error;
    }
  }

  private accept(place: Place, { response, cells }: Reply<typeof ClientService.Scan>): void {
    const { assembler, metrics } = this;
    const pieces =
      response.results.length > 0
        ? response.results.map((result) => cellsOfResult(result, cells))
        : response.cellsPerResult.map((count) => cells.take(count));
    for (const [index, piece] of pieces.entries()) {
      for (const cell of piece) metrics.bytes += cell.byteLength;
      assembler.add(piece, response.partialFlagPerResult[index] ?? response.results[index]?.partial ?? false);
    }
    for (const { name, value = 0n } of response.scanMetrics?.metrics ?? []) {
      if (name === "ROWS_SCANNED") metrics.rowsScanned += Number(value);
      if (name === "ROWS_FILTERED") metrics.rowsFiltered += Number(value);
    }
    if (!this.open) metrics.regions++;
    this.readPoint = response.mvccReadPoint ?? this.readPoint;

    if (response.moreResults !== false && response.moreResultsInRegion !== false) {
      this.open ??= { place, scannerId: response.scannerId ?? 0n, nextCallSeq: 0n };
    } else {
      this.leaveRegion(place);
      this.finished ||= response.moreResults === false;
    }
    this.finished ||= assembler.isFull;
    if (this.finished) this.release();
  }

  /** The server has closed the scanner by itself. */
  private leaveRegion(place: Place): void {
    this.open = undefined;
    this.setbacks = 0;
    this.assembler.endRegion();
    const { reversed } = this.remainder;
    const edge = reversed ? place.startKey : place.endKey;
    if (edge.length === 0) this.finished = true;
    else this.continueFrom({ startRow: edge, includeStartRow: !reversed });
  }

  private continueFrom(start: Pick<Scan, "startRow" | "includeStartRow"> | undefined): void {
    this.remainder = { ...this.remainder, ...start };
    this.finished ||= this.isEmpty();
  }

  private isEmpty(): boolean {
    const { startRow, stopRow, includeStartRow, includeStopRow, reversed } = this.remainder;
    // The rows of hbase:meta are not in the order of their bytes, and it has only one region.
    if (startRow.length === 0 || stopRow.length === 0 || this.table === META_TABLE) return false;
    const order = reversed ? compareBytes(stopRow, startRow) : compareBytes(startRow, stopRow);
    return order > 0 || (order === 0 && !(includeStartRow && includeStopRow));
  }

  private release(): void {
    if (this.open === undefined) return;
    const { place, scannerId } = this.open;
    this.open = undefined;
    const request = { scannerId, closeScanner: true, numberOfRows: 0 };
    this.cluster.pool.call(place.server, ClientService.Scan, request, { timeoutMs: CLOSE_TIMEOUT_MS }).catch(ignore);
  }
}
