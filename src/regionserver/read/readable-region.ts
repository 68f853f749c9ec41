import type { Scan } from "../../model/query.ts";
import type { KeyRange, RegionInfo } from "../../model/region.ts";
import type { RecordSource } from "../../storage/record.ts";
import type { Families, Family } from "../families.ts";

export type RowBounds = Pick<Scan, "startRow" | "includeStartRow" | "stopRow" | "includeStopRow" | "reversed">;

/** Walks stored rows in a scan's direction. Synchronous but for `fill`, as a RecordCursor is. */
export interface RowCursor {
  /** False until `fill` has been awaited. */
  isReady(): boolean;
  fill(): Promise<void>;
  /** Once ready: any one of `records`, or undefined at the end. */
  readonly lead: Buffer | undefined;
  /** The row's record in each of the families asked for. `advance` reuses the array, and may reuse their bytes. */
  readonly records: readonly (Buffer | undefined)[];
  advance(): void;
  /** After `advance`: leaves out one family's records up to `row`, which lies ahead, or else for good. */
  leap(familyIndex: number, row: Buffer | undefined): void;
  /** Once it is no longer used: lets other scans have its buffers. */
  recycle?(): void;
}

/** A region's rows as they were at one moment. */
export interface RegionSnapshot {
  readonly source: RecordSource;
  readonly readPoint: number;
  readonly isUsable: boolean;
  readonly holdsFlushedMemory: boolean;
  rows(bounds: RowBounds, families: readonly Family[]): RowCursor;
  /** Whether these families of a row are surely as they were at an earlier read point. */
  isRowAsAt?(readPoint: number, row: Buffer, families: readonly Family[]): Promise<boolean>;
  /** The same moment for a region that has taken over some of its rows, or all; undefined if that has other rows too. */
  narrowedTo?(range: KeyRange): RegionSnapshot | undefined;
  close(): void;
}

/** What gets and scans need of a region. `hbase:meta` is one too. */
export interface ReadableRegion {
  readonly info: RegionInfo;
  readonly families: Families;
  /** The latest acknowledged records. */
  readonly source: RecordSource;
  reads: number;
  /** Throws if the region can no longer be used. Call it after every `await`. */
  checkServing(): void;
  /** What to wait for before reading these rows, if anything. */
  prepareRows(rows: readonly Buffer[]): Promise<void> | undefined;
  snapshot(): RegionSnapshot;
  /** An error from the region's files, as its clients should hear of it. */
  explain(error: unknown): unknown;
}
