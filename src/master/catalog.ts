import { HBaseError } from "../model/errors.ts";
import { encodedRegionName, type KeyRange, type RegionInfo } from "../model/region.ts";
import type { Origin, TableLayout } from "../model/region-control.ts";
import type { Namespace } from "../model/schema.ts";
import { DEFAULT_NAMESPACE, SYSTEM_NAMESPACE } from "../model/table-name.ts";

// What exists in a cluster. It is immutable, and stored as it stands. Every operation, be it a split or a restore, is
// one change of it; the rest follows from it, so whichever master comes next carries on. Who serves what is not in it.

export interface RegionRecord extends RegionInfo {
  /** The encoded name, which is also its folder's. */
  readonly name: string;
  /** Until it has a folder; see Assignment. */
  readonly origins?: readonly Origin[] | undefined;
  /** For as long: the region whose rows it has truncated, which must close before this one opens. */
  readonly replaces?: string | undefined;
}

export interface TableRecord {
  readonly layout: TableLayout;
  readonly isEnabled: boolean;
  /** In key order, without gaps. */
  readonly regions: readonly RegionRecord[];
  /** The names of the regions that are to stay closed although the table is enabled. */
  readonly unassigned?: readonly string[] | undefined;
}

export interface SnapshotRecord {
  readonly name: string;
  readonly createdAtMs: number;
  readonly layout: TableLayout;
  /** One store for each region that the table had. */
  readonly parts: readonly Origin[];
  /** What its taker said of it, to be listed again. `type` is HBase's number for it. */
  readonly description?: {
    readonly type: number;
    readonly owner?: string | undefined;
    readonly maxFileSize?: number | undefined;
    readonly ttlSeconds?: number | undefined;
  };
}

export interface Switches {
  readonly balancer: boolean;
  readonly split: boolean;
  readonly merge: boolean;
  readonly normalizer: boolean;
  readonly snapshotCleanup: boolean;
}

/** A region server that is given no regions. */
export interface Decommissioned {
  readonly server: string;
  /** It also gives up those that it has. */
  readonly isOffloaded: boolean;
}

export interface Catalog {
  readonly namespaces: readonly Namespace[];
  readonly tables: readonly TableRecord[];
  readonly snapshots: readonly SnapshotRecord[];
  readonly switches: Switches;
  readonly decommissioned: readonly Decommissioned[];
  /** The folders that it has given up, until they are gone. No other folder is ever removed. */
  readonly retired: readonly string[];
  /** Ids are never used twice, so neither are the names of folders. */
  readonly lastRegionId: number;
  /** Those of the latest changes, so that a retry which reaches the next master is not applied again. */
  readonly nonces: readonly string[];
}

export const EMPTY_CATALOG: Catalog = {
  namespaces: [DEFAULT_NAMESPACE, SYSTEM_NAMESPACE].map((name) => ({ name, configuration: {} })),
  tables: [],
  snapshots: [],
  switches: { balancer: true, split: true, merge: true, normalizer: true, snapshotCleanup: true },
  decommissioned: [],
  retired: [],
  lastRegionId: 0,
  nonces: [],
};

/** One that an earlier release has stored lacks the later fields. */
export const withDefaults = (stored: Catalog): Catalog => ({
  ...EMPTY_CATALOG,
  ...stored,
  switches: { ...EMPTY_CATALOG.switches, ...stored.switches },
});

export const nameOf = (table: TableRecord): string => table.layout.schema.name;

export const findTable = (catalog: Catalog, name: string): TableRecord | undefined =>
  catalog.tables.find((table) => nameOf(table) === name);

/** The regions of a table that should have a server. */
export function assignedRegions({ isEnabled, regions, unassigned }: TableRecord): readonly RegionRecord[] {
  if (!isEnabled) return [];
  if (!unassigned?.length) return regions;
  const closed = new Set(unassigned);
  return regions.filter(({ name }) => !closed.has(name));
}

export const isAssigned = ({ isEnabled, unassigned }: TableRecord, region: string): boolean =>
  isEnabled && !unassigned?.includes(region);

export const enabledRegions = (catalog: Catalog): RegionRecord[] => catalog.tables.flatMap(assignedRegions);

export function tableNamed(catalog: Catalog, name: string): TableRecord {
  const table = findTable(catalog, name);
  if (table === undefined) throw new HBaseError("TableNotFoundException", name);
  return table;
}

/** The order of the catalog's lists. No two of a list share a name. */
export const byName = (a: { name: string }, b: { name: string }): number => (a.name < b.name ? -1 : 1);

/** Whether the change that a call with this nonce asks for has been made, perhaps by an earlier master. */
export const isRecorded = (catalog: Catalog, nonce: string | undefined): boolean =>
  nonce !== undefined && catalog.nonces.includes(nonce);

export function withTable(catalog: Catalog, table: TableRecord): Catalog {
  const others = withoutTable(catalog, nameOf(table)).tables;
  const tables = [...others, table].sort((a, b) => byName(a.layout.schema, b.layout.schema));
  return {
    ...catalog,
    tables,
    lastRegionId: table.regions.reduce((last, { id }) => Math.max(last, id), catalog.lastRegionId),
  };
}

export const withoutTable = (catalog: Catalog, name: string): Catalog => ({
  ...catalog,
  tables: catalog.tables.filter((table) => nameOf(table) !== name),
});

/** Regions for ranges, each with the stores that it starts from. */
export function newRegions(
  catalog: Catalog,
  table: string,
  nowMs: number,
  ranges: readonly (KeyRange & { readonly origins: readonly Origin[] })[],
): RegionRecord[] {
  const id = Math.max(nowMs, catalog.lastRegionId + 1);
  return ranges.map(({ startKey, endKey, origins }) => {
    const info = { table, id, startKey, endKey };
    return { ...info, name: encodedRegionName(info), origins };
  });
}

export const originOf = ({ name, startKey, endKey }: Origin): Origin => ({ name, startKey, endKey });

const withFolder = ({ origins, replaces, ...region }: RegionRecord): RegionRecord => region;

/** The regions that are named now have folders, so their origins can go. */
export function withFolders(catalog: Catalog, names: ReadonlySet<string>): Catalog {
  const tables = catalog.tables.map((table) => ({
    ...table,
    regions: table.regions.map((region) => (names.has(region.name) ? withFolder(region) : region)),
  }));
  return { ...catalog, tables };
}

/** The names of all folders that the catalog needs. */
export function foldersInUse(catalog: Catalog): Set<string> {
  const regions = catalog.tables.flatMap((table) =>
    table.regions.flatMap((region) => [region, ...(region.origins ?? [])]),
  );
  return new Set([...regions, ...catalog.snapshots.flatMap((snapshot) => snapshot.parts)].map(({ name }) => name));
}

/** `next`, with every folder retired that `previous` needed and it does not. Those that are `swept` are forgotten. */
export function withRetired(previous: Catalog, next: Catalog, swept?: ReadonlySet<string>): Catalog {
  const inUse = foldersInUse(next);
  const names = new Set([...next.retired, ...foldersInUse(previous)]);
  return { ...next, retired: [...names].filter((name) => !inUse.has(name) && !swept?.has(name)) };
}
