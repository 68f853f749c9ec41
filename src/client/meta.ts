import { compareBytes, EMPTY } from "../model/bytes.ts";
import { HBaseError } from "../model/errors.ts";
import { encodedRegionName, type KeyRange, metaKey, type RegionInfo, regionName } from "../model/region.ts";
import { TABLE_STATES, type TableState } from "../model/schema.ts";
import { parseAddress, type ServerName } from "../model/server-name.ts";
import { META_TABLE } from "../model/table-name.ts";
import * as pb from "../protocol/messages/common.ts";
import { decodeRegionInfo } from "../protocol/schema-codec.ts";
import { withoutMagic } from "../protocol/znodes.ts";
import type { Cluster } from "./cluster.ts";
import type { Row } from "./row.ts";
import { Table } from "./table.ts";
import type { CallOptions } from "./types.ts";

// What `hbase:meta` says of tables and regions.

/** The id in a key that sorts before every region which starts with the same row. */
const LOWEST_REGION_ID = "00000000000000";
/** Rows for each call of a scan that stops as soon as it reaches the start of its range. */
const LOOK_UP_ROWS = 10;

export interface Region extends RegionInfo {
  readonly name: Buffer;
  readonly encodedName: string;
  /** Undefined while no server has the region. */
  readonly server: ServerName | undefined;
}

/** @internal */
export const tableNotFound = (table: string): HBaseError =>
  new HBaseError("TableNotFoundException", `Table '${table}' does not exist`);

/** @internal Undefined if there is no such table. */
export async function readTableState(
  cluster: Cluster,
  table: string,
  options: CallOptions = {},
): Promise<TableState | undefined> {
  if (table === META_TABLE) return "enabled";
  const row = await new Table(cluster, META_TABLE).get(table, { ...options, columns: ["table:state"] });
  const value = row?.value("table:state");
  return value && TABLE_STATES[pb.TableState.decode(value).state];
}

/** @internal The regions that overlap a range, in key order. Only a backward scan finds the one where it starts. */
export async function readRegions(
  cluster: Cluster,
  table: string,
  range: KeyRange,
  options: CallOptions,
): Promise<Region[]> {
  const regions: Region[] = [];
  const rows = new Table(cluster, META_TABLE).scan({
    ...options,
    columns: ["info"],
    reversed: true,
    startRow: range.endKey.length > 0 ? metaKey(table, range.endKey, LOWEST_REGION_ID) : `${table}\0`,
    stopRow: metaKey(table, EMPTY, ""),
    includeStopRow: true,
    caching: range.startKey.length > 0 ? LOOK_UP_ROWS : undefined,
  });
  for await (const row of rows) {
    const region = regionOf(row);
    // A split or a merge during the scan can show the same keys twice.
    if (region?.table !== table || regions.at(-1)?.startKey.equals(region.startKey)) continue;
    regions.push(region);
    if (range.startKey.length > 0 && compareBytes(region.startKey, range.startKey) <= 0) break;
  }
  return regions.reverse();
}

/** Undefined for the parent of a split, which Apache HBase keeps listing for a while. */
function regionOf(row: Row): Region | undefined {
  const encoded = row.value("info:regioninfo");
  if (!encoded?.length) return undefined;
  const wire = pb.RegionInfo.decode(withoutMagic(encoded));
  if (wire.split || wire.offline) return undefined;
  return describeRegion(decodeRegionInfo(wire), serverOf(row));
}

function serverOf(row: Row): ServerName | undefined {
  const address = row.text("info:server");
  const startCode = row.value("info:serverstartcode");
  if (!address || startCode?.length !== 8) return undefined;
  // Apache HBase writes an IPv6 address without its brackets.
  const bracketed = address.replace(/^([^[].*:.*):(\d+)$/, "[$1]:$2");
  return { ...parseAddress(bracketed, 0), startCode: Number(startCode.readBigInt64BE()) };
}

/** @internal */
export function describeRegion(info: RegionInfo, server: ServerName | undefined): Region {
  // Copies, so that a cached region does not keep the whole reply alive.
  const keys = { startKey: Buffer.from(info.startKey), endKey: Buffer.from(info.endKey) };
  return {
    table: info.table,
    id: info.id,
    ...keys,
    name: regionName(info),
    encodedName: encodedRegionName(info),
    server,
  };
}

/** @internal The region in a cell such as `info:regioninfo`. */
export const regionInMeta = (value: Buffer): RegionInfo => decodeRegionInfo(pb.RegionInfo.decode(withoutMagic(value)));
