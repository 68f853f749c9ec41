import type { Encodable } from "../model/protobuf.ts";
import { META_REGION, type RegionInfo, regionName } from "../model/region.ts";
import type { RegionReport } from "../model/region-control.ts";
import { type RegionLoad, SpecifierType } from "./messages/common.ts";

export const megabytes = (bytes: number): number => Math.round(bytes / 2 ** 20);

/** `hbase:meta` is a view, with no files and no memstore. */
export const META_LOAD: Encodable<typeof RegionLoad> = {
  regionSpecifier: { type: SpecifierType.FullName, value: regionName(META_REGION) },
};

export function encodeRegionLoad(info: RegionInfo, report: RegionReport): Encodable<typeof RegionLoad> {
  return {
    regionSpecifier: { type: SpecifierType.FullName, value: regionName(info, report.name) },
    stores: report.familyCount,
    storefiles: report.rowFiles,
    // Spark silently skips a region of 0 MB, and 1.x clients leave the memstore out of a region's size.
    storefileSizeMb: Math.max(1, megabytes(report.storedBytes)),
    memStoreSizeMb: megabytes(report.memstoreBytes),
    readRequestsCount: BigInt(report.reads),
    writeRequestsCount: BigInt(report.writes),
    lastMajorCompactionTs: BigInt(report.majorCompactedAtMs ?? 0),
  };
}
