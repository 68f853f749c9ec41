import type { Encodable } from "../../model/protobuf.ts";
import { regionName } from "../../model/region.ts";
import { parseServerName } from "../../model/server-name.ts";
import { HBASE_VERSION } from "../../model/version.ts";
import { type ClusterStatus, REGION_STATE_OPENING } from "../../protocol/messages/cluster-status.ts";
import { type ServerName, SpecifierType } from "../../protocol/messages/common.ts";
import { encodeRegionLoad, megabytes } from "../../protocol/region-load.ts";
import { encodeRegionInfo, encodeServerName, encodeTableName } from "../../protocol/schema-codec.ts";
import { Znode } from "../../protocol/znodes.ts";
import { nameOf, type RegionRecord } from "../catalog.ts";
import type { Master } from "../master.ts";
import { whileInOffice } from "../office.ts";
import { problemsOf } from "../problems.ts";

const encodeNames = (names: readonly string[]): Encodable<typeof ServerName>[] =>
  names.flatMap((name) => parseServerName(name) ?? []).map(encodeServerName);

export async function clusterStatus(master: Master): Promise<Encodable<typeof ClusterStatus>> {
  const { session, folder, name, httpPort } = master.options;
  const [standbys] = await Promise.all([
    whileInOffice(session, session.children(Znode.backupMasters)),
    master.assigner.refresh(),
  ]);
  const { tables, switches } = master.catalog.current;
  const { placement } = master.assigner;
  const records = new Map(tables.flatMap((table) => table.regions.map((region) => [region.name, region])));
  const isOpen = (region: RegionRecord): boolean => placement.isOpen(region.name);
  const nowMs = BigInt(Date.now());

  const liveServers = [...placement.servers].flatMap(([server, { report }]) => {
    const regions = report?.regions ?? [];
    const serverLoad = {
      requestsPerSecond: BigInt(report?.requestsPerSecond ?? 0),
      totalNumberOfRequests: BigInt(regions.reduce((sum, region) => sum + region.reads + region.writes, 0)),
      usedHeapMb: megabytes(report?.usedMemoryBytes ?? 0),
      maxHeapMb: megabytes(report?.memoryLimitBytes ?? 0),
      regionLoads: regions.flatMap((region) => {
        const record = records.get(region.name);
        return record ? [encodeRegionLoad(record, region)] : [];
      }),
      reportStartTime: nowMs,
      reportEndTime: nowMs,
      infoServerPort: report?.httpPort,
    };
    return encodeNames([server]).map((wireName) => ({ server: wireName, serverLoad }));
  });
  return {
    hbaseVersion: { version: HBASE_VERSION },
    clusterId: { clusterId: folder.clusterId },
    master: encodeServerName(name),
    masterInfoPort: httpPort,
    backupMasters: encodeNames(standbys),
    balancerOn: switches.balancer,
    liveServers,
    problems: problemsOf(master),
    serversName: liveServers.map(({ server }) => server),
    regionsInTransition: tables
      .flatMap((table) => (table.isEnabled ? table.regions.filter((region) => !isOpen(region)) : []))
      .map((region) => ({
        spec: { type: SpecifierType.FullName, value: regionName(region, region.name) },
        regionState: { regionInfo: encodeRegionInfo(region), state: REGION_STATE_OPENING },
      })),
    tableRegionCounts: tables.map((table) => {
      const open = table.regions.filter(isOpen).length;
      // As in HBase, a disabled table's closed regions are not counted; its shell would say that they await an update.
      const total = table.isEnabled ? table.regions.length : open;
      return {
        tableName: encodeTableName(nameOf(table)),
        counts: { open, split: 0, closed: 0, inTransition: total - open, total },
      };
    }),
  };
}
