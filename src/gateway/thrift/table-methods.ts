import type { Admin } from "../../client/admin.ts";
import type { Region } from "../../client/meta.ts";
import type { Family } from "../../client/schema-admin.ts";
import { EMPTY, toStringBinary } from "../../model/bytes.ts";
import { HBaseError } from "../../model/errors.ts";
import { containsRow } from "../../model/region.ts";
import { type FamilySchema, FOREVER, isTrue, retentionOf } from "../../model/schema.ts";
import { replaceError } from "../replace-error.ts";
import { binary, bool, i32, list, map, struct, type Type, type Value } from "./declarations.ts";
import { type Context, given, illegalArgument, type Method, method, tableNameOf } from "./method.ts";
import { ColumnDescriptor, TRegionInfo } from "./structs.ts";

type Descriptor = Value<typeof ColumnDescriptor>;

const THRIFT_1 = 1;
const ENCODED_REGION_NAME = /^[0-9a-f]{32}$/;

/** A method whose only parameter is a table's name. */
const onTable = <Result>(
  result: Type<Result> | undefined,
  run: (admin: Admin, table: string) => Promise<NoInfer<Result>>,
): Method =>
  method(struct({ table: binary }), result, ({ client }, { table }) => run(client.admin, tableNameOf(table)));

/** The defaults are Thrift's own, which keep three versions where HBase's keep one. */
function familyOf(descriptor: Descriptor): Family {
  const { maxVersions = 3, compression, bloomFilterType, inMemory = false, blockCacheEnabled = false } = descriptor;
  const { timeToLive = -1 } = descriptor;
  if (maxVersions <= 0) throw illegalArgument("Maximum versions must be positive");
  return {
    name: given(descriptor.name, "family name").toString().replace(/:.*/s, ""),
    attributes: {
      VERSIONS: maxVersions,
      COMPRESSION: String(compression ?? "NONE").toUpperCase(),
      BLOOMFILTER: String(bloomFilterType ?? "NONE").toUpperCase(),
      IN_MEMORY: inMemory,
      BLOCKCACHE: blockCacheEnabled,
      TTL: timeToLive > 0 ? timeToLive : FOREVER,
    },
  };
}

function descriptorOf(family: FamilySchema): [Buffer, Descriptor] {
  const { COMPRESSION = "NONE", BLOOMFILTER = "ROW", IN_MEMORY, BLOCKCACHE = "true" } = family.attributes;
  const { maxVersions, ttlSeconds = FOREVER } = retentionOf(family);
  const name = Buffer.from(`${family.name}:`);
  const descriptor = {
    name,
    maxVersions,
    compression: Buffer.from(COMPRESSION),
    inMemory: isTrue(IN_MEMORY),
    bloomFilterType: Buffer.from(BLOOMFILTER),
    bloomFilterVectorSize: 0,
    bloomFilterNbHashes: 0,
    blockCacheEnabled: isTrue(BLOCKCACHE),
    timeToLive: ttlSeconds,
  };
  return [name, descriptor];
}

const regionInfoOf = ({ startKey, endKey, id, name, server }: Region): Value<typeof TRegionInfo> => ({
  startKey,
  endKey,
  id: BigInt(id),
  name,
  version: 1,
  serverName: server && Buffer.from(server.host),
  port: server?.port,
});

const compaction = (major: boolean): Method =>
  method(struct({ target: binary }), undefined, async ({ client: { admin } }, { target }) => {
    const name = given(target, "table or region name");
    const text = name.toString();
    const isRegion = text.includes(",") || (ENCODED_REGION_NAME.test(text) && !(await admin.tableExists(text)));
    await admin.compact(isRegion ? await admin.region(name) : text, { major });
  });

/** Finds the region for a key of `hbase:meta`, which is `table,row,id`. */
async function regionAt({ client }: Context, key: Buffer): Promise<Region> {
  const [first, last] = [key.indexOf(","), key.lastIndexOf(",")];
  if (first < 0) throw illegalArgument(`'${toStringBinary(key)}' is not of the form table,row,id`);
  const row = key.subarray(first + 1, last > first ? last : undefined);
  const regions = await client.admin.regions(key.toString("utf8", 0, first));
  return regions.find((region) => containsRow(region, row)) as Region;
}

const isEnabled = async (admin: Admin, table: string): Promise<boolean> =>
  (await admin.tableState(table)) === "enabled";

// Programs look for HBase's words in the failures of these two.

async function createTable(admin: Admin, table: string, families: readonly Descriptor[]): Promise<void> {
  const taken = new HBaseError("AlreadyExists", "table name already in use");
  await admin.createTable(table, families.map(familyOf)).catch(replaceError("TableExistsException", taken));
}

async function deleteTable(admin: Admin, table: string): Promise<void> {
  const missing = new HBaseError("TableNotFoundException", `table does not exist: ${table}`);
  await admin.deleteTable(table).catch(replaceError("TableNotFoundException", missing));
}

export const TABLE_METHODS: Record<string, Method> = {
  getTableNames: method(struct({}), list(binary), async ({ client }) =>
    (await client.admin.listTables()).map((name) => Buffer.from(name)),
  ),

  getTableNamesWithIsTableEnabled: method(struct({}), map(binary, bool), async ({ client: { admin } }) => {
    const names = await admin.listTables();
    return Promise.all(names.map(async (name) => [Buffer.from(name), await isEnabled(admin, name)] as const));
  }),

  createTable: method(
    struct({ table: binary, families: list(ColumnDescriptor) }),
    undefined,
    ({ client }, { table, families = [] }) => createTable(client.admin, tableNameOf(table), families),
    "AlreadyExists",
  ),
  deleteTable: onTable(undefined, deleteTable),
  enableTable: onTable(undefined, (admin, table) => admin.enableTable(table)),
  disableTable: onTable(undefined, (admin, table) => admin.disableTable(table)),
  isTableEnabled: onTable(bool, isEnabled),

  isTableAvailable: onTable(bool, async (admin, table) => {
    if (!(await admin.tableExists(table)) || !(await isEnabled(admin, table))) return false;
    return (await admin.regions(table)).every((region) => region.server !== undefined);
  }),

  compact: compaction(false),
  majorCompact: compaction(true),

  getColumnDescriptors: onTable(map(binary, ColumnDescriptor), async (admin, table) =>
    (await admin.describeTable(table)).families.map(descriptorOf),
  ),

  // As in HBase, a table that does not exist has no regions.
  getTableRegions: onTable(list(TRegionInfo), async (admin, table) =>
    (await admin.tableExists(table)) ? (await admin.regions(table)).map(regionInfoOf) : [],
  ),

  getRegionInfo: method(struct({ key: binary }), TRegionInfo, async (context, { key = EMPTY }) =>
    regionInfoOf(await regionAt(context, key)),
  ),

  getThriftServerType: method(struct({}), i32, async () => THRIFT_1),
  getClusterId: method(struct({}), binary, async ({ client }) => Buffer.from(await client.clusterId())),
};
