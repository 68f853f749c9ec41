import { compareBytes, toStringBinary } from "../model/bytes.ts";
import { HBaseError } from "../model/errors.ts";
import { containsRow } from "../model/region.ts";
import { isSwitchedOff, settingOf } from "../model/schema.ts";
import {
  type Catalog,
  isAssigned,
  newRegions,
  originOf,
  type RegionRecord,
  type TableRecord,
  tableNamed,
  withTable,
} from "./catalog.ts";
import { MAX_SPLIT_KEY_BYTES } from "./schema-rules.ts";
import { splitPolicyOf } from "./split-policy.ts";
import { enabledTable } from "./table-changes.ts";

const MIB = 1024 * 1024;
const FIRST_SPLIT_BYTES = 32 * MIB;
const DEFAULT_MAX_REGION_BYTES = 10 * 1024 * MIB;

type Replacement = "split" | "merge" | "truncate";

export const cannot = (change: Replacement | "move", why: string): HBaseError =>
  new HBaseError("DoNotRetryRegionException", `Cannot ${change}: ${why}`);

export function regionNamed(catalog: Catalog, name: string): RegionRecord {
  for (const table of catalog.tables) {
    const region = table.regions.find((each) => each.name === name);
    if (region) return region;
  }
  throw new HBaseError("UnknownRegionException", name);
}

/** Throws unless regions may be replaced now. One that still hangs on its origins could not be an origin itself. */
export function checkReplaceable(catalog: Catalog, regions: readonly RegionRecord[], change: Replacement): TableRecord {
  const table = enabledTable(catalog, (regions[0] as RegionRecord).table);
  if (regions.some(({ name }) => !isAssigned(table, name))) throw cannot(change, "the region is unassigned");
  if (regions.some((region) => region.origins)) throw cannot(change, "the region is not open yet");
  if (change === "truncate") return table;
  if (!catalog.switches[change]) throw cannot(change, `the ${change} switch is off`);
  const setting = `${change.toUpperCase()}_ENABLED`;
  if (isSwitchedOff(table.layout.schema, setting)) throw cannot(change, `the table has ${setting} set to false`);
  if (change === "split" && splitPolicyOf(table.layout.schema) === "DisabledRegionSplitPolicy")
    throw cannot(change, "the table has the DisabledRegionSplitPolicy");
  return table;
}

export function splitRegion(catalog: Catalog, name: string, row: Buffer, nowMs: number): Catalog {
  const parent = regionNamed(catalog, name);
  const table = checkReplaceable(catalog, [parent], "split");
  if (row.length > MAX_SPLIT_KEY_BYTES)
    throw cannot("split", `a split key may have at most ${MAX_SPLIT_KEY_BYTES} bytes`);
  if (!containsRow(parent, row) || row.equals(parent.startKey)) {
    throw cannot("split", `the row '${toStringBinary(row)}' is not inside region ${name}`);
  }
  const origins = [originOf(parent)];
  const daughters = newRegions(catalog, parent.table, nowMs, [
    { startKey: parent.startKey, endKey: row, origins },
    { startKey: row, endKey: parent.endKey, origins },
  ]);
  return withTable(catalog, {
    ...table,
    regions: table.regions.toSpliced(table.regions.indexOf(parent), 1, ...daughters),
  });
}

export function mergeRegions(catalog: Catalog, names: readonly string[], nowMs: number): Catalog {
  const refuse = (why: string): HBaseError => new HBaseError("MergeRegionException", `Cannot merge: ${why}`);
  const parents = [...new Set(names)].map((name) => regionNamed(catalog, name));
  if (parents.length < 2) throw refuse("it takes two different regions");
  const table = checkReplaceable(catalog, parents, "merge");
  const sorted = parents.toSorted((a, b) => compareBytes(a.startKey, b.startKey));
  const [first, last] = [sorted[0] as RegionRecord, sorted.at(-1) as RegionRecord];
  const start = table.regions.indexOf(first);
  if (start < 0 || sorted.some((parent, offset) => table.regions[start + offset] !== parent)) {
    throw refuse("the regions are not neighbours in one table");
  }
  const merged = newRegions(catalog, first.table, nowMs, [
    { startKey: first.startKey, endKey: last.endKey, origins: sorted.map(originOf) },
  ]);
  return withTable(catalog, { ...table, regions: table.regions.toSpliced(start, parents.length, ...merged) });
}

/** An empty region takes its place. It has another name, since a name is a folder's and never used twice. */
export function truncateRegion(catalog: Catalog, name: string, nowMs: number): Catalog {
  const old = regionNamed(catalog, name);
  const table = checkReplaceable(catalog, [old], "truncate");
  const [empty] = newRegions(catalog, old.table, nowMs, [{ ...old, origins: [] }]) as [RegionRecord];
  return withTable(catalog, {
    ...table,
    regions: table.regions.with(table.regions.indexOf(old), { ...empty, replaces: name }),
  });
}

export function assignRegion(catalog: Catalog, name: string): Catalog {
  const table = enabledTable(catalog, regionNamed(catalog, name).table);
  return withTable(catalog, { ...table, unassigned: table.unassigned?.filter((each) => each !== name) });
}

export function unassignRegion(catalog: Catalog, name: string): Catalog {
  const table = tableNamed(catalog, regionNamed(catalog, name).table);
  if (!isAssigned(table, name)) return catalog;
  return withTable(catalog, { ...table, unassigned: [...(table.unassigned ?? []), name] });
}

/** A young table splits early, so that Spark and a cluster's servers soon have several regions to work on. */
export function splitSizeBytes({ layout, regions }: TableRecord): number {
  const { schema } = layout;
  const policy = splitPolicyOf(schema);
  if (policy === "DisabledRegionSplitPolicy" || isSwitchedOff(schema, "SPLIT_ENABLED")) return Number.POSITIVE_INFINITY;
  const given = Number(settingOf(schema, "MAX_FILESIZE") ?? settingOf(schema, "hbase.hregion.max.filesize"));
  const maxBytes = given > 0 ? given : DEFAULT_MAX_REGION_BYTES;
  return policy === "ConstantSizeRegionSplitPolicy"
    ? maxBytes
    : Math.min(maxBytes, FIRST_SPLIT_BYTES * regions.length ** 2);
}
