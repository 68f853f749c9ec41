import { bisect } from "../../model/search.ts";
import { nextSlice } from "../../model/slices.ts";
import type { Key, KeySpan } from "../record.ts";
import type { Run } from "../run.ts";
import type { SortedKeys } from "./key-order.ts";
import type { KeyTable } from "./key-table.ts";

/** What a run needs of a memstore's copy. */
interface Source {
  readonly keys: KeyTable;
  /** Undefined until it has been asked often enough to sort the keys, and always the same afterwards. */
  sorted(): SortedKeys | undefined;
  /** Undefined for a key that came after the copy. */
  recordOf(number: number): Buffer | undefined;
}

/** Walks a span of one of a memstore's two sorted lists. */
export class MemstoreRun implements Run {
  head: Buffer | undefined;
  private list: Uint32Array | undefined;
  private index = 0;
  /** The key that a seek has yet to find. */
  private target: Key | undefined;

  constructor(
    private readonly source: Source,
    private readonly listNumber: 0 | 1,
    private readonly span: KeySpan,
    private readonly direction: 1 | -1,
  ) {
    this.seek(direction > 0 ? span.from : span.to);
  }

  isReady(): boolean {
    const { source, target } = this;
    if (target === undefined) return true;
    this.list ??= source.sorted()?.[this.listNumber];
    const { list } = this;
    if (list === undefined) return false;
    const first = bisect(0, list.length, (at) => source.keys.compareWith(list[at] as number, target) < 0);
    this.index = first - Number(this.direction > 0);
    this.target = undefined;
    this.advance();
    return true;
  }

  async fill(): Promise<void> {
    while (!this.isReady()) await nextSlice();
  }

  advance(): void {
    const { source, span, direction } = this;
    const list = this.list as Uint32Array;
    this.head = undefined;
    for (this.index += direction; this.index >= 0 && this.index < list.length; this.index += direction) {
      const number = list[this.index] as number;
      const isPast =
        direction > 0 ? source.keys.compareWith(number, span.to) >= 0 : source.keys.compareWith(number, span.from) < 0;
      if (isPast) return;
      this.head = source.recordOf(number);
      if (this.head) return;
    }
  }

  seek(key: Key): void {
    const { from, to } = this.span;
    if (this.direction > 0) this.target = key > from ? key : from;
    else this.target = key < to ? key : to;
  }
}
