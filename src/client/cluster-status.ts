import type { Problem } from "../model/problem.ts";
import type { Decoded } from "../model/protobuf.ts";
import { encodedNameOf } from "../model/region.ts";
import type { ServerName } from "../model/server-name.ts";
import type * as pb from "../protocol/messages/cluster-status.ts";
import type * as common from "../protocol/messages/common.ts";
import { decodeRegionInfo, decodeServerName } from "../protocol/schema-codec.ts";
import { describeRegion, type Region } from "./meta.ts";

const MEBIBYTE = 1024 * 1024;

/** The protocol carries sizes in whole mebibytes. */
export interface RegionLoad {
  readonly name: Buffer;
  readonly encodedName: string;
  readonly table: string;
  readonly stores: number;
  readonly storeFiles: number;
  readonly storeBytes: number;
  readonly memstoreBytes: number;
  readonly readRequests: number;
  readonly writeRequests: number;
  /** The share of the region's files that HDFS keeps on its server's machine; 0 if the server does not say. */
  readonly locality: number;
}

export interface ServerStatus {
  readonly server: ServerName;
  readonly httpPort: number | undefined;
  readonly requestsPerSecond: number;
  readonly totalRequests: number;
  readonly usedHeapBytes: number;
  readonly maxHeapBytes: number;
  readonly regions: readonly RegionLoad[];
}

export interface ClusterStatus {
  readonly clusterId: string;
  readonly hbaseVersion: string;
  readonly master: ServerName | undefined;
  readonly backupMasters: readonly ServerName[];
  readonly servers: readonly ServerStatus[];
  readonly deadServers: readonly ServerName[];
  readonly regionsInTransition: readonly Region[];
  readonly balancerOn: boolean;
  /** Damage and full disks. Left out if there are none, and always by Apache HBase. */
  readonly problems?: readonly Problem[];
}

/** @internal */
export function decodeRegionLoad(wire: Decoded<typeof common.RegionLoad>): RegionLoad {
  const name = wire.regionSpecifier.value;
  return {
    name,
    encodedName: encodedNameOf(name),
    table: name.toString("utf8", 0, name.indexOf(",")),
    stores: wire.stores ?? 0,
    storeFiles: wire.storefiles ?? 0,
    storeBytes: (wire.storefileSizeMb ?? 0) * MEBIBYTE,
    memstoreBytes: (wire.memStoreSizeMb ?? 0) * MEBIBYTE,
    readRequests: Number(wire.readRequestsCount ?? 0),
    writeRequests: Number(wire.writeRequestsCount ?? 0),
    locality: wire.dataLocality ?? 0,
  };
}

/** For none, Apache HBase sends -1 in this unsigned field. */
const decodePort = (port = 0): number | undefined => (port > 0 && port <= 0xffff ? port : undefined);

/** @internal */
export function decodeClusterStatus(wire: Decoded<typeof pb.ClusterStatus>): ClusterStatus {
  return {
    clusterId: wire.clusterId?.clusterId ?? "",
    hbaseVersion: wire.hbaseVersion?.version ?? "",
    master: wire.master && decodeServerName(wire.master),
    backupMasters: wire.backupMasters.map(decodeServerName),
    servers: wire.liveServers.map(({ server, serverLoad }) => ({
      server: decodeServerName(server),
      httpPort: decodePort(serverLoad.infoServerPort),
      requestsPerSecond: Number(serverLoad.requestsPerSecond ?? 0),
      totalRequests: Number(serverLoad.totalNumberOfRequests ?? 0),
      usedHeapBytes: (serverLoad.usedHeapMb ?? 0) * MEBIBYTE,
      maxHeapBytes: (serverLoad.maxHeapMb ?? 0) * MEBIBYTE,
      regions: serverLoad.regionLoads.map(decodeRegionLoad),
    })),
    deadServers: wire.deadServers.map(decodeServerName),
    regionsInTransition: wire.regionsInTransition.map(({ regionState }) =>
      describeRegion(decodeRegionInfo(regionState.regionInfo), undefined),
    ),
    balancerOn: wire.balancerOn ?? false,
    ...(wire.problems.length > 0 && { problems: wire.problems.map((problem) => ({ ...problem })) }),
  };
}
