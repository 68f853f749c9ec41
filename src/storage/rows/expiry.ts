import type { KeyValue } from "../../model/key-value.ts";
import type { Retention } from "../../model/schema.ts";
import { ttlOf } from "./tags.ts";

/** Cells with an earlier timestamp have outlived their family's TTL. Undefined if it has none. */
export const expiryCutoff = (family: Retention, nowMs: number): bigint | undefined =>
  family.ttlSeconds === undefined ? undefined : BigInt(nowMs - family.ttlSeconds * 1000);

export function outlivedOwnTtl(cell: KeyValue, nowMs: number): boolean {
  const ttlMs = ttlOf(cell);
  return ttlMs !== undefined && cell.timestamp + ttlMs < BigInt(nowMs);
}
