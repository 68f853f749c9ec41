import type { Admin } from "../../client/admin.ts";
import type { Client } from "../../client/client.ts";
import type { Configurable } from "../../client/schema-admin.ts";
import type { ScanOptions } from "../../client/types.ts";
import type { Cell } from "../../model/cell.ts";
import { HBaseError, hasCode, SetupError } from "../../model/errors.ts";
import { isTrue, retentionOf, type TableSchema } from "../../model/schema.ts";
import { didYouMean } from "../../model/spelling.ts";
import { namespaceOf } from "../../model/table-name.ts";
import { TableInputFormat } from "../table-input-format.ts";
import { quoted, type Reporter } from "./reporter.ts";

// The tables at the two ends of a transfer.

/** A wider row travels in several pieces. */
const PIECE_BYTES = 4 * 1024 * 1024;
const CELL_OVERHEAD_BYTES = 64;

export interface Endpoint {
  readonly client: Client;
  readonly table: string;
}

/** All that it takes to make a table again, but its name. */
export interface Blueprint extends Configurable {
  readonly families: readonly ({ name: string } & Configurable)[];
  readonly splitKeys?: readonly Buffer[];
}

/** Fails unless the table can be read. */
export async function blueprintOf(admin: Admin, table: string): Promise<Blueprint & TableSchema> {
  if ((await admin.tableState(table)) !== "enabled") {
    throw new HBaseError("TableNotEnabledException", `${table} is disabled.`);
  }
  const [schema, regions] = await Promise.all([admin.describeTable(table), admin.regions(table)]);
  return { ...schema, splitKeys: regions.slice(1).map(({ startKey }) => startKey) };
}

export async function schemaIfExists(admin: Admin, table: string): Promise<TableSchema | undefined> {
  return (await admin.tableExists(table)) ? admin.describeTable(table) : undefined;
}

/**
 * Creates the table and its namespace if need be. A table that exists is only checked, never changed. Returns what to
 * do once the rows are in: a new table can be made read-only no sooner.
 */
export async function prepareTable(
  { client: { admin }, table }: Endpoint,
  blueprint: Blueprint,
  reporter: Reporter,
): Promise<() => Promise<void>> {
  const existing = await schemaIfExists(admin, table);
  if (existing) checkFamilies(existing, blueprint, reporter);
  const { READONLY, ...attributes } = blueprint.attributes ?? {};
  const isReadOnly = isTrue(READONLY?.toString());
  const isNew = !existing && (await create(admin, table, isReadOnly ? { ...blueprint, attributes } : blueprint));
  if (isNew) {
    const names = blueprint.families.map(({ name }) => quoted(name));
    reporter.notice(`Created table '${table}' with ${names.length === 1 ? "family" : "families"} ${names.join(", ")}.`);
  }
  return async () => {
    if (!isNew || !isReadOnly) return;
    const schema = await admin.describeTable(table);
    await admin.modifyTable({ ...schema, attributes: { ...schema.attributes, READONLY: true } });
  };
}

/** False if another process was first: several imports into one new table may start together. */
async function create(admin: Admin, table: string, blueprint: Blueprint): Promise<boolean> {
  const { families, attributes, configuration, splitKeys } = blueprint;
  const unlessThere = (error: unknown): false => {
    if (hasCode(error, "NamespaceExistException", "TableExistsException")) return false;
    throw error;
  };
  const namespace = namespaceOf(table);
  if (!(await admin.listNamespaces()).includes(namespace)) await admin.createNamespace(namespace).catch(unlessThere);
  return admin.createTable(table, families, { attributes, configuration, splitKeys }).then(() => true, unlessThere);
}

function checkFamilies(schema: TableSchema, blueprint: Blueprint, reporter: Reporter): void {
  const names = schema.families.map(({ name }) => name);
  for (const { name, attributes } of blueprint.families) {
    const family = schema.families.find((other) => other.name === name);
    if (family === undefined) {
      const hint = didYouMean(name, names) || `; it has ${names.map(quoted).join(", ")}.`;
      throw new SetupError(`Table '${schema.name}' has no family ${quoted(name)}${hint}`);
    }
    const { maxVersions } = retentionOf(family);
    if (maxVersions < Number(attributes?.VERSIONS)) {
      reporter.notice(
        `Family ${quoted(name)} of '${schema.name}' has VERSIONS ${maxVersions}, so it drops any older versions.`,
      );
    }
  }
}

/** For an import into a table that was there before. */
export const keptTimestampsNotice = (table: string): string =>
  `The cells keep their timestamps, so any later value or delete in '${table}', or its TTL, hides them; a new table shows them all.`;

export interface Piece {
  readonly key: Buffer;
  readonly cells: Cell[];
  /** Whether the piece before was of the same row. */
  readonly continued: boolean;
  /** The share of the table's splits that have been read. */
  readonly fraction: number;
}

/** A table's rows in order and in bounded memory: each is one piece, unless it is very wide. */
export async function* readPieces({ client, table }: Endpoint, scan: ScanOptions): AsyncGenerator<Piece> {
  const input = new TableInputFormat({
    client,
    table,
    scan: { ...scan, partialRows: true, cacheBlocks: false },
    "hbase.regionsizecalculator.enable": false,
  });
  const splits = await input.getSplits();
  let piece: Piece | undefined;
  let bytes = 0;
  for (const [index, split] of splits.entries()) {
    for await (const { key, cells } of input.createRecordReader(split)) {
      const continued = piece?.key.equals(key) ?? false;
      if (piece === undefined || !continued || bytes >= PIECE_BYTES) {
        if (piece) yield piece;
        piece = { key, cells: [], continued, fraction: index / splits.length };
        bytes = 0;
      }
      for (const cell of cells) {
        piece.cells.push(cell);
        bytes += cell.qualifier.length + cell.value.length + key.length + CELL_OVERHEAD_BYTES;
      }
    }
  }
  if (piece) yield piece;
}
