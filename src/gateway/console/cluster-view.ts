import type { Admin } from "../../client/admin.ts";
import type { ClusterStatus, RegionLoad } from "../../client/cluster-status.ts";
import { compareBytes, EMPTY, toStringBinary } from "../../model/bytes.ts";
import { formatAddress, type ServerName } from "../../model/server-name.ts";
import { MINKE_VERSION } from "../../model/version.ts";

// The cluster as the console's page draws it, from the master's status alone, so that looking costs the servers little.

const MEBIBYTE = 2 ** 20;
const MAX_LISTED_PROBLEMS = 10;

interface PlacedRegion extends RegionLoad {
  readonly startKey: Buffer;
  readonly server: ServerName;
}

/** A region's name is `table,startKey,id`. */
const startKeyOf = ({ name }: RegionLoad): Buffer => name.subarray(name.indexOf(",") + 1, name.lastIndexOf(","));

function regionsByTable({ servers }: ClusterStatus): Map<string, PlacedRegion[]> {
  const tables = new Map<string, PlacedRegion[]>();
  for (const { server, regions } of servers) {
    for (const region of regions) {
      const placed = tables.get(region.table) ?? [];
      tables.set(region.table, placed);
      placed.push({ ...region, server, startKey: startKeyOf(region) });
    }
  }
  return tables;
}

const regionViews = (regions: PlacedRegion[], damaged: ReadonlySet<unknown>): object[] =>
  regions
    .sort((a, b) => compareBytes(a.startKey, b.startKey))
    .map((region, index) => ({
      id: region.encodedName,
      startKey: toStringBinary(region.startKey),
      endKey: toStringBinary(regions[index + 1]?.startKey ?? EMPTY),
      server: formatAddress(region.server),
      sizeMb: (region.storeBytes + region.memstoreBytes) / MEBIBYTE,
      reads: region.readRequests,
      writes: region.writeRequests,
      damaged: damaged.has(region.encodedName),
    }));

function serverViews({ master, backupMasters, servers, deadServers }: ClusterStatus): object[] {
  const view = (server: ServerName, role: string): object => ({
    address: formatAddress(server),
    startedAtMs: server.startCode,
    role,
  });
  const isMaster = (server: ServerName): boolean =>
    master !== undefined && formatAddress(master) === formatAddress(server);
  return [
    ...(master && !servers.some(({ server }) => isMaster(server)) ? [view(master, "master")] : []),
    ...backupMasters.map((server) => view(server, "standby")),
    ...servers.map(({ server, usedHeapBytes }) => ({
      ...view(server, isMaster(server) ? "standalone" : "region server"),
      memoryMb: usedHeapBytes / MEBIBYTE,
    })),
    ...deadServers.map((server) => view(server, "dead")),
  ];
}

export async function clusterView(admin: Admin, status: ClusterStatus): Promise<object> {
  const placed = regionsByTable(status);
  const { problems = [] } = status;
  const damaged = new Set(problems.map(({ region }) => region));
  const tableView = async (name: string): Promise<object> => ({
    name,
    // A table that is dropped meanwhile is shown as disabled this once.
    enabled: placed.has(name) || (await admin.tableState(name).catch(() => "disabled")) === "enabled",
    regions: regionViews(placed.get(name) ?? [], damaged),
  });
  return {
    atMs: Date.now(),
    version: MINKE_VERSION,
    hbaseVersion: status.hbaseVersion,
    regionsInTransition: status.regionsInTransition.length,
    problemCount: problems.length,
    problems: problems.slice(0, MAX_LISTED_PROBLEMS),
    servers: serverViews(status),
    tables: await Promise.all((await admin.listTables()).map(tableView)),
  };
}
