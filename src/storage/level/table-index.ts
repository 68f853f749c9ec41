import { compareRanges, EMPTY } from "../../model/bytes.ts";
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
 * Finds a table's data blocks. LevelDB's index gives each a bound: a key between that block's last and the next one's
 * first. The last block's is not kept, since it may lie far past the table's keys.
 *
 * A search through the bounds would miss the processor's cache at every step. So it goes through a dense array of
 * digests, the first bytes of each bound after the prefix that all share, and only settles ties among the bounds.
 */
export class TableIndex {
  readonly count: number;
  /** Where each block starts, and at the end where the last one ends. */
  readonly starts: Uint32Array;
  /** The shared prefix, and then the rest of each bound. */
  private readonly bounds: Buffer;
  private readonly prefixLength: number;
  /** Where each rest starts in `bounds`, and at the end where the last one ends. */
  private readonly restStarts: Uint32Array;
  private readonly digests: Float64Array;

  /** Keeps nothing of `entries`, which are several times the size. */
  constructor(
    entries: Block,
    readonly filters: BloomFilters,
  ) {
    this.count = entries.count;
    this.starts = new Uint32Array(this.count + 1);
    for (let index = 0; index < this.count; index++) {
      this.starts[index + 1] = readHandle(new FieldReader(entries.select(index).value)).end;
    }

    const keys = Array.from({ length: this.count - 1 }, (_, index) => entries.select(index).key);
    const prefix = sharedPrefix(keys[0] ?? EMPTY, keys.at(-1) ?? EMPTY);
    this.prefixLength = prefix.length;
    this.bounds = Buffer.allocUnsafeSlow(keys.reduce((sum, key) => sum + key.length - prefix.length, prefix.length));
    this.restStarts = new Uint32Array(keys.length + 1);
    this.digests = new Float64Array(keys.length);
    let end = prefix.copy(this.bounds);
    for (const [index, key] of keys.entries()) {
      this.restStarts[index] = end;
      this.digests[index] = this.digestOf(key);
      end += key.copy(this.bounds, end, prefix.length);
    }
    this.restStarts[keys.length] = end;
  }

  get sizeBytes(): number {
    const parts = [this.starts, this.bounds, this.restStarts, this.digests, this.filters.contents];
    return parts.reduce((sum, part) => sum + part.byteLength, 0);
  }

  /** The only block that can hold `key`, or else the last. */
  blockFor(key: Buffer): number {
    const { prefixLength, digests } = this;
    const order = compareRanges(key, 0, Math.min(key.length, prefixLength), this.bounds, 0, prefixLength);
    if (order !== 0) return order < 0 ? 0 : digests.length;
    const digest = this.digestOf(key);
    const low = this.firstAtLeast(digest);
    if (digests[low] !== digest) return low;
    return bisect(low, this.firstAtLeast(digest + 1), (index) => this.compareBound(index, key) < 0);
  }

  private compareBound(index: number, key: Buffer): number {
    const [start, end] = [this.restStarts[index] as number, this.restStarts[index + 1] as number];
    return compareRanges(this.bounds, start, end, key, this.prefixLength, key.length);
  }

  private firstAtLeast(digest: number): number {
    const { digests } = this;
    return bisect(0, digests.length, (index) => (digests[index] as number) < digest);
  }

  private digestOf(key: Buffer): number {
    let digest = 0;
    for (let at = this.prefixLength; at < this.prefixLength + DIGEST_BYTES; at++) {
      digest = digest * 256 + (at < key.length ? (key[at] as number) : 0);
    }
    return digest;
  }
}

function sharedPrefix(a: Buffer, b: Buffer): Buffer {
  const length = a.findIndex((byte, at) => byte !== b[at]);
  return length < 0 ? a : a.subarray(0, length);
}
