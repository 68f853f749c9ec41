import { type Bytes, compareBytes, toBytes, toStringBinary } from "../model/bytes.ts";
import { badRequest, HBaseError, hasCode } from "../model/errors.ts";
import type { Encodable } from "../model/protobuf.ts";
import type { FamilySchema, Namespace, Settings, SnapshotInfo, TableSchema, TableState } from "../model/schema.ts";
import { checkNamespaceName, checkQualifierName, parseTableName } from "../model/table-name.ts";
import type * as common from "../protocol/messages/common.ts";
import { MasterService, SnapshotType } from "../protocol/messages/master.ts";
import {
  decodeNamespace,
  decodeTableName,
  decodeTableSchema,
  encodeFamilySchema,
  encodeNamespace,
  encodeTableName,
  encodeTableSchema,
} from "../protocol/schema-codec.ts";
import { checkOptions } from "./arguments.ts";
import type { Cluster } from "./cluster.ts";
import { readTableState, tableNotFound } from "./meta.ts";
import { pollUntil, runProcedure } from "./procedures.ts";

/** Settings under HBase's names, such as `{ VERSIONS: 3, TTL: 86400 }`. */
export type SettingValues = Readonly<Record<string, string | number | boolean>>;

export interface Configurable {
  attributes?: SettingValues;
  configuration?: SettingValues;
}

/** A family's name, or its name with settings. */
export type Family = string | ({ name: string } & Configurable);

export interface TableOptions extends Configurable {
  /** Where the second and later regions start. */
  splitKeys?: readonly Bytes[];
}

export interface TableQuery {
  /** A regular expression, in Java's syntax, that the whole name must match. */
  pattern?: string;
  namespace?: string;
  includeSystem?: boolean;
}

interface SnapshotOptions {
  skipFlush?: boolean;
  /** After this long the snapshot expires, and is deleted. */
  ttlSeconds?: number;
  /** The `MAX_FILESIZE` of the tables that are made from it. */
  maxFileSize?: number;
}

/** @internal */
export const wireName = (table: string): Encodable<typeof common.TableName> => encodeTableName(parseTableName(table));

function toSettings(values: SettingValues = {}): Settings {
  const given = Object.entries(values).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([name, value]) => [name, String(value)]));
}

function toFamily(family: Family): FamilySchema {
  const given = typeof family === "string" ? { name: family } : family;
  checkOptions(given, ["name", "attributes", "configuration"], "a family");
  return { name: given.name, attributes: toSettings(given.attributes), configuration: toSettings(given.configuration) };
}

function toSchema(name: string, families: readonly Family[], { attributes, configuration }: Configurable): TableSchema {
  if (!Array.isArray(families)) throw badRequest('The families must be a list, such as ["info"]');
  return {
    name: parseTableName(name),
    families: families.map(toFamily),
    attributes: toSettings(attributes),
    configuration: toSettings(configuration),
  };
}

/** On the wire, 0 is no limit. */
function toLimit(value: number | undefined, name: string): bigint {
  if (value === undefined) return 0n;
  if (Number.isInteger(value) && value > 0) return BigInt(Math.min(value, Number.MAX_SAFE_INTEGER));
  throw badRequest(`${name} must be a whole number of at least 1, not ${String(value)}`);
}

function toSplitKeys(given: readonly Bytes[]): Buffer[] {
  const keys = given.map(toBytes).sort(compareBytes);
  if (keys[0]?.length === 0) throw badRequest("Empty split key must not be passed in the split keys.");
  const repeated = keys.find((key, index) => keys[index + 1]?.equals(key));
  if (repeated) throw badRequest(`All split keys must be unique, found duplicate: ${toStringBinary(repeated)}`);
  return keys;
}

/** Tables, families, namespaces and snapshots. Each call resolves when its change is complete. */
export class SchemaAdmin {
  /** @internal */
  protected readonly cluster: Cluster;

  /** @internal */
  constructor(cluster: Cluster) {
    this.cluster = cluster;
  }

  async listTables(query: TableQuery = {}): Promise<string[]> {
    checkOptions(query, ["pattern", "namespace", "includeSystem"], "listTables");
    const { pattern: regex, namespace, includeSystem: includeSysTables } = query;
    const { tableNames } = await (namespace !== undefined && regex === undefined
      ? this.cluster.callMaster(MasterService.ListTableNamesByNamespace, { name: namespace })
      : this.cluster.callMaster(MasterService.GetTableNames, { regex, namespace, includeSysTables }));
    return tableNames.map(decodeTableName);
  }

  async tableExists(table: string): Promise<boolean> {
    return (await readTableState(this.cluster, parseTableName(table))) !== undefined;
  }

  async tableState(table: string): Promise<TableState> {
    const state = await readTableState(this.cluster, parseTableName(table));
    if (state === undefined) throw tableNotFound(table);
    return state;
  }

  async describeTable(table: string): Promise<TableSchema> {
    const request = { tableNames: [wireName(table)], includeSysTables: true };
    const [schema] = (await this.cluster.callMaster(MasterService.GetTableDescriptors, request)).tableSchemas;
    if (schema === undefined) throw tableNotFound(table);
    return decodeTableSchema(schema);
  }

  async createTable(table: string, families: readonly Family[], options: TableOptions = {}): Promise<void> {
    checkOptions(options, ["splitKeys", "attributes", "configuration"], "createTable");
    const tableSchema = encodeTableSchema(toSchema(table, families, options));
    await runProcedure(this.cluster, MasterService.CreateTable, {
      tableSchema,
      splitKeys: toSplitKeys(options.splitKeys ?? []),
    });
  }

  /** Replaces the whole schema: start from `describeTable`, since a family that is left out is dropped. */
  async modifyTable(schema: { name: string; families: readonly Family[] } & Configurable): Promise<void> {
    checkOptions(schema, ["name", "families", "attributes", "configuration"], "modifyTable");
    const tableSchema = encodeTableSchema(toSchema(schema.name, schema.families, schema));
    await runProcedure(this.cluster, MasterService.ModifyTable, { tableName: wireName(schema.name), tableSchema });
  }

  async disableTable(table: string): Promise<void> {
    await runProcedure(this.cluster, MasterService.DisableTable, { tableName: wireName(table) });
  }

  async enableTable(table: string): Promise<void> {
    await runProcedure(this.cluster, MasterService.EnableTable, { tableName: wireName(table) });
  }

  /** The table must be disabled. */
  async deleteTable(table: string): Promise<void> {
    await runProcedure(this.cluster, MasterService.DeleteTable, { tableName: wireName(table) });
  }

  /** The table must be disabled, and is enabled afterwards. */
  async truncateTable(table: string, options: { preserveSplits?: boolean } = {}): Promise<void> {
    checkOptions(options, ["preserveSplits"], "truncateTable");
    const { preserveSplits = false } = options;
    await runProcedure(this.cluster, MasterService.truncateTable, { tableName: wireName(table), preserveSplits });
  }

  async addFamily(table: string, family: Family): Promise<void> {
    await runProcedure(this.cluster, MasterService.AddColumn, {
      tableName: wireName(table),
      family: encodeFamilySchema(toFamily(family)),
    });
  }

  /** Replaces all the family's settings. */
  async modifyFamily(table: string, family: Family): Promise<void> {
    await runProcedure(this.cluster, MasterService.ModifyColumn, {
      tableName: wireName(table),
      family: encodeFamilySchema(toFamily(family)),
    });
  }

  async deleteFamily(table: string, family: string): Promise<void> {
    await runProcedure(this.cluster, MasterService.DeleteColumn, { tableName: wireName(table), family });
  }

  async listNamespaces(): Promise<string[]> {
    const { namespaces } = await this.cluster.callMaster(MasterService.ListNamespaceDescriptors, {});
    return namespaces.map(({ name }) => name);
  }

  async describeNamespace(name: string): Promise<Namespace> {
    return decodeNamespace((await this.cluster.callMaster(MasterService.GetNamespaceDescriptor, { name })).namespace);
  }

  async createNamespace(name: string, configuration?: SettingValues): Promise<void> {
    checkNamespaceName(name);
    const namespace = encodeNamespace({ name, configuration: toSettings(configuration) });
    await runProcedure(this.cluster, MasterService.CreateNamespace, { namespace });
  }

  /** Replaces the whole configuration. */
  async modifyNamespace(name: string, configuration: SettingValues): Promise<void> {
    const namespace = encodeNamespace({ name, configuration: toSettings(configuration) });
    await runProcedure(this.cluster, MasterService.ModifyNamespace, { namespace });
  }

  /** The namespace must be empty. */
  async deleteNamespace(name: string): Promise<void> {
    await runProcedure(this.cluster, MasterService.DeleteNamespace, { name });
  }

  async snapshot(name: string, table: string, options: SnapshotOptions = {}): Promise<void> {
    checkOptions(options, ["skipFlush", "ttlSeconds", "maxFileSize"], "snapshot");
    checkQualifierName(name, "snapshot");
    const snapshot = {
      name,
      table: parseTableName(table),
      type: options.skipFlush ? SnapshotType.SkipFlush : SnapshotType.Flush,
      ttl: toLimit(options.ttlSeconds, "ttlSeconds"),
      maxFileSize: toLimit(options.maxFileSize, "maxFileSize"),
    };
    await runProcedure(this.cluster, MasterService.Snapshot, { snapshot });
    await pollUntil(async () => (await this.cluster.callMaster(MasterService.IsSnapshotDone, { snapshot })).done);
  }

  async listSnapshots(): Promise<SnapshotInfo[]> {
    const { snapshots } = await this.cluster.callMaster(MasterService.GetCompletedSnapshots, {});
    return snapshots.map(({ name, table = "", creationTime = 0n, ttl = 0n }) => ({
      name,
      table,
      createdAtMs: Number(creationTime),
      ...(ttl > 0n && { ttlSeconds: Number(ttl) }),
    }));
  }

  /** Makes a new table from a snapshot. */
  async cloneSnapshot(name: string, table: string): Promise<void> {
    if (await this.tableExists(table)) throw new HBaseError("TableExistsException", parseTableName(table));
    await runProcedure(this.cluster, MasterService.RestoreSnapshot, {
      snapshot: { name, table: parseTableName(table) },
    });
  }

  /** Takes the snapshot's table, which must be disabled or gone, back to the snapshot. */
  async restoreSnapshot(name: string): Promise<void> {
    const table = (await this.listSnapshots()).find((snapshot) => snapshot.name === name)?.table;
    if (table === undefined) throw new HBaseError("SnapshotDoesNotExistException", `Snapshot '${name}' does not exist`);
    const state = await readTableState(this.cluster, table);
    if (state !== undefined && state !== "disabled") throw new HBaseError("TableNotDisabledException", table);
    await runProcedure(this.cluster, MasterService.RestoreSnapshot, { snapshot: { name, table } });
  }

  async deleteSnapshot(name: string): Promise<void> {
    let mayBeRepeated = false;
    try {
      await this.cluster.callMaster(MasterService.DeleteSnapshot, { snapshot: { name } }, () => {
        mayBeRepeated = true;
      });
    } catch (error) {
      // The call has no nonce, so its retry misses the snapshot that it has deleted.
      if (!mayBeRepeated || !hasCode(error, "SnapshotDoesNotExistException")) throw error;
    }
  }
}
