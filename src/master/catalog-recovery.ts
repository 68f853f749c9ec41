import type { Logger } from "../model/logger.ts";
import { encodedRegionName } from "../model/region.ts";
import type { TableLayout } from "../model/region-control.ts";
import { namespaceOf } from "../model/table-name.ts";
import { DamageError } from "../storage/damage.ts";
import { FORGOTTEN_ID } from "../storage/format-1/old-catalog.ts";
import { type RowRange, rowRange, sharedRows } from "../storage/keys.ts";
import type { Manifest } from "../storage/manifests/manifest.ts";
import { homeOf, type RegionFolders } from "../storage/manifests/region-folders.ts";
import { keyToBytes } from "../storage/record.ts";
import {
  byName,
  type Catalog,
  findTable,
  foldersInUse,
  newRegions,
  originOf,
  type RegionRecord,
  withRetired,
  withTable,
} from "./catalog.ts";

// A catalog that is lost, or was put back from a backup, lacks regions that have manifests. Those say what they are.

export type Manifests = ReadonlyMap<string, Manifest>;

/** The catalog with every region and snapshot that it did not know of; itself if there is none. */
export async function catchUp(catalog: Catalog, folders: RegionFolders, logger: Logger): Promise<Catalog> {
  const known = new Set([...foldersInUse(catalog), ...catalog.retired]);
  const unknown = new Map<string, Manifest>();
  for (const name of (await folders.names()).filter((each) => !known.has(each))) {
    try {
      const latest = await folders.latest(name);
      if (latest) unknown.set(name, latest.manifest);
    } catch (error) {
      if (!(error instanceof DamageError)) throw error;
      logger.error({ cause: error.message }, "found damage");
    }
  }
  if (unknown.size === 0) return catalog;
  const tables = [...new Set([...unknown.values()].flatMap(({ region, snapshot }) => (snapshot ? [] : region.table)))];
  // The parts of a snapshot are also left by a master that died while it took one.
  if (tables.length > 0) logger.error({ tables }, "the catalog is lost or out of date; rebuilding it from the regions");
  return adopt(catalog, unknown, Date.now());
}

/** It does no I/O. What the result does not use of `unknown` has been replaced by something later, and is retired. */
export function adopt(catalog: Catalog, unknown: Manifests, nowMs: number): Catalog {
  let next = catalog;
  for (const found of groupsOf(unknown, ({ region, snapshot }) => (snapshot ? undefined : region.table)))
    next = withFoundRegions(next, found, nowMs);
  for (const parts of groupsOf(unknown, ({ snapshot }) => snapshot && `${snapshot.createdAtMs} ${snapshot.name}`))
    next = withFoundSnapshot(next, parts);
  const homes = [...unknown.values()].flatMap(({ files }) => files.map(({ path }) => homeOf(path)));
  return withRetired(catalog, { ...next, retired: [...next.retired, ...unknown.keys(), ...homes] });
}

function groupsOf(manifests: Manifests, keyOf: (manifest: Manifest) => string | undefined): [string, Manifest][][] {
  const groups = new Map<string, [string, Manifest][]>();
  for (const entry of manifests) {
    const key = keyOf(entry[1]);
    if (key !== undefined)
      groups
        .set(key, groups.get(key) ?? [])
        .get(key)
        ?.push(entry);
  }
  return [...groups.values()];
}

/** Of regions that overlap, the later counts. One that later ones cover only in part is the origin of the rest. */
function withFoundRegions(catalog: Catalog, found: readonly [string, Manifest][], nowMs: number): Catalog {
  const { table } = (found[0] as [string, Manifest])[1].region;
  const before = findTable(catalog, table);
  const candidates: { record: RegionRecord; layout: TableLayout }[] = [
    ...found.map(([name, { region, layout }]) => ({ record: { ...region, name }, layout })),
    ...(before?.regions.map((record) => ({ record, layout: before.layout })) ?? []),
  ].sort((a, b) => b.record.id - a.record.id);
  const base = { ...catalog, lastRegionId: Math.max(catalog.lastRegionId, candidates[0]?.record.id ?? 0) };

  let uncovered: RowRange[] = [{ start: "", end: "" }];
  const regions: RegionRecord[] = [];
  let layout: TableLayout | undefined;
  for (const candidate of candidates) {
    const { record } = candidate;
    const rows = rowRange(record);
    for (const piece of uncovered.flatMap((gap) => sharedRows(gap, rows) ?? [])) {
      // Format 1 does not keep the id of an origin, and without that it cannot be a region again.
      const isWhole = piece.start === rows.start && piece.end === rows.end && record.id !== FORGOTTEN_ID;
      const origins = record.origins ?? [originOf(record)];
      regions.push(...(isWhole ? [record] : newRegions(base, table, nowMs, [{ ...keyRange(piece), origins }])));
      if (!layout || candidate.layout.version > layout.version) layout = candidate.layout;
    }
    uncovered = uncovered.flatMap((gap) => without(gap, rows));
  }
  // A region without a manifest or origins answers every call with an error, until `minke repair` has seen to it.
  for (const gap of uncovered) {
    const info = { table, id: base.lastRegionId, ...keyRange(gap) };
    regions.push({ ...info, name: encodedRegionName(info) });
  }
  regions.sort((a, b) => a.startKey.compare(b.startKey));

  const name = namespaceOf(table);
  const isKnown = base.namespaces.some((namespace) => namespace.name === name);
  const namespaces = isKnown ? base.namespaces : [...base.namespaces, { name, configuration: {} }].sort(byName);
  return withTable({ ...base, namespaces }, { layout: layout as TableLayout, isEnabled: true, regions });
}

const keyRange = ({ start, end }: RowRange): { startKey: Buffer; endKey: Buffer } => ({
  startKey: keyToBytes(start),
  endKey: keyToBytes(end),
});

function without(gap: RowRange, taken: RowRange): RowRange[] {
  const below = taken.start === "" ? undefined : sharedRows(gap, { start: "", end: taken.start });
  const above = taken.end === "" ? undefined : sharedRows(gap, { start: taken.end, end: "" });
  return [below ?? [], above ?? []].flat();
}

function withFoundSnapshot(catalog: Catalog, found: readonly [string, Manifest][]): Catalog {
  const { layout, snapshot } = (found[0] as [string, Manifest])[1];
  const namesake = catalog.snapshots.find(({ name }) => name === snapshot?.name);
  if (found.length !== snapshot?.partCount || (namesake && namesake.createdAtMs > snapshot.createdAtMs)) return catalog;
  const parts = found.map(([name, { region }]) => originOf({ ...region, name }));
  parts.sort((a, b) => a.startKey.compare(b.startKey));
  const record = { name: snapshot.name, createdAtMs: snapshot.createdAtMs, layout, parts };
  return {
    ...catalog,
    snapshots: [...catalog.snapshots.filter((each) => each !== namesake), record].sort(byName),
    nonces: snapshot.nonce === undefined ? catalog.nonces : [...catalog.nonces, snapshot.nonce],
  };
}

/** The catalog with the changes of schema that its regions know of and it does not; itself if there are none. */
export function withLaterLayouts(catalog: Catalog, manifests: Manifests): Catalog {
  let next = catalog;
  for (const table of catalog.tables) {
    let { layout } = table;
    for (const { name } of table.regions) {
      const stored = manifests.get(name)?.layout;
      if (stored && stored.version > layout.version) layout = stored;
    }
    if (layout !== table.layout) next = withTable(next, { ...table, layout });
  }
  return next;
}
