import { successor } from "../../model/bytes.ts";
import { cellEnd, compareQualifiers, KeyValue } from "../../model/key-value.ts";
import { type Key, keyOf, kindOf, RecordKind, type RecordSource } from "../record.ts";
import {
  cellCountOf,
  cellsStart,
  childIndex,
  decodePage,
  holdsKey,
  lowerBound,
  probe,
  readPage,
  withValue,
} from "./page.ts";
import { isPassed, type PageJudge } from "./page-summary.ts";

interface Branch {
  readonly entries: KeyValue[];
  index: number;
}

interface LookedUp {
  readonly cells: KeyValue[];
  readonly isBranch: boolean;
  /** The page below that was looked into last. */
  last?: { readonly index: number; readonly page: LookedUp };
}

const lookInto = (record: Buffer): LookedUp => ({
  cells: decodePage(record),
  isBranch: kindOf(record) === RecordKind.Branch,
});

/** Walks forward through one family of one row, markers included. It holds one page of each level at a time. */
export class CellCursor {
  /** Counts the bytes of the pages below the root. */
  bytesRead = 0;
  private readonly path: Branch[] = [];
  /** The page that the walk is in, until its cells are asked for. */
  private undecoded: Buffer | undefined;
  private decoded: KeyValue[] = [];
  private index = 0;
  private cachedKey: Key | undefined;
  private lookedUp: LookedUp | undefined;

  /** `pages` is asked each time that the walk comes to the end of a page. */
  constructor(
    private readonly source: RecordSource,
    private readonly root: Buffer,
    private readonly pages?: PageJudge,
  ) {
    this.descend(root, undefined);
  }

  /** Undefined at the end. A large value is not in it; see `withValue`. */
  get cell(): KeyValue | undefined {
    return this.leaf[this.index];
  }

  /** The page at whose start the walk stands, if it is plain. */
  get plainPage(): Buffer | undefined {
    return this.undecoded && kindOf(this.undecoded) === RecordKind.PlainCells ? this.undecoded : undefined;
  }

  /** Moves to the last cell of `plainPage`, and returns where that starts. */
  skipToLastCell(): number {
    const page = this.undecoded as Buffer;
    let start = cellsStart(page);
    for (let left = cellCountOf(page); left > 1; left--) start = cellEnd(page, start);
    this.undecoded = undefined;
    this.decoded = [new KeyValue(page, start)];
    return start;
  }

  withValue(cell: KeyValue): KeyValue {
    return cell.hasTags ? withValue(cell, this.source, this.rootKey) : cell;
  }

  /** Whether a cell has this key, wherever the walk is. */
  contains(key: KeyValue): boolean {
    this.lookedUp ??= lookInto(this.root);
    let page = this.lookedUp;
    while (page.isBranch) {
      const index = childIndex(page.cells, key);
      if (page.last?.index !== index)
        page.last = { index, page: lookInto(this.childOf({ entries: page.cells, index })) };
      page = page.last.page;
    }
    return holdsKey(page.cells, key);
  }

  next(): void {
    if (++this.index >= this.leaf.length) this.nextLeaf();
  }

  /** Passes over the current column's older versions. */
  nextColumn(): void {
    const current = this.cell as KeyValue;
    this.next();
    const { cell } = this;
    if (cell && compareQualifiers(cell, current) === 0) this.seek(probe(successor(current.qualifier)));
  }

  /** Moves to the first cell at or after `target`, unless the cursor is past it already. */
  seek(target: KeyValue): void {
    if (this.cell === undefined) return;
    for (const [depth, branch] of this.path.entries()) {
      const index = childIndex(branch.entries, target);
      if (index < branch.index) return;
      if (index === branch.index) continue;
      branch.index = index;
      this.path.length = depth + 1;
      this.descend(this.childOf(branch), target);
      break;
    }
    this.index = lowerBound(this.leaf, target, this.index);
    if (this.index >= this.leaf.length) this.nextLeaf();
  }

  private get leaf(): KeyValue[] {
    if (this.undecoded) {
      this.decoded = decodePage(this.undecoded);
      this.undecoded = undefined;
    }
    return this.decoded;
  }

  private get rootKey(): Key {
    this.cachedKey ??= keyOf(this.root);
    return this.cachedKey;
  }

  private childOf({ entries, index }: Branch): Buffer {
    const page = readPage(this.source, this.rootKey, (entries[index] as KeyValue).value);
    this.bytesRead += page.length;
    return page;
  }

  private descend(from: Buffer, target: KeyValue | undefined): void {
    let record = from;
    while (kindOf(record) === RecordKind.Branch) {
      const entries = decodePage(record);
      const branch = { entries, index: target ? childIndex(entries, target) : 0 };
      this.path.push(branch);
      record = this.childOf(branch);
    }
    this.undecoded = record;
    this.index = 0;
  }

  private nextLeaf(): void {
    for (let branch = this.path.at(-1); branch; branch = this.path.at(-1)) {
      const entry = branch.entries[++branch.index];
      if (entry === undefined) {
        this.path.pop();
      } else if (!isPassed(entry, this.pages)) {
        const record = this.childOf(branch);
        if (kindOf(record) !== RecordKind.Branch) {
          this.descend(record, undefined);
          return;
        }
        this.path.push({ entries: decodePage(record), index: -1 });
      }
    }
  }
}
