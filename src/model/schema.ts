/** Settings under HBase's names, such as `VERSIONS` or `TTL`, with their values as text. */
export type Settings = Readonly<Record<string, string>>;

export interface FamilySchema {
  readonly name: string;
  readonly attributes: Settings;
  readonly configuration: Settings;
}

export interface TableSchema {
  readonly name: string;
  readonly families: readonly FamilySchema[];
  readonly attributes: Settings;
  readonly configuration: Settings;
}

export interface Namespace {
  readonly name: string;
  readonly configuration: Settings;
}

export interface SnapshotInfo {
  readonly name: string;
  readonly table: string;
  readonly createdAtMs: number;
  /** Left out if it is kept for ever. */
  readonly ttlSeconds?: number;
}

/** In the order of their numbers on the wire. */
export const TABLE_STATES = ["enabled", "disabled", "disabling", "enabling"] as const;
export type TableState = (typeof TABLE_STATES)[number];

/** The largest Java int, which as a TTL or a number of versions means no limit. */
export const FOREVER = 2_147_483_647;

/** What HBase shows for a family that sets nothing, in its order. */
export const FAMILY_DEFAULTS: Settings = {
  VERSIONS: "1",
  KEEP_DELETED_CELLS: "FALSE",
  DATA_BLOCK_ENCODING: "NONE",
  TTL: String(FOREVER),
  MIN_VERSIONS: "0",
  REPLICATION_SCOPE: "0",
  BLOOMFILTER: "ROW",
  IN_MEMORY: "false",
  COMPRESSION: "NONE",
  BLOCKCACHE: "true",
  BLOCKSIZE: "65536",
};

/** The settings of a family that decide which cells it keeps. */
export interface Retention {
  readonly maxVersions: number;
  readonly minVersions: number;
  /** Undefined if cells never expire. */
  readonly ttlSeconds: number | undefined;
  readonly keepDeletedCells: "FALSE" | "TRUE" | "TTL";
}

export function retentionOf({ attributes }: FamilySchema): Retention {
  const ttlSeconds = Number(attributes.TTL ?? FOREVER);
  const keep = attributes.KEEP_DELETED_CELLS?.toUpperCase();
  return {
    maxVersions: Number(attributes.VERSIONS ?? 1),
    minVersions: Number(attributes.MIN_VERSIONS ?? 0),
    ttlSeconds: ttlSeconds === FOREVER || ttlSeconds === -1 ? undefined : ttlSeconds,
    keepDeletedCells: keep === "TRUE" || keep === "TTL" ? keep : "FALSE",
  };
}

export const isTrue = (setting: string | undefined): boolean => setting?.toLowerCase() === "true";

/** To HBase 2, a table's attributes and its configuration are one map, in which the configuration wins. */
export const settingOf = ({ attributes, configuration }: TableSchema | FamilySchema, key: string): string | undefined =>
  configuration[key] ?? attributes[key];

export const isSwitchedOff = (table: TableSchema, key: string): boolean =>
  settingOf(table, key)?.toLowerCase() === "false";

/** The keys of HBase's site configuration that change an answer when a table sets them, and hold whole numbers. */
export const NUMBER_KEYS = {
  maxCellBytes: "hbase.server.keyvalue.maxsize",
  maxLeadMs: "hbase.hregion.keyvalue.timestamp.slop.millisecs",
  /** A family may set this and the next for itself. */
  maxRowBytes: "hbase.table.max.rowsize",
  markerLifeMs: "hbase.hstore.time.to.purge.deletes",
} as const;

/** Undefined unless the text is a whole number. */
export const wholeNumber = (text: string | undefined): number | undefined =>
  text !== undefined && /^\s*[-+]?\d+\s*$/.test(text) ? Number(text) : undefined;
