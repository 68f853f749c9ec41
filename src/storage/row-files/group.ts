import { DamageError } from "../damage.ts";
import { damageRecord, type Key, RecordKind } from "../record.ts";
import { Block, encodeBlock } from "./block.ts";
import { mayHold, OPEN_FILTER } from "./filter.ts";
import type { Cached, IndexCache } from "./index-cache.ts";
import { decodeKeyList, encodeBlockIndex, type ListedBlock } from "./key-list.ts";
import { type GroupBounds, isSoundPart, payloadOf } from "./parts.ts";

/** What a group needs of its file. */
export interface PartSource {
  readonly cache: IndexCache;
  /** Throws a DamageError if the part is not sound. */
  readPart(start: number, end: number, what: string): Buffer;
  /** Notes that a part fails its checksum, and returns the error. */
  damaged(start: number, what: string): DamageError;
}

/** A value that is read when it is needed, and that the cache may drop. */
class Loaded<T> implements Cached {
  value: T | undefined;

  dropCached(): void {
    this.value = undefined;
  }
}

/** One group of an open row file. */
export class Group {
  readonly firstKey: Key;
  readonly lastKey: Key;
  readonly start: number;
  readonly end: number;
  /** Where its blocks end. */
  readonly blockIndexAt: number;
  private readonly filterAt: number;
  private readonly keyListAt: number;
  // Apart, because a load asks the filters of all groups, and the block indexes of none.
  private readonly filter = new Loaded<Buffer>();
  private readonly index = new Loaded<Block>();

  constructor(
    private readonly source: PartSource,
    bounds: GroupBounds,
  ) {
    [this.firstKey, this.lastKey, this.start, this.blockIndexAt, this.filterAt, this.keyListAt, this.end] = bounds;
  }

  mayHold(hash: number): boolean {
    return mayHold(this.filter.value ?? this.loadFilter(), hash);
  }

  get blockIndex(): Block {
    return this.index.value ?? this.loadIndex();
  }

  /** Where a block starts in the file, which is where the one before it ends. */
  startOf(blockNumber: number): number {
    return blockNumber === 0 ? this.start : this.start + this.blockIndex.stampAt(blockNumber - 1);
  }

  /** Checks a block that has been read. For a damaged one it gives a record of the kind Unreadable for each key. */
  blockIn(part: Buffer, blockNumber: number): Block {
    const start = this.startOf(blockNumber);
    if (part.length === this.startOf(blockNumber + 1) - start && isSoundPart(part)) return Block.of(part);
    const error = this.source.damaged(start, "block");
    const { keys } = this.listKeys()[blockNumber] as ListedBlock;
    return new Block(encodeBlock(keys.map((key) => damageRecord(RecordKind.Unreadable, key, error))));
  }

  listKeys(): ListedBlock[] {
    return decodeKeyList(payloadOf(this.source.readPart(this.keyListAt, this.end, "list of keys")));
  }

  dropCached(): void {
    this.source.cache.drop(this.filter);
    this.source.cache.drop(this.index);
  }

  private loadFilter(): Buffer {
    const filter = this.readSpare(this.filterAt, this.keyListAt, "filter") ?? OPEN_FILTER;
    this.source.cache.add(this.filter, filter.length);
    this.filter.value = filter;
    return filter;
  }

  private loadIndex(): Block {
    const index = new Block(this.readSpare(this.blockIndexAt, this.filterAt, "block index") ?? this.indexFromKeys());
    this.source.cache.add(this.index, index.bytes.length);
    this.index.value = index;
    return index;
  }

  private indexFromKeys(): Buffer {
    const blocks = this.listKeys();
    return encodeBlockIndex(
      blocks.map(({ keys }) => keys.at(-1) as Key),
      blocks.map(({ end }) => end),
    );
  }

  /** The payload of a part that can be done without, unless it is damaged. */
  private readSpare(start: number, end: number, what: string): Buffer | undefined {
    try {
      return payloadOf(this.source.readPart(start, end, what));
    } catch (error) {
      if (error instanceof DamageError) return undefined;
      throw error;
    }
  }
}
