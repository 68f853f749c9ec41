import type { DamageError } from "../damage.ts";
import type { Key, KeySpan } from "../record.ts";
import type { Run } from "../run.ts";
import type { ChunkBuffers } from "./chunk-buffers.ts";

/** A key, and about how many bytes of its file lie between the sample before it and this one. */
export interface Sample {
  readonly key: Key;
  readonly bytes: number;
}

/** Stored records in key order, as reads and compactions use them. Each span lies within one space. */
export interface SortedFile {
  /** The first damage that a read has met, or that `setDamage` has given. */
  readonly damage: DamageError | undefined;
  /** The key's record, of any kind. `hash` is its `hashOfKey`. */
  find(key: Key, hash: number): Buffer | undefined;
  /** Reads on another thread what `find` would, only to bring it into the page cache. */
  warm(key: Key, hash: number): Promise<void>;
  /** False if it surely has nothing in the span. */
  overlaps(span: KeySpan): boolean;
  run(span: KeySpan, direction: 1 | -1, buffers: ChunkBuffers): Run;
  /** The keys of a span, some thousands at a time. */
  keys(span: KeySpan): Iterable<readonly Key[]>;
  /** About how many of its bytes lie in a span. */
  sizeOf(span: KeySpan): number;
  /** At most `count` keys that cut a span into even parts. */
  samples(span: KeySpan, count: number): Sample[];
  /** Checks every checksum, a few megabytes in each step. Throws a DamageError. */
  verify(): Iterable<void>;
  /** Notes damage that was found elsewhere, or with undefined that there is none now. */
  setDamage(damage: DamageError | undefined): void;
  /** Gives back descriptors and memory. A later read takes them again. */
  close(): void;
}
