import { createHash } from "node:crypto";
import { compareBytes, EMPTY } from "./bytes.ts";
import { META_TABLE } from "./table-name.ts";

/** Includes `startKey` and excludes `endKey`. An empty key leaves that side open. */
export interface KeyRange {
  readonly startKey: Buffer;
  readonly endKey: Buffer;
}

export interface RegionInfo extends KeyRange {
  readonly table: string;
  /** Tells apart regions of one table and start key; the time of creation in milliseconds, or later. */
  readonly id: number;
}

export const META_REGION: RegionInfo = { table: META_TABLE, id: 1, startKey: EMPTY, endKey: EMPTY };
const META_REGION_NAME = Buffer.from("hbase:meta,,1");
export const META_ENCODED_NAME = "1588230740";
const COMMA = 0x2c;

export function containsRow(range: KeyRange, row: Buffer): boolean {
  return compareBytes(row, range.startKey) >= 0 && (range.endKey.length === 0 || compareBytes(row, range.endKey) < 0);
}

/** `table,key,id`, the form of region names and of the keys with which clients search `hbase:meta`. */
export function metaKey(table: string, key: Buffer, id: number | string): Buffer {
  return Buffer.concat([Buffer.from(`${table},`), key, Buffer.from(`,${id}`)]);
}

export function encodedRegionName(region: RegionInfo): string {
  if (region.table === META_TABLE) return META_ENCODED_NAME;
  return createHash("md5")
    .update(metaKey(region.table, region.startKey, region.id))
    .digest("hex");
}

/** A caller that has the encoded name spares it the hash. */
export function regionName(region: RegionInfo, encodedName?: string): Buffer {
  if (region.table === META_TABLE) return META_REGION_NAME;
  return metaKey(region.table, region.startKey, `${region.id}.${encodedName ?? encodedRegionName(region)}.`);
}

/** The encoded name within a full region name. An encoded name is returned as it is. */
export function encodedNameOf(name: Buffer): string {
  const dot = 0x2e;
  if (name[name.length - 1] === dot && name[name.length - 34] === dot) {
    return name.toString("latin1", name.length - 33, name.length - 1);
  }
  return name.equals(META_REGION_NAME) ? META_ENCODED_NAME : name.toString("latin1");
}

function metaKeyParts(key: Buffer): Buffer[] {
  const first = key.indexOf(COMMA);
  if (first < 0) return [key];
  const last = key.lastIndexOf(COMMA);
  if (last === first) return [key.subarray(0, first), key.subarray(first + 1)];
  return [key.subarray(0, first), key.subarray(first + 1, last), key.subarray(last + 1)];
}

/** The order of `hbase:meta`: by table, start key and id in turn, since a start key may itself hold commas. */
export function compareMetaKeys(a: Buffer, b: Buffer): number {
  const left = metaKeyParts(a);
  const right = metaKeyParts(b);
  for (const [index, part] of left.entries()) {
    const other = right[index];
    const order = other === undefined ? 1 : compareBytes(part, other);
    if (order !== 0) return order;
  }
  return left.length - right.length;
}
