import { message, optional, repeated, required } from "../../model/protobuf.ts";
import { service } from "../service.ts";
import { Empty, RegionInfo, RegionLoad, RegionSpecifier, TableName } from "./common.ts";

export const CompactionState = { None: 0, Minor: 1, Major: 2 } as const;

const region = required(1, RegionSpecifier);

/** What an administrator asks of a region server. */
export const AdminService = service("AdminService", {
  GetRegionInfo: [
    message("GetRegionInfoRequest", { region, compactionState: optional(2, "bool") }),
    message("GetRegionInfoResponse", { regionInfo: required(1, RegionInfo), compactionState: optional(2, "int32") }),
  ],
  GetOnlineRegion: [Empty, message("OnlineRegions", { regionInfo: repeated(1, RegionInfo) })],
  GetRegionLoad: [
    message("GetRegionLoadRequest", { tableName: optional(1, TableName) }),
    message("RegionLoads", { regionLoads: repeated(1, RegionLoad) }),
  ],
  FlushRegion: [
    message("FlushRegionRequest", { region, family: optional(4, "bytes") }),
    message("FlushRegionResponse", { lastFlushTime: required(1, "int64"), flushed: optional(2, "bool") }),
  ],
  CompactRegion: [
    message("CompactRegionRequest", { region, major: optional(2, "bool"), family: optional(3, "bytes") }),
    Empty,
  ],
  StopServer: [message("StopServerRequest", { reason: required(1, "string") }), Empty],
  /** Only 1.x asks a region server for a split; later clients ask the master. */
  SplitRegion: [message("SplitRegionRequest", { region, splitPoint: optional(2, "bytes") }), Empty],
});
