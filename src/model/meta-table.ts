import type { FamilySchema, TableSchema } from "./schema.ts";

/** A row of `hbase:meta`. The master makes them from its catalog, and the region server's read path serves them. */
export interface MetaRow {
  readonly key: Buffer;
  readonly family: "info" | "table";
  readonly timestampMs: number;
  /** Sorted by qualifier. */
  columns(): [qualifier: string, value: Buffer][];
  /** If the row's region is between servers: resolves when it has one again, or after a few seconds. */
  located(): Promise<void> | undefined;
}

export interface MetaTable {
  /** Sorted by `compareMetaKeys`. Throws unless this master is the active one. */
  rows(): readonly MetaRow[];
}

const family = (name: string): FamilySchema => ({
  name,
  attributes: { VERSIONS: "1", IN_MEMORY: "true" },
  configuration: {},
});

export const META_SCHEMA: TableSchema = {
  name: "hbase:meta",
  families: [family("info"), family("table")],
  attributes: { IS_META: "true", READONLY: "true" },
  configuration: {},
};
