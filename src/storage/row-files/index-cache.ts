import { LRUCache } from "lru-cache";

/** Something that keeps an index or a filter in memory, and can read it again. */
export interface Cached {
  dropCached(): void;
}

/** Bounds the memory of all block indexes and filters. Past the limit, the one that was loaded longest ago is dropped. */
export class IndexCache {
  private readonly entries: LRUCache<Cached, number>;

  constructor(maxBytes: number) {
    const maxSize = Math.ceil(maxBytes);
    this.entries = new LRUCache({
      maxSize,
      sizeCalculation: (bytes) => Math.min(bytes, maxSize),
      noDisposeOnSet: true,
      dispose: (_, owner) => owner.dropCached(),
    });
  }

  get usedBytes(): number {
    return this.entries.calculatedSize;
  }

  add(owner: Cached, bytes: number): void {
    this.entries.set(owner, bytes + ENTRY_BYTES);
  }

  drop(owner: Cached): void {
    this.entries.delete(owner);
  }
}

/** What the objects around the bytes take. */
const ENTRY_BYTES = 400;
