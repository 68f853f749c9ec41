import type { Encodable } from "../../model/protobuf.ts";
import { regionName } from "../../model/region.ts";
import { formatServerName, parseServerName } from "../../model/server-name.ts";
import { HBASE_VERSION } from "../../model/version.ts";
import { type ClusterStatus, REGION_STATE_OPENING, StatusOption } from "../../protocol/messages/cluster-status.ts";
import { type ServerName, SpecifierType } from "../../protocol/messages/common.ts";
import { encodeRegionLoad, META_LOAD, megabytes } from "../../protocol/region-load.ts";
import { encodeRegionInfo, encodeServerName, encodeTableName } from "../../protocol/schema-codec.ts";
import { Znode } from "../../protocol/znodes.ts";
import { assignedRegions, enabledRegions, nameOf, type RegionRecord } from "../catalog.ts";
import { deadServers } from "../dead-servers.ts";
import type { Master } from "../master.ts";
import { whileInOffice } from "../office.ts";
import { problemsOf } from "../problems.ts";

const encodeNames = (names: readonly string[]): Encodable<typeof ServerName>[] =>
  names.flatMap((name) => parseServerName(name) ?? []).map(encodeServerName);

/**
 * `hbck` looks for each region on the live servers, and so for `hbase:meta`, which the master serves. Other programs
 * take a live server for one that can be given regions. They ask for the whole status or for the servers alone, and
 * `hbck` for the servers with the master and the regions in transition, but not for the servers' names.
 */
const asksForAllHolders = (options: readonly number[]): boolean =>
  [StatusOption.LiveServers, StatusOption.Master, StatusOption.RegionsInTransition].every((option) =>
    options.includes(option),
  ) && !options.includes(StatusOption.ServersName);

export async function clusterStatus(
  master: Master,
  options: readonly number[],
): Promise<Encodable<typeof ClusterStatus>> {
  const { session, folder, name, httpPort, ownServer } = master.options;
  const [standbys, dead] = await Promise.all([
    whileInOffice(session, session.children(Znode.backupMasters)),
    whileInOffice(session, deadServers(session)),
    master.assigner.refresh(),
  ]);
  const { tables, switches } = master.catalog.current;
  const { placement } = master.assigner;
  const records = new Map(tables.flatMap((table) => table.regions.map((region) => [region.name, region])));
  const isOpen = (region: RegionRecord): boolean => placement.isOpen(region.name);
  // Minke's own client names no options, and programs on it count on getting only the regions that store rows.
  const metaServer = options.length > 0 ? formatServerName(master.meta.server) : undefined;
  const nowMs = BigInt(Date.now());

  const liveServers = [...placement.servers].flatMap(([server, { report }]) => {
    const regions = report?.regions ?? [];
    const loads = regions.flatMap((region) => {
      const record = records.get(region.name);
      return record ? [encodeRegionLoad(record, region)] : [];
    });
    const serverLoad = {
      requestsPerSecond: BigInt(report?.requestsPerSecond ?? 0),
      totalNumberOfRequests: BigInt(regions.reduce((sum, region) => sum + region.reads + region.writes, 0)),
      usedHeapMb: megabytes(report?.usedMemoryBytes ?? 0),
      maxHeapMb: megabytes(report?.memoryLimitBytes ?? 0),
      regionLoads: server === metaServer ? [...loads, META_LOAD] : loads,
      reportStartTime: nowMs,
      reportEndTime: nowMs,
      infoServerPort: report?.httpPort,
    };
    return encodeNames([server]).map((wireName) => ({ server: wireName, serverLoad }));
  });
  const metaHolder = { server: encodeServerName(name), serverLoad: { regionLoads: [META_LOAD] } };
  return {
    hbaseVersion: { version: HBASE_VERSION },
    clusterId: { clusterId: folder.clusterId },
    master: encodeServerName(name),
    masterInfoPort: httpPort,
    backupMasters: encodeNames(standbys),
    balancerOn: switches.balancer,
    liveServers: !ownServer && asksForAllHolders(options) ? [...liveServers, metaHolder] : liveServers,
    deadServers: dead.map(encodeServerName),
    problems: problemsOf(master),
    serversName: liveServers.map(({ server }) => server),
    regionsInTransition: enabledRegions(master.catalog.current)
      .filter((region) => !isOpen(region))
      .map((region) => ({
        spec: { type: SpecifierType.FullName, value: regionName(region, region.name) },
        regionState: { regionInfo: encodeRegionInfo(region), state: REGION_STATE_OPENING },
      })),
    tableRegionCounts: tables.map((table) => {
      const open = table.regions.filter(isOpen).length;
      // As in HBase, a disabled table's closed regions are not counted; its shell would say that they await an update.
      const total = table.isEnabled ? table.regions.length : open;
      const inTransition = assignedRegions(table).filter((region) => !isOpen(region)).length;
      return {
        tableName: encodeTableName(nameOf(table)),
        counts: { open, split: 0, closed: total - open - inTransition, inTransition, total },
      };
    }),
  };
}
