import { LRUCache } from "lru-cache";

/** What the objects around the bytes take. */
const ENTRY_BYTES = 400;
/** The most that filters take from indexes that want the room. */
const FILTER_SHARE = 3 / 4;

/** Something that keeps an index or a filter in memory, and can read it again. */
export interface Cached {
  dropCached(): void;
}

const newList = (maxSize: number): LRUCache<Cached, number> =>
  new LRUCache({
    maxSize,
    sizeCalculation: (bytes) => Math.min(bytes, maxSize),
    noDisposeOnSet: true,
    dispose: (_, owner) => owner.dropCached(),
  });

/**
 * Bounds the memory of all block indexes and filters. Past the limit, the index that was loaded longest ago is dropped.
 * Filters go last, since a get asks one in every file, and an index in only one.
 */
export class IndexCache {
  private readonly indexes: LRUCache<Cached, number>;
  private readonly filters: LRUCache<Cached, number>;

  constructor(private readonly maxBytes: number) {
    this.indexes = newList(Math.ceil(maxBytes));
    this.filters = newList(Math.ceil(maxBytes));
  }

  get usedBytes(): number {
    return this.indexes.calculatedSize + this.filters.calculatedSize;
  }

  add(owner: Cached, bytes: number, kind: "index" | "filter" = "index"): void {
    const { indexes, filters, maxBytes } = this;
    const size = bytes + ENTRY_BYTES;
    while (this.usedBytes > 0 && this.usedBytes + size > maxBytes)
      (indexes.size === 0 || filters.calculatedSize > FILTER_SHARE * maxBytes ? filters : indexes).pop();
    (kind === "filter" ? filters : indexes).set(owner, size);
  }

  drop(owner: Cached): void {
    if (!this.indexes.delete(owner)) this.filters.delete(owner);
  }
}
