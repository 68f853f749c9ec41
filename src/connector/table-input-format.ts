import type { Row } from "../client/row.ts";
import { setting, wholeNumber } from "../client/site-configuration.ts";
import type { CallOptions, ScanOptions } from "../client/types.ts";
import { fromStringBinary, toStringBinary } from "../model/bytes.ts";
import { SetupError } from "../model/errors.ts";
import type { KeyRange } from "../model/region.ts";
import { isTrue } from "../model/schema.ts";
import { parseTableName } from "../model/table-name.ts";
import { configurationOf, JobConnection, type JobOptions, tableOf } from "./job.ts";
import { divide, intersect, rangeOf, scanOver } from "./key-ranges.ts";
import { scanOf } from "./scan-configuration.ts";

const SPLITS_PER_REGION = "hbase.mapreduce.tableinput.mappers.per.region";
const MAX_SPLITS_PER_REGION = 10_000;

export interface InputOptions extends JobOptions {
  /** Replaces the scan that HBase's keys describe. A limit counts for each split. */
  scan?: ScanOptions;
}

/** One task's share of a table. It survives JSON and `postMessage`, and stays valid when regions split or move. */
export interface TableSplit {
  readonly table: string;
  /** Includes `startRow` and excludes `endRow`; empty leaves a side open. Bytes beyond ASCII are written `\xNN`. */
  readonly startRow: string;
  readonly endRow: string;
  /** Where the region was when the split was made; empty if it was between servers. */
  readonly host: string;
  readonly encodedRegionName: string;
  /** An estimate from the region's size. Zero does not mean that it is empty. */
  readonly lengthBytes: number;
}

/** Cuts a table into splits that can be read side by side, in any process that has the same options. */
export class TableInputFormat {
  readonly #table: string;
  readonly #scan: ScanOptions;
  readonly #splitsPerRegion: number;
  readonly #wantsSizes: boolean;
  readonly #connection: JobConnection;

  constructor({ scan, ...options }: InputOptions) {
    const configuration = configurationOf(options);
    this.#table = parseTableName(tableOf(options, configuration, "hbase.mapreduce.inputtable"));
    this.#scan = scan ?? scanOf(configuration);
    this.#splitsPerRegion = Number(setting(configuration, SPLITS_PER_REGION, wholeNumber) ?? 1);
    if (this.#splitsPerRegion < 1 || this.#splitsPerRegion > MAX_SPLITS_PER_REGION) {
      throw new SetupError(`${SPLITS_PER_REGION} must be from 1 to ${MAX_SPLITS_PER_REGION}.`);
    }
    this.#wantsSizes = setting(configuration, "hbase.regionsizecalculator.enable", isTrue) ?? true;
    this.#connection = new JobConnection(options, configuration);
  }

  /** One split for each region that the scan reaches, in the scan's order. */
  async getSplits(): Promise<TableSplit[]> {
    const { admin } = await this.#connection.client();
    const regions = await admin.regions(this.#table);
    const loads = this.#wantsSizes ? await admin.regionLoads(this.#table) : [];
    const sizes = new Map(loads.map((load) => [load.encodedName, load.storeBytes + load.memstoreBytes]));
    const splits = regions.flatMap((region) => {
      const range = this.#wantedOf(region);
      const parts = range ? divide(range, this.#splitsPerRegion) : [];
      return parts.map(({ startKey, endKey }) => ({
        table: this.#table,
        startRow: toStringBinary(startKey),
        endRow: toStringBinary(endKey),
        host: region.server?.host ?? "",
        encodedRegionName: region.encodedName,
        lengthBytes: Math.ceil((sizes.get(region.encodedName) ?? 0) / parts.length),
      }));
    });
    return this.#scan.reversed ? splits.reverse() : splits;
  }

  /** The split's rows, each exactly once. */
  async *createRecordReader(split: TableSplit, options: CallOptions = {}): AsyncGenerator<Row, void> {
    const client = await this.#connection.client();
    const range = this.#wantedOf({
      startKey: fromStringBinary(split.startRow),
      endKey: fromStringBinary(split.endRow),
    });
    if (range) yield* client.table(split.table).scan({ ...scanOver(this.#scan, range), ...options });
  }

  /** Closes the format's own connection, if it made one. */
  close(): Promise<void> {
    return this.#connection.close();
  }

  /** The part of a range that the scan reaches, if any. */
  #wantedOf(range: KeyRange): KeyRange | undefined {
    const wanted = rangeOf(this.#scan);
    return wanted && intersect(range, wanted);
  }
}
