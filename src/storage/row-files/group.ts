import { DamageError } from "../damage.ts";
import { damageRecord, type Key, RecordKind } from "../record.ts";
import { Block, encodeBlock } from "./block.ts";
import { BlockIndex, encodeBlockIndex } from "./block-index.ts";
import { mayHold, OPEN_FILTER } from "./filter.ts";
import type { Cached, IndexCache } from "./index-cache.ts";
import { decodeKeyList, type ListedBlock } from "./key-list.ts";
import { type GroupBounds, isSoundPart, payloadOf } from "./parts.ts";

/** What a group needs of its file. */
export interface PartSource {
  readonly cache: IndexCache;
  /** Throws a DamageError if the part is not sound. */
  readPart(start: number, end: number, what: string): Buffer;
  /** Notes that a part fails its checksum, and returns the error. */
  damaged(start: number, what: string): DamageError;
}

/** One group of an open row file. */
export class Group {
  // The filter and the index are cached apart, because a load asks the filters of all groups, and few indexes.
  private filter: Buffer | undefined;
  private index: BlockIndex | undefined;
  private cachedFilter: Cached | undefined;
  private cachedIndex: Cached | undefined;
  readonly firstKey: Key;
  readonly lastKey: Key;
  readonly start: number;
  readonly end: number;
  /** Where its blocks end. */
  readonly blockIndexAt: number;
  private readonly filterAt: number;
  private readonly keyListAt: number;

  constructor(
    private readonly source: PartSource,
    bounds: GroupBounds,
  ) {
    [this.firstKey, this.lastKey, this.start, this.blockIndexAt, this.filterAt, this.keyListAt, this.end] = bounds;
  }

  mayHold(hash: number): boolean {
    return mayHold(this.filter ?? this.loadFilter(), hash);
  }

  get blockIndex(): BlockIndex {
    return this.index ?? this.loadIndex();
  }

  /** Where a block starts in the file, which is where the one before it ends. */
  startOf(blockNumber: number): number {
    return blockNumber === 0 ? this.start : this.start + this.blockIndex.endOf(blockNumber - 1);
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
    for (const cached of [this.cachedFilter, this.cachedIndex]) if (cached) this.source.cache.drop(cached);
  }

  private loadFilter(): Buffer {
    const filter = this.readSpare(this.filterAt, this.keyListAt, "filter") ?? OPEN_FILTER;
    this.cachedFilter ??= {
      dropCached: () => {
        this.filter = undefined;
      },
    };
    this.source.cache.add(this.cachedFilter, filter.length, "filter");
    this.filter = filter;
    return filter;
  }

  private loadIndex(): BlockIndex {
    const index = new BlockIndex(
      this.readSpare(this.blockIndexAt, this.filterAt, "block index") ?? this.indexFromKeys(),
    );
    this.cachedIndex ??= {
      dropCached: () => {
        this.index = undefined;
      },
    };
    this.source.cache.add(this.cachedIndex, index.bytes.length);
    this.index = index;
    return index;
  }

  private indexFromKeys(): Buffer {
    return encodeBlockIndex(
      this.listKeys().map(({ keys, end }) => ({ firstKey: keys[0] as Key, lastKey: keys.at(-1) as Key, end })),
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
