import type { Key } from "./record.ts";

// A key's hash, for Bloom filters and the journal: FNV-1a, then Murmur's last mixing. It is a part of the format.

const BASIS = 0x811c_9dc5 | 0;
const PRIME = 0x0100_0193;

export function mix(hash: number): number {
  const once = Math.imul(hash ^ (hash >>> 16), 0x85eb_ca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2_ae35);
  return twice ^ (twice >>> 16);
}

export function hashOfKey(key: Key): number {
  let hash = BASIS;
  for (let index = 0; index < key.length; index++) hash = Math.imul(hash ^ key.charCodeAt(index), PRIME);
  return mix(hash);
}

export function hashOfBytes(bytes: Buffer, start: number, end: number): number {
  let hash = BASIS;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ (bytes[at] as number), PRIME);
  return mix(hash);
}
