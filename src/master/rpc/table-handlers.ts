import { andThen } from "../../model/deferred.ts";
import { HBaseError, unsupported } from "../../model/errors.ts";
import { compileInSteps } from "../../model/java-regex.ts";
import { META_SCHEMA } from "../../model/meta-table.ts";
import type { Decoded, Encodable } from "../../model/protobuf.ts";
import { TABLE_STATES, type TableSchema } from "../../model/schema.ts";
import { runSteps, type Slice, type Steps } from "../../model/slices.ts";
import { META_TABLE, namespaceOf, SYSTEM_NAMESPACE, splitTableName } from "../../model/table-name.ts";
import { finishesWithin } from "../../model/timing.ts";
import type * as pb from "../../protocol/messages/common.ts";
import {
  decodeFamilySchema,
  decodeTableName,
  decodeTableSchema,
  encodeTableName,
  encodeTableSchema,
} from "../../protocol/schema-codec.ts";
import type { Call } from "../../protocol/server/call.ts";
import { type Catalog, tableNamed } from "../catalog.ts";
import { namespaceNamed } from "../namespace-changes.ts";
import * as changes from "../table-changes.ts";
import { type ActiveMaster, type MasterHandlers, type Nonced, runProcedure } from "./procedure-call.ts";

const FLUSH_PROCEDURE = "flush-table-proc";
const FLUSH_TIMEOUT_MS = 60_000n;
/** The normalizer goes on after that. */
const NORMALIZE_WAIT_MS = 10_000;

interface Listing {
  readonly regex?: string | undefined;
  readonly includeSysTables?: boolean | undefined;
  readonly namespace?: string | undefined;
}

function listSchemas(catalog: Catalog, { includeSysTables, namespace }: Listing): TableSchema[] {
  if (namespace) namespaceNamed(catalog, namespace);
  const isListed = ({ name }: TableSchema): boolean =>
    namespace ? namespaceOf(name) === namespace : includeSysTables || namespaceOf(name) !== SYSTEM_NAMESPACE;
  return [META_SCHEMA, ...catalog.tables.map((table) => table.layout.schema)].filter(isListed);
}

function* matching(schemas: TableSchema[], regex: string | undefined, slice: Slice): Steps<TableSchema[]> {
  if (regex === undefined) return schemas;
  const pattern = yield* compileInSteps(regex, 0, slice);
  const found: TableSchema[] = [];
  for (const schema of schemas) {
    const { namespace, qualifier } = splitTableName(schema.name);
    if (pattern.matches(schema.name) || pattern.matches(`${namespace}:${qualifier}`)) found.push(schema);
    if (slice.isOver) yield;
  }
  return found;
}

function listMatching(catalog: Catalog, listing: Listing, call: Call): TableSchema[] | Promise<TableSchema[]> {
  const steps = matching(listSchemas(catalog, listing), listing.regex, call.slice);
  return runSteps(steps, call.slice, { check: () => call.checkWanted() });
}

function asNames(schemas: TableSchema[]): { tableNames: Encodable<typeof pb.TableName>[] } {
  return { tableNames: schemas.map(({ name }) => encodeTableName(name)) };
}

function asSchemas(schemas: TableSchema[]): { tableSchemas: Encodable<typeof pb.TableSchema>[] } {
  return { tableSchemas: schemas.map(encodeTableSchema) };
}

/** Of the procedures that HBase starts and polls by name, Minke has only the flush of a table. */
function flushName({ signature, instance = "" }: { signature: string; instance?: string | undefined }): string {
  if (signature !== FLUSH_PROCEDURE) throw unsupported(`the procedure ${signature}`);
  return `flush ${instance}`;
}

export function tableHandlers(active: ActiveMaster): MasterHandlers {
  const catalog = (): Catalog => active().catalog.current;
  const byState = (isEnabled: boolean): TableSchema[] =>
    catalog()
      .tables.filter((table) => table.isEnabled === isEnabled)
      .map((table) => table.layout.schema);

  /** `hbase:meta` is a view of the catalog, which is always on disk. */
  async function flush(table: string, families: readonly string[]): Promise<void> {
    if (table !== META_TABLE) await active().operations.flush(table, families);
  }

  function change(
    kind: string,
    request: Nonced & { tableName: Decoded<typeof pb.TableName> },
    call: Call,
    apply: (catalog: Catalog, table: string) => Catalog,
  ): Promise<{ procId: bigint }> {
    const master = active();
    const table = decodeTableName(request.tableName);
    if (table === META_TABLE) {
      const code = "splitKeys" in request ? "TableExistsException" : "ConstraintException";
      throw new HBaseError(code, `${META_TABLE} is a view of the master's catalog, and cannot be changed`);
    }
    // Clients before 2.0 poll only some of these.
    return runProcedure(master, request, { kind, table, isNeverPolled: !call.peer.isAtLeast(2, 0) }, (nonce) =>
      master.operations.changeTable(table, (current) => apply(current, table), nonce),
    );
  }

  return {
    CreateTable: (request, call) =>
      change("CreateTable", { ...request, tableName: request.tableSchema.tableName }, call, (current) =>
        changes.createTable(
          current,
          decodeTableSchema(request.tableSchema),
          request.splitKeys.map((key) => Buffer.from(key)),
          Date.now(),
        ),
      ),
    DisableTable: (request, call) => change("DisableTable", request, call, changes.disableTable),
    EnableTable: (request, call) => change("EnableTable", request, call, changes.enableTable),
    DeleteTable: (request, call) => change("DeleteTable", request, call, changes.deleteTable),
    truncateTable: (request, call) =>
      change("TruncateTable", request, call, (current, table) =>
        changes.truncateTable(current, table, request.preserveSplits ?? false, Date.now()),
      ),
    ModifyTable: (request, call) =>
      change("ModifyTable", request, call, (current, table) =>
        changes.modifyTable(current, table, decodeTableSchema(request.tableSchema)),
      ),
    AddColumn: (request, call) =>
      change("AddColumn", request, call, (current, table) =>
        changes.addFamily(current, table, decodeFamilySchema(request.family)),
      ),
    ModifyColumn: (request, call) =>
      change("ModifyColumn", request, call, (current, table) =>
        changes.modifyFamily(current, table, decodeFamilySchema(request.family)),
      ),
    DeleteColumn: (request, call) =>
      change("DeleteColumn", request, call, (current, table) => changes.deleteFamily(current, table, request.family)),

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
    GetTableNames: (request, call) => andThen(listMatching(catalog(), request, call), asNames),
    GetTableDescriptors: (request, call) => {
      const names = request.tableNames.map(decodeTableName);
      if (names.length === 0) return andThen(listMatching(catalog(), request, call), asSchemas);
      const all = listSchemas(catalog(), { includeSysTables: true });
      return asSchemas(names.flatMap((name) => all.filter((schema) => schema.name === name)));
    },
    ListTableNamesByNamespace: ({ name }) => asNames(listSchemas(catalog(), { namespace: name })),
    ListTableDescriptorsByNamespace: ({ name }) => asSchemas(listSchemas(catalog(), { namespace: name })),
    ListTableNamesByState: ({ isEnabled }) => asNames(byState(isEnabled)),
    ListTableDescriptorsByState: ({ isEnabled }) => asSchemas(byState(isEnabled)),

    Normalize: async ({ tableNames, regex, namespace }, call) => {
      const { chores, catalog: store } = active();
      if (!store.current.switches.normalizer) return { ran: false };
      const named = tableNames.map(decodeTableName);
      const listed = await listMatching(store.current, { regex, namespace }, call);
      const tables = listed.map(({ name }) => name).filter((name) => named.length === 0 || named.includes(name));
      await finishesWithin(chores.normalizer.run(tables), NORMALIZE_WAIT_MS);
      return { ran: true };
    },

    FlushTable: (request) => {
      const table = decodeTableName(request.tableName);
      return runProcedure(active(), request, { kind: "FlushTable", table }, () =>
        flush(table, request.families.map(String)),
      );
    },
    ExecProcedure: async ({ procedure }) => {
      const { instance = "", configuration } = procedure;
      const families = configuration.find(({ name }) => name === "family")?.value.split(",") ?? [];
      const options = { kind: "FlushTable", table: instance, name: flushName(procedure), isNeverPolled: true };
      await runProcedure(active(), {}, options, () => flush(instance, families));
      return { expectedTimeout: FLUSH_TIMEOUT_MS };
    },
    // As in HBase, one that the master does not know is not done.
    IsProcedureDone: ({ procedure }) => ({ done: active().procedures.isDone(flushName(procedure)) ?? false }),
  };
}
