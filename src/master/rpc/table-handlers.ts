import { badRequest, unsupported } from "../../model/errors.ts";
import { compileJavaRegex } from "../../model/java-regex.ts";
import { META_SCHEMA } from "../../model/meta-table.ts";
import type { Decoded, Encodable } from "../../model/protobuf.ts";
import { TABLE_STATES, type TableSchema } from "../../model/schema.ts";
import { META_TABLE, SYSTEM_NAMESPACE, splitTableName } from "../../model/table-name.ts";
import type * as pb from "../../protocol/messages/common.ts";
import {
  decodeFamilySchema,
  decodeTableName,
  decodeTableSchema,
  encodeTableName,
  encodeTableSchema,
} from "../../protocol/schema-codec.ts";
import { type Catalog, tableNamed } from "../catalog.ts";
import { namespaceNamed } from "../namespace-changes.ts";
import * as changes from "../table-changes.ts";
import { type ActiveMaster, type MasterHandlers, type Nonced, runProcedure } from "./procedure-call.ts";

const FLUSH_PROCEDURE = "flush-table-proc";
const FLUSH_TIMEOUT_MS = 60_000n;

interface Listing {
  readonly regex?: string | undefined;
  readonly includeSysTables?: boolean | undefined;
  readonly namespace?: string | undefined;
}

function listSchemas(catalog: Catalog, { regex, includeSysTables, namespace }: Listing): TableSchema[] {
  if (namespace) namespaceNamed(catalog, namespace);
  const pattern = regex === undefined ? undefined : compileJavaRegex(regex);
  const isListed = ({ name }: TableSchema): boolean => {
    const parts = splitTableName(name);
    if (namespace && parts.namespace !== namespace) return false;
    return !pattern || pattern.matches(name) || pattern.matches(`${parts.namespace}:${parts.qualifier}`);
  };
  const system = includeSysTables || namespace === SYSTEM_NAMESPACE ? [META_SCHEMA] : [];
  return [...system, ...catalog.tables.map((table) => table.layout.schema)].filter(isListed);
}

function asNames(schemas: TableSchema[]): { tableNames: Encodable<typeof pb.TableName>[] } {
  return { tableNames: schemas.map(({ name }) => encodeTableName(name)) };
}

function asSchemas(schemas: TableSchema[]): { tableSchemas: Encodable<typeof pb.TableSchema>[] } {
  return { tableSchemas: schemas.map(encodeTableSchema) };
}

export function tableHandlers(active: ActiveMaster): MasterHandlers {
  const catalog = (): Catalog => active().catalog.current;
  const byState = (isEnabled: boolean): TableSchema[] =>
    catalog()
      .tables.filter((table) => table.isEnabled === isEnabled)
      .map((table) => table.layout.schema);

  function change(
    request: Nonced & { tableName: Decoded<typeof pb.TableName> },
    apply: (catalog: Catalog, table: string) => Catalog,
  ): Promise<{ procId: bigint }> {
    const master = active();
    const table = decodeTableName(request.tableName);
    if (table === META_TABLE)
      throw badRequest(`${META_TABLE} is a view of the master's catalog, and cannot be changed`);
    return runProcedure(master, request, (nonce) =>
      master.operations.changeTable(table, (current) => apply(current, table), nonce),
    );
  }

  return {
    CreateTable: (request) =>
      change({ ...request, tableName: request.tableSchema.tableName }, (current) =>
        changes.createTable(
          current,
          decodeTableSchema(request.tableSchema),
          request.splitKeys.map((key) => Buffer.from(key)),
          Date.now(),
        ),
      ),
    DisableTable: (request) => change(request, changes.disableTable),
    EnableTable: (request) => change(request, changes.enableTable),
    DeleteTable: (request) => change(request, changes.deleteTable),
    truncateTable: (request) =>
      change(request, (current, table) =>
        changes.truncateTable(current, table, request.preserveSplits ?? false, Date.now()),
      ),
    ModifyTable: (request) =>
      change(request, (current, table) => changes.modifyTable(current, table, decodeTableSchema(request.tableSchema))),
    AddColumn: (request) =>
      change(request, (current, table) => changes.addFamily(current, table, decodeFamilySchema(request.family))),
    ModifyColumn: (request) =>
      change(request, (current, table) => changes.modifyFamily(current, table, decodeFamilySchema(request.family))),
    DeleteColumn: (request) =>
      change(request, (current, table) => changes.deleteFamily(current, table, request.family)),

    GetSchemaAlterStatus: ({ tableName }) => {
      const { layout, regions } = tableNamed(catalog(), decodeTableName(tableName));
      const { placement } = active().assigner;
      const behind = regions.filter(
        ({ name }) => (placement.stateOf(name)?.layoutVersion ?? layout.version) < layout.version,
      );
      return { yetToUpdateRegions: behind.length, totalRegions: regions.length };
    },
    GetTableState: ({ tableName }) => {
      const table = decodeTableName(tableName);
      const state = table === META_TABLE ? "enabled" : active().meta.stateOf(tableNamed(catalog(), table));
      return { tableState: { state: TABLE_STATES.indexOf(state) } };
    },
    GetTableNames: (request) => asNames(listSchemas(catalog(), request)),
    GetTableDescriptors: (request) => {
      const names = request.tableNames.map(decodeTableName);
      if (names.length === 0) return asSchemas(listSchemas(catalog(), request));
      const all = listSchemas(catalog(), { includeSysTables: true });
      return asSchemas(names.flatMap((name) => all.filter((schema) => schema.name === name)));
    },
    ListTableNamesByNamespace: ({ name }) => asNames(listSchemas(catalog(), { namespace: name })),
    ListTableDescriptorsByNamespace: ({ name }) => asSchemas(listSchemas(catalog(), { namespace: name })),
    ListTableNamesByState: ({ isEnabled }) => asNames(byState(isEnabled)),
    ListTableDescriptorsByState: ({ isEnabled }) => asSchemas(byState(isEnabled)),

    FlushTable: (request) =>
      runProcedure(active(), request, () =>
        active().operations.flush(decodeTableName(request.tableName), request.families.map(String)),
      ),
    ExecProcedure: async ({ procedure: { signature, instance = "", configuration } }) => {
      if (signature !== FLUSH_PROCEDURE) throw unsupported(`the procedure ${signature}`);
      const families = configuration.find(({ name }) => name === "family")?.value.split(",") ?? [];
      await active().operations.flush(instance, families);
      return { expectedTimeout: FLUSH_TIMEOUT_MS };
    },
    // ExecProcedure answers only when its flush is done.
    IsProcedureDone: () => ({ done: true }),
  };
}
