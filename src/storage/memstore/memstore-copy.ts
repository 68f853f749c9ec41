import type sortedBtree from "sorted-btree";
import type { Key, KeySpan } from "../record.ts";
import type { Run } from "../run.ts";
import type { Place, RecordArena } from "./record-arena.ts";

export type PlaceTree = InstanceType<typeof sortedBtree.default<Key, Place>>;

/** A memstore's records at one moment, in key order. */
export class MemstoreCopy {
  constructor(
    private readonly tree: PlaceTree,
    private readonly arena: RecordArena,
  ) {}

  get isEmpty(): boolean {
    return this.tree.isEmpty;
  }

  get(key: Key): Buffer | undefined {
    const place = this.tree.get(key);
    return place === undefined ? undefined : this.arena.recordAt(place);
  }

  run(span: KeySpan, direction: 1 | -1): Run {
    return new TreeRun(this.tree, this.arena, span, direction);
  }
}

class TreeRun implements Run {
  head: Buffer | undefined;
  private entries: Iterator<[Key, Place]> | undefined;

  constructor(
    private readonly tree: PlaceTree,
    private readonly arena: RecordArena,
    private readonly span: KeySpan,
    private readonly direction: 1 | -1,
  ) {
    this.seek(direction > 0 ? span.from : span.to);
  }

  isReady(): boolean {
    return true;
  }

  async fill(): Promise<void> {}

  advance(): void {
    const entry: [Key, Place] | undefined = this.entries?.next().value;
    const isInSpan = entry && (this.direction > 0 ? entry[0] < this.span.to : entry[0] >= this.span.from);
    this.head = isInSpan ? this.arena.recordAt(entry[1]) : undefined;
  }

  seek(key: Key): void {
    const { tree, span } = this;
    if (this.direction > 0) this.entries = tree.entries(key > span.from ? key : span.from);
    else this.entries = tree.entriesReversed(key < span.to ? key : span.to, undefined, true);
    this.advance();
  }
}
