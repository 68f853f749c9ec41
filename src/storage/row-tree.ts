import { EMPTY } from "../model/bytes.ts";
import { compareInFamily, type KeyValue } from "../model/key-value.ts";
import { newPageId, pageKey } from "./keys.ts";
import {
  arePlain,
  childIndex,
  decodePage,
  encodePage,
  lowerBound,
  MAX_INLINE_VALUE_BYTES,
  MAX_PAGE_BYTES,
  MAX_ROOT_BYTES,
  readPage,
  sizeOfCells,
} from "./page.ts";
import { bytesRecord, type Key, kindOf, type RecordEditor, RecordKind } from "./record.ts";
import { encodeTag, findTag, TagType } from "./tags.ts";

export enum Sweep {
  Keep,
  Drop,
  /** Keep this cell and all after it. */
  Stop,
}

class Page {
  cells: KeyValue[];
  isBranch: boolean;
  isChanged = false;
  /** The pages below that are changed or lead to a changed one, by their index in `cells`. */
  readonly children = new Map<number, Page>();

  constructor(record: Buffer | undefined) {
    this.cells = record ? decodePage(record) : [];
    this.isBranch = record !== undefined && kindOf(record) === RecordKind.Branch;
  }
}

/** Changes one family of one row (see page.ts), reading and writing only the pages that a change touches. */
export class RowTree {
  private readonly root: Page;
  private readonly existed: boolean;

  constructor(
    private readonly editor: RecordEditor,
    private readonly key: Key,
    record: Buffer | undefined,
  ) {
    this.root = new Page(record);
    this.existed = record !== undefined;
  }

  /** Replaces a cell with the same qualifier, timestamp and type. */
  insert(cell: KeyValue): void {
    let page = this.root;
    while (page.isBranch) {
      const index = childIndex(page.cells, cell);
      const child = this.childOf(page, index);
      page.children.set(index, child);
      page = child;
    }
    const index = lowerBound(page.cells, cell);
    const present = page.cells[index];
    const replaces = present !== undefined && compareInFamily(present, cell) === 0;
    if (replaces) this.freeValue(present);
    page.cells.splice(index, replaces ? 1 : 0, this.storeValue(cell));
    page.isChanged = true;
  }

  /** Shows `judge` each cell in order, from `from` or the start, without large values. */
  sweep(from: KeyValue | undefined, judge: (cell: KeyValue) => Sweep): void {
    this.sweepPage(this.root, from, judge);
  }

  /** Writes the changed pages, splitting those that have grown too large. The tree cannot be used afterwards. */
  save(): void {
    const { root } = this;
    this.saveChildren(root);
    if (!root.isChanged) return;
    while (root.isBranch && root.cells.length === 1) this.promoteOnlyChild();
    while (sizeOfCells(root.cells) > MAX_ROOT_BYTES && root.cells.length > (root.isBranch ? 3 : 1)) {
      root.cells = this.writePages(root, undefined);
      root.isBranch = true;
    }
    if (root.cells.length > 0) this.editor.put(this.key, encodePage(this.rootKind(), this.key, root.cells));
    else if (this.existed) this.editor.delete(this.key);
  }

  private rootKind(): RecordKind {
    if (this.root.isBranch) return RecordKind.Branch;
    return arePlain(this.root.cells) ? RecordKind.PlainCells : RecordKind.Cells;
  }

  private childOf(page: Page, index: number): Page {
    return page.children.get(index) ?? new Page(readPage(this.editor, this.key, (page.cells[index] as KeyValue).value));
  }

  /** Returns false if the sweep was stopped. */
  private sweepPage(page: Page, from: KeyValue | undefined, judge: (cell: KeyValue) => Sweep): boolean {
    if (!page.isBranch) return this.sweepLeaf(page, from ? lowerBound(page.cells, from) : 0, judge);
    for (let index = from ? childIndex(page.cells, from) : 0; index < page.cells.length; index++) {
      const child = this.childOf(page, index);
      const goesOn = this.sweepPage(child, from, judge);
      if (child.isChanged || child.children.size > 0) page.children.set(index, child);
      if (!goesOn) return false;
    }
    return true;
  }

  private sweepLeaf(page: Page, start: number, judge: (cell: KeyValue) => Sweep): boolean {
    const { cells } = page;
    let kept = start;
    let index = start;
    for (; index < cells.length; index++) {
      const cell = cells[index] as KeyValue;
      const verdict = judge(cell);
      if (verdict === Sweep.Stop) break;
      if (verdict === Sweep.Keep) cells[kept++] = cell;
      else this.freeValue(cell);
    }
    const reachedEnd = index === cells.length;
    if (kept < index) {
      cells.splice(kept, index - kept);
      page.isChanged = true;
    }
    return reachedEnd;
  }

  private saveChildren(page: Page): void {
    // Last first, so that a page which splits or goes does not move the indexes of those still to come.
    for (const [index, child] of [...page.children].sort(([a], [b]) => b - a)) {
      this.saveChildren(child);
      if (!child.isChanged) continue;
      const entries = this.writePages(child, page.cells[index]);
      if (entries.length === 1) continue;
      page.cells = page.cells.slice(0, index).concat(entries, page.cells.slice(index + 1));
      page.isChanged = true;
    }
  }

  /** Writes a page's cells as one page or more, or as none, and returns their entries. The first keeps `entry`. */
  private writePages(page: Page, entry: KeyValue | undefined): KeyValue[] {
    if (entry && page.cells.length === 0) this.editor.delete(pageKey(this.key, entry.value));
    return cutIntoPages(page.cells, page.isBranch ? 2 : 1).map((cells, index) => {
      const own = index === 0 && entry ? entry : newEntry(cells[0] as KeyValue);
      const key = pageKey(this.key, own.value);
      this.editor.put(key, encodePage(page.isBranch ? RecordKind.Branch : RecordKind.Cells, key, cells));
      return own;
    });
  }

  private promoteOnlyChild(): void {
    const id = (this.root.cells[0] as KeyValue).value;
    const child = new Page(readPage(this.editor, this.key, id));
    this.editor.delete(pageKey(this.key, id));
    this.root.cells = child.cells;
    this.root.isBranch = child.isBranch;
  }

  private storeValue(cell: KeyValue): KeyValue {
    if (cell.valueEnd - cell.valueStart <= MAX_INLINE_VALUE_BYTES) return cell;
    const id = newPageId();
    const key = pageKey(this.key, id);
    this.editor.put(key, bytesRecord(key, cell.value));
    return cell.with({ value: EMPTY }, Buffer.concat([cell.tags, encodeTag(TagType.LargeValue, id)]));
  }

  private freeValue(cell: KeyValue): void {
    const id = findTag(cell, TagType.LargeValue);
    if (id) this.editor.delete(pageKey(this.key, id));
  }
}

/** What a branch holds for a new page that starts with `first`. */
const newEntry = (first: KeyValue): KeyValue => first.with({ row: EMPTY, family: EMPTY, value: newPageId() }, EMPTY);

/** Even runs of about a page's size at most, each but the last with at least `minCells`. */
function cutIntoPages(cells: readonly KeyValue[], minCells: number): KeyValue[][] {
  const totalBytes = sizeOfCells(cells);
  const targetBytes = totalBytes / Math.ceil(totalBytes / MAX_PAGE_BYTES);
  const pages: KeyValue[][] = [];
  let page: KeyValue[] = [];
  let bytes = 0;
  for (const cell of cells) {
    if (page.length === 0) pages.push(page);
    page.push(cell);
    bytes += cell.byteLength;
    if (bytes < targetBytes || page.length < minCells) continue;
    page = [];
    bytes = 0;
  }
  return pages;
}
