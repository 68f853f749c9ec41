import type { ConnectionOptions } from "node:tls";
import type { Bytes } from "../model/bytes.ts";
import type { CompareOp, Filter } from "../model/filter.ts";
import type { MutationDurability } from "../model/mutation.ts";

// What callers hand to the client: plain data throughout.

export interface ConnectOptions {
  /** `HOST:PORT,...`, with `/parent` after it if the parent znode is not `/hbase`. The default is localhost:2181. */
  zookeeper?: string;
  /** `HOST:PORT,...` of masters or region servers, to find the cluster without ZooKeeper. */
  bootstrap?: string;
  /** Speak TLS to the servers, with these options of `node:tls`. */
  tls?: ConnectionOptions;
  /** How long a call may take with all its retries; in a scan or a batch, how long without progress. Default 60 s. */
  timeoutMs?: number;
  /** How long one attempt waits for its reply. Default 20 s. */
  rpcTimeoutMs?: number;
}

export interface CallOptions {
  /** Ends the wait. A write that is already on its way may still apply. */
  signal?: AbortSignal;
  /** Replaces the client's `timeoutMs` for this call. */
  timeoutMs?: number;
}

/** `"family:qualifier"` as a string or as bytes, or its parts. Without a colon or a qualifier, a whole family. */
export type Column = Bytes | { family: Bytes; qualifier?: Bytes };

/** Milliseconds since 1970 by convention, but any 64-bit number that is not negative will do. */
export type Timestamp = bigint | number | Date;

/** Includes `from` and excludes `to`. */
export interface TimeSpan {
  from?: Timestamp;
  to?: Timestamp;
}

/** `{ "family:qualifier": value }`, or a list of cells, which can also hold binary qualifiers and timestamps. */
export type Cells<Value = Bytes> =
  Readonly<Record<string, Value>> | readonly { family: Bytes; qualifier: Bytes; value: Value; timestamp?: Timestamp }[];

/**
 * A column or family to delete: its versions up to `timestamp`, or with `exact` only the version at `timestamp`.
 * An exact delete of a column without a timestamp takes the newest version.
 */
export type DeleteTarget = Bytes | { family: Bytes; qualifier?: Bytes; timestamp?: Timestamp; exact?: boolean };

export interface ReadOptions {
  /** The default is every column. */
  columns?: readonly Column[];
  /** The most versions of each column; `Infinity` for all. Default 1. */
  versions?: number;
  /** Only the versions with exactly this timestamp. */
  timestamp?: Timestamp;
  timeRange?: TimeSpan;
  /** Each replaces `timeRange` for its family. */
  familyTimeRanges?: Readonly<Record<string, TimeSpan>>;
  filter?: Filter<Bytes>;
  /** The most cells of each family in a row, after `familyOffset` of them are skipped. */
  familyLimit?: number;
  familyOffset?: number;
}

export interface ScanOptions extends ReadOptions {
  /** Where the scan begins, so the upper bound of a reversed scan. */
  startRow?: Bytes;
  stopRow?: Bytes;
  /** Default true. */
  includeStartRow?: boolean;
  /** Default false. */
  includeStopRow?: boolean;
  /** Only rows whose key starts with this, in either direction and within any other bounds. */
  prefix?: Bytes;
  reversed?: boolean;
  /** The most rows. */
  limit?: number;
  /** Also return delete markers and the cells that they hide. */
  raw?: boolean;
  /** Cut rows into pieces of this many cells. */
  batch?: number;
  /** Hand over the pieces of a large row as they arrive, so that it never has to fit in memory. */
  partialRows?: boolean;
  /** The most rows to fetch with each call. */
  caching?: number;
  /** About how much to fetch with each call. Default 2 MiB. */
  maxResultBytes?: number;
  cacheBlocks?: boolean;
}

export interface WriteOptions {
  /** For the cells that have none of their own. The default is the server's time. */
  timestamp?: Timestamp;
  /** The cells expire after this long, or sooner if their family says so. */
  ttlMs?: number;
  durability?: MutationDurability;
}

export type DeleteOptions = Omit<WriteOptions, "ttlMs">;

export interface UpdateOptions extends Omit<WriteOptions, "timestamp"> {
  /** Where to look for the present values. */
  timeRange?: TimeSpan;
  /** False saves sending the new values back. */
  returnResults?: boolean;
}

/** A change to a row that is named elsewhere. A delete without columns takes the whole row. */
export type Change =
  | ({ type: "put"; cells: Cells } & WriteOptions)
  | ({ type: "delete"; columns?: readonly DeleteTarget[] } & DeleteOptions)
  | ({ type: "increment"; cells: Cells<bigint | number> } & UpdateOptions)
  | ({ type: "append"; cells: Cells } & UpdateOptions);

export type Write = Change & { row: Bytes };
export type Operation = Write | ({ type: "get"; row: Bytes } & ReadOptions);

/** @internal A get whose options may be shared with others. */
export interface Read {
  readonly row: Bytes;
  readonly options: ReadOptions;
}

/**
 * Either a column's value, where null means absent or empty, or a filter that some cell of the row must pass.
 * As in HBase, `op` tests `value OP stored`; the default is EQUAL.
 */
export type Check = ({ column: Column; value: Bytes | null; op?: CompareOp } | { filter: Filter<Bytes> }) & {
  timeRange?: TimeSpan;
};
