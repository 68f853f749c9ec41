import { message, optional, repeated, required } from "../../model/protobuf.ts";
import { ClusterId, RegionInfo, RegionLoad, RegionSpecifier, ServerName, TableName } from "./common.ts";

const ServerLoad = message("ServerLoad", {
  requestsPerSecond: optional(1, "int64"),
  totalNumberOfRequests: optional(2, "int64"),
  usedHeapMb: optional(3, "uint32"),
  maxHeapMb: optional(4, "uint32"),
  regionLoads: repeated(5, RegionLoad),
  reportStartTime: optional(7, "int64"),
  reportEndTime: optional(8, "int64"),
  infoServerPort: optional(9, "uint32"),
});

const LiveServer = message("LiveServer", {
  server: required(1, ServerName),
  serverLoad: required(2, ServerLoad),
});

export const REGION_STATE_OPENING = 2;
/** Some of the parts of the status that a request can name. */
export const StatusOption = { LiveServers: 2, Master: 4, RegionsInTransition: 7, ServersName: 10 } as const;

const RegionInTransition = message("RegionInTransition", {
  spec: required(1, RegionSpecifier),
  regionState: required(
    2,
    message("RegionState", { regionInfo: required(1, RegionInfo), state: required(2, "int32") }),
  ),
});

const RegionCounts = message("RegionCounts", {
  open: required(1, "uint32"),
  split: required(2, "uint32"),
  closed: required(3, "uint32"),
  inTransition: required(4, "uint32"),
  total: required(5, "uint32"),
});
const TableRegionCounts = message("TableRegionCounts", {
  tableName: required(1, TableName),
  counts: required(2, RegionCounts),
});

const Problem = message("Problem", {
  kind: required(1, "string"),
  message: required(2, "string"),
  server: required(3, "string"),
  table: optional(4, "string"),
  region: optional(5, "string"),
});

export const ClusterStatus = message("ClusterStatus", {
  hbaseVersion: optional(1, message("HBaseVersion", { version: required(1, "string") })),
  liveServers: repeated(2, LiveServer),
  deadServers: repeated(3, ServerName),
  regionsInTransition: repeated(4, RegionInTransition),
  clusterId: optional(5, ClusterId),
  master: optional(7, ServerName),
  backupMasters: repeated(8, ServerName),
  balancerOn: optional(9, "bool"),
  masterInfoPort: optional(10, "int32"),
  serversName: repeated(11, ServerName),
  tableRegionCounts: repeated(12, TableRegionCounts),
  /** Minke's own, far from HBase's numbers. Other clients pass over a field that they do not know. */
  problems: repeated(1900, Problem),
});
