import type { KeyRange, RegionInfo } from "./region.ts";
import type { TableSchema } from "./schema.ts";

// What the master and a region server say to each other. Regions go by their encoded names.

/** Orders the master's orders: its term, which grows with each election, then a count. As text it sorts in that order. */
export type Epoch = string;

export const epochOf = (term: number, count: number): Epoch =>
  `${String(term).padStart(8, "0")}-${String(count).padStart(12, "0")}`;

/** A schema with what storage needs besides. */
export interface TableLayout {
  readonly schema: TableSchema;
  /** In the order of `schema.families`. A family that is dropped and added again gets a new id. */
  readonly familyIds: readonly number[];
  readonly nextFamilyId: number;
  /** Grows with each change of the schema. */
  readonly version: number;
}

/** A store that a region starts from, and the rows that were that store's own. */
export interface Origin extends KeyRange {
  readonly name: string;
}

/** What each part of a snapshot says of the whole, so that a lost catalog can be rebuilt. */
export interface SnapshotMark {
  readonly name: string;
  readonly createdAtMs: number;
  readonly partCount: number;
  /** Of the call that asked for it. */
  readonly nonce?: string | undefined;
}

export interface Assignment {
  readonly name: string;
  readonly info: RegionInfo;
  /**
   * Until the region has a folder of its own: the folders that it starts from. None for a new table, one after a split
   * or from a snapshot, and several after a merge.
   */
  readonly origins?: readonly Origin[] | undefined;
}

export interface Orders {
  readonly epoch: Epoch;
  /** The layouts of the regions to open, and newer ones for regions that are open. */
  readonly layouts: readonly TableLayout[];
  readonly open: readonly Assignment[];
  readonly close: readonly string[];
  /** Whether another server could take this one's regions, which is what a stopping server waits for. */
  readonly hasPeers: boolean;
}

export interface RegionReport {
  readonly name: string;
  /** A region that could not be opened counts as open, and answers every call with the cause. */
  readonly state: "opening" | "open" | "closing";
  readonly hasFolder: boolean;
  readonly layoutVersion: number;
  readonly familyCount: number;
  readonly rowFiles: number;
  readonly storedBytes: number;
  readonly memstoreBytes: number;
  readonly reads: number;
  readonly writes: number;
  /** Its reads and writes a second, over about the last minute. */
  readonly rowsPerSecond: number;
  readonly majorCompactedAtMs?: number | undefined;
  /** Why it cannot be opened, or what is known to be wrong with its files. */
  readonly damage?: string | undefined;
}

export interface Report {
  /** Every region that the server holds. It will never serve another unless a later order says so. */
  readonly regions: readonly RegionReport[];
  readonly isStopping: boolean;
  readonly requestsPerSecond: number;
  readonly usedMemoryBytes: number;
  readonly memoryLimitBytes: number;
  readonly httpPort: number;
  /** Why its disk counts as full, if it does. */
  readonly fullDisk?: string | undefined;
  /** The id of its journal. */
  readonly journal: string;
  /** The row files that its regions have dropped, and that scanners still read. */
  readonly filesBeingRead: readonly string[];
}

/** A region server as its master sees it, in the same process or over RPC. */
export interface RegionHost {
  /** Refuses orders that are older than some it has seen. Reports when they are carried out, or after a short wait. */
  sync(orders: Orders): Promise<Report>;
  flush(region: string): Promise<void>;
  /** A row near the middle of the region's data, or undefined if there are too few rows. */
  splitPoint(region: string): Promise<Buffer | undefined>;
  /** Stores a manifest of the region's present contents, in a new folder called `part`. */
  snapshot(region: string, part: string, mark: SnapshotMark): Promise<void>;
}
