import { compareBytes, EMPTY, toStringBinary } from "../model/bytes.ts";
import { badRequest, HBaseError } from "../model/errors.ts";
import type { TableLayout } from "../model/region-control.ts";
import type { FamilySchema, TableSchema } from "../model/schema.ts";
import { META_TABLE, namespaceOf } from "../model/table-name.ts";
import {
  byName,
  type Catalog,
  findTable,
  newRegions,
  type TableRecord,
  tableNamed,
  withoutTable,
  withTable,
} from "./catalog.ts";
import { namespaceNamed } from "./namespace-changes.ts";
import { checkNewTableName, checkTableSchema, MAX_SPLIT_KEY_BYTES } from "./schema-rules.ts";

// Pure functions from one catalog to the next. Each throws HBase's exception to refuse.

const MAX_INITIAL_REGIONS = 20_000;
/** A family's id takes two bytes of a key, and the one after the last marks its end. */
const MAX_FAMILY_IDS = 0xffff;

export function checkCanCreate(catalog: Catalog, name: string): void {
  checkNewTableName(name);
  namespaceNamed(catalog, namespaceOf(name));
  if (name === META_TABLE || findTable(catalog, name)) throw new HBaseError("TableExistsException", name);
}

export function createTable(
  catalog: Catalog,
  schema: TableSchema,
  splitKeys: readonly Buffer[],
  nowMs: number,
): Catalog {
  checkTableSchema(schema);
  checkCanCreate(catalog, schema.name);
  const layout = {
    schema,
    familyIds: schema.families.map((_, index) => index),
    nextFamilyId: schema.families.length,
    version: 1,
  };
  return withEmptyRegions(catalog, layout, sortedSplitKeys(splitKeys), nowMs);
}

function sortedSplitKeys(splitKeys: readonly Buffer[]): Buffer[] {
  if (splitKeys.length >= MAX_INITIAL_REGIONS)
    throw badRequest(`a table may be created with at most ${MAX_INITIAL_REGIONS} regions`);
  const sorted = splitKeys.toSorted(compareBytes);
  for (const [index, key] of sorted.entries()) {
    if (key.length === 0 || key.length > MAX_SPLIT_KEY_BYTES)
      throw badRequest(`a split key must have 1 to ${MAX_SPLIT_KEY_BYTES} bytes`);
    if (sorted[index - 1]?.equals(key)) throw badRequest(`the split key '${toStringBinary(key)}' is given twice`);
  }
  return sorted;
}

function withEmptyRegions(catalog: Catalog, layout: TableLayout, splitKeys: readonly Buffer[], nowMs: number): Catalog {
  const ranges = [EMPTY, ...splitKeys].map((startKey, index) => ({
    startKey,
    endKey: splitKeys[index] ?? EMPTY,
    origins: [],
  }));
  return withTable(catalog, {
    layout,
    isEnabled: true,
    regions: newRegions(catalog, layout.schema.name, nowMs, ranges),
  });
}

export function enabledTable(catalog: Catalog, name: string): TableRecord {
  const table = tableNamed(catalog, name);
  if (!table.isEnabled) throw new HBaseError("TableNotEnabledException", name);
  return table;
}

export function disabledTable(catalog: Catalog, name: string): TableRecord {
  const table = tableNamed(catalog, name);
  if (table.isEnabled) throw new HBaseError("TableNotDisabledException", name);
  return table;
}

export const disableTable = (catalog: Catalog, name: string): Catalog =>
  withTable(catalog, { ...enabledTable(catalog, name), isEnabled: false, unassigned: undefined });

export const enableTable = (catalog: Catalog, name: string): Catalog =>
  withTable(catalog, { ...disabledTable(catalog, name), isEnabled: true });

export function deleteTable(catalog: Catalog, name: string): Catalog {
  disabledTable(catalog, name);
  return withoutTable(catalog, name);
}

export function truncateTable(catalog: Catalog, name: string, preserveSplits: boolean, nowMs: number): Catalog {
  const { layout, regions } = disabledTable(catalog, name);
  return withEmptyRegions(
    catalog,
    layout,
    preserveSplits ? regions.slice(1).map((region) => region.startKey) : [],
    nowMs,
  );
}

export function modifyTable(catalog: Catalog, name: string, schema: TableSchema): Catalog {
  const table = tableNamed(catalog, name);
  if (schema.name !== name) throw badRequest(`the schema of '${schema.name}' cannot be given to table '${name}'`);
  const old = table.layout;
  checkTableSchema(schema, old.schema);
  let { nextFamilyId } = old;
  const familyIds = schema.families.map(
    (family) => old.familyIds[old.schema.families.findIndex((each) => each.name === family.name)] ?? nextFamilyId++,
  );
  if (nextFamilyId > MAX_FAMILY_IDS)
    throw badRequest(`a table can be given at most ${MAX_FAMILY_IDS} column families in its life`);
  return withTable(catalog, { ...table, layout: { schema, familyIds, nextFamilyId, version: old.version + 1 } });
}

export function addFamily(catalog: Catalog, table: string, family: FamilySchema): Catalog {
  const { families } = tableNamed(catalog, table).layout.schema;
  if (families.some(({ name }) => name === family.name))
    throw invalidFamily(table, family.name, "already exists, so it cannot be added");
  return withFamilies(catalog, table, [...families, family]);
}

export function modifyFamily(catalog: Catalog, table: string, family: FamilySchema): Catalog {
  return withFamilies(catalog, table, [...familiesBesides(catalog, table, family.name), family]);
}

export function deleteFamily(catalog: Catalog, table: string, family: string): Catalog {
  const others = familiesBesides(catalog, table, family);
  if (others.length === 0) throw invalidFamily(table, family, "is the only one, so it cannot be deleted");
  return withFamilies(catalog, table, others);
}

const invalidFamily = (table: string, family: string, why: string): HBaseError =>
  new HBaseError("InvalidFamilyOperationException", `Column family '${family}' in table '${table}' ${why}`);

function familiesBesides(catalog: Catalog, table: string, family: string): FamilySchema[] {
  const { families } = tableNamed(catalog, table).layout.schema;
  if (!families.some(({ name }) => name === family)) throw invalidFamily(table, family, "does not exist");
  return families.filter(({ name }) => name !== family);
}

function withFamilies(catalog: Catalog, table: string, families: readonly FamilySchema[]): Catalog {
  const { schema } = tableNamed(catalog, table).layout;
  return modifyTable(catalog, table, { ...schema, families: families.toSorted(byName) });
}
