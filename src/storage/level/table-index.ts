import { compareRanges } from "../../model/bytes.ts";
import { bisect } from "../../model/search.ts";
import { BLOCK_TRAILER_BYTES, type Block } from "./block.ts";
import type { BloomFilters } from "./bloom.ts";
import { FieldReader } from "./format.ts";

/** As many bytes of a key as a double holds exactly. */
const DIGEST_BYTES = 6;

/** Where a block lies in its file, trailer included. */
export interface FileRange {
  readonly start: number;
  readonly end: number;
}

/** Reads a handle: `offset:varint length:varint`. */
export function readHandle(handle: FieldReader): FileRange {
  const start = handle.varint();
  return { start, end: start + handle.varint() + BLOCK_TRAILER_BYTES };
}

/**
 * Finds a table's data blocks. LevelDB's index has an entry for each, under a key between that block's last and the next
 * one's first. A search through those entries would miss the processor's cache at every step, so it goes through a dense
 * array of digests, the first bytes of each key after the prefix that all share, and only settles ties among the entries.
 */
export class TableIndex {
  readonly count: number;
  /** Where each block starts, and at the end where the last one ends. */
  readonly starts: Float64Array;
  private readonly prefix: Buffer;
  /** For all entries but the last, whose key may lie far past the table's. */
  private readonly digests: Float64Array;

  constructor(
    private readonly entries: Block,
    readonly filters: BloomFilters,
  ) {
    this.count = entries.count;
    this.starts = new Float64Array(this.count + 1);
    const first = entries.select(0).key;
    const last = entries.select(Math.max(0, this.count - 2)).key;
    const shared = first.findIndex((byte, at) => byte !== last[at]);
    this.prefix = shared < 0 ? first : first.subarray(0, shared);
    this.digests = new Float64Array(this.count - 1);
    for (let index = 0; index < this.count; index++) {
      const { start, end } = readHandle(new FieldReader(entries.select(index).value));
      this.starts[index] = start;
      this.starts[index + 1] = end;
      if (index < this.digests.length) this.digests[index] = this.digestOf(entries.key);
    }
  }

  /** The only block that can hold `key`, or else the last. */
  blockFor(key: Buffer): number {
    const { prefix, digests } = this;
    const order = compareRanges(key, 0, Math.min(key.length, prefix.length), prefix, 0, prefix.length);
    if (order !== 0) return order < 0 ? 0 : digests.length;
    const digest = this.digestOf(key);
    const low = this.firstAtLeast(digest);
    return digests[low] === digest ? this.entries.lowerBound(key, low, this.firstAtLeast(digest + 1)) : low;
  }

  private firstAtLeast(digest: number): number {
    const { digests } = this;
    return bisect(0, digests.length, (index) => (digests[index] as number) < digest);
  }

  private digestOf(key: Buffer): number {
    let digest = 0;
    for (let at = this.prefix.length; at < this.prefix.length + DIGEST_BYTES; at++) {
      digest = digest * 256 + (at < key.length ? (key[at] as number) : 0);
    }
    return digest;
  }
}
