import { EMPTY } from "../../model/bytes.ts";
import { CellType } from "../../model/cell.ts";
import { compareQualifiers, compareTimestamps, type KeyValue } from "../../model/key-value.ts";
import { newPageId, pageKey } from "../keys.ts";
import { bytesRecord, type Key, kindOf, type RecordEditor, RecordKind } from "../record.ts";
import {
  arePlain,
  childIndex,
  decodePage,
  encodePage,
  holdsKey,
  holdsKeyAt,
  lowerBound,
  MAX_INLINE_VALUE_BYTES,
  MAX_PAGE_BYTES,
  MAX_ROOT_BYTES,
  readPage,
  sizeOfCells,
} from "./page.ts";
import { isPassed, type PageJudge, summaryTag } from "./page-summary.ts";
import { encodeTag, findTag, TagType, ttlOf } from "./tags.ts";

export enum Sweep {
  Keep,
  Drop,
  /** Keep this cell and all after it. */
  Stop,
}

/** Bounds what `putVersion` looks at for each cell. */
const FEW_VERSIONS = 64;

class Page {
  cells: KeyValue[];
  isBranch: boolean;
  isChanged = false;
  /** Whether it or a page below is changed, so that its entry's summary no longer holds. */
  leadsToChange = false;
  /** The pages below that have been read, by their index in `cells`. */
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
  /** A large value takes the key of the one that it replaces, and so also its slot in the memstore. */
  private readonly freedIds: Buffer[] = [];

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
      page = this.childOf(page, childIndex(page.cells, cell));
      page.leadsToChange = true;
    }
    this.insertAt(page, lowerBound(page.cells, cell), cell);
  }

  /**
   * The fast path for a put without tags, in a family without markers: inserts it and drops its column's surplus
   * versions. False, with nothing changed, unless that column is a few versions within one page, which never expire.
   */
  putVersion(cell: KeyValue, maxVersions: number): boolean {
    let page = this.root;
    let [isFirstPage, isLastPage] = [true, true];
    while (page.isBranch) {
      const index = childIndex(page.cells, cell);
      isFirstPage &&= index === 0;
      isLastPage &&= index === page.cells.length - 1;
      page = this.childOf(page, index);
      page.leadsToChange = true;
    }
    const { cells } = page;
    const index = lowerBound(cells, cell);
    let [start, end] = [index, index];
    while (start > 0 && compareQualifiers(cells[start - 1] as KeyValue, cell) === 0) start--;
    while (end < cells.length && compareQualifiers(cells[end] as KeyValue, cell) === 0) end++;
    if ((start === 0 && !isFirstPage) || (end === cells.length && !isLastPage) || end - start > FEW_VERSIONS)
      return false;
    for (let at = start; at < end; at++) if (!isLastingPut(cells[at] as KeyValue)) return false;
    const keptEnd = start + maxVersions - Number(!holdsKeyAt(cells, index, cell));
    if (index >= start + maxVersions) return false;
    if (end > keptEnd) for (const surplus of cells.splice(keptEnd, end - keptEnd)) this.freeValue(surplus);
    this.insertAt(page, index, cell);
    return true;
  }

  /** Whether any cell has an empty qualifier, as a family's markers do. */
  hasEmptyColumn(): boolean {
    let isEmpty = false;
    this.sweep(undefined, (first) => {
      isEmpty = first.qualifierStart === first.qualifierEnd;
      return Sweep.Stop;
    });
    return isEmpty;
  }

  contains(key: KeyValue): boolean {
    let page = this.root;
    while (page.isBranch) page = this.childOf(page, childIndex(page.cells, key));
    return holdsKey(page.cells, key);
  }

  /**
   * Shows `judge` each cell in order, from `from` or the start, without large values and without the pages that `pages`
   * passes over. Returns false if it was stopped.
   */
  sweep(from: KeyValue | undefined, judge: (cell: KeyValue) => Sweep, pages?: PageJudge): boolean {
    return this.sweepPage(this.root, from, judge, pages);
  }

  /** Writes the changed pages, split if too large, and sums up those that were read. The tree is of no use afterwards. */
  save(): void {
    const { root } = this;
    this.saveChildren(root, true);
    if (!root.isChanged) return;
    while (root.isBranch && root.cells.length === 1) this.promoteOnlyChild();
    while (sizeOfCells(root.cells) > MAX_ROOT_BYTES && root.cells.length > (root.isBranch ? 3 : 1)) {
      const pieces = this.writePages(root, undefined);
      root.cells = pieces.map(({ entry }) => entry);
      for (const [index, { cells }] of pieces.entries()) sumUp(root, index, cells, root.isBranch, true);
      root.isBranch = true;
    }
    if (root.cells.length > 0) this.editor.put(this.key, encodePage(kindFor(root, root.cells), this.key, root.cells));
    else if (this.existed) this.editor.delete(this.key);
  }

  private insertAt(page: Page, index: number, cell: KeyValue): void {
    const { cells } = page;
    const replaces = holdsKeyAt(cells, index, cell);
    if (replaces) this.freeValue(cells[index] as KeyValue);
    if (replaces || index === cells.length) cells[index] = this.storeValue(cell);
    else cells.splice(index, 0, this.storeValue(cell));
    page.isChanged = true;
  }

  private childOf(page: Page, index: number): Page {
    let child = page.children.get(index);
    if (child === undefined) {
      child = new Page(readPage(this.editor, this.key, (page.cells[index] as KeyValue).value));
      page.children.set(index, child);
    }
    return child;
  }

  private sweepPage(
    page: Page,
    from: KeyValue | undefined,
    judge: (cell: KeyValue) => Sweep,
    pages?: PageJudge,
  ): boolean {
    if (!page.isBranch) return this.sweepLeaf(page, from ? lowerBound(page.cells, from) : 0, judge);
    const first = from ? childIndex(page.cells, from) : 0;
    for (let index = first; index < page.cells.length; index++) {
      const start = index === first ? from : undefined;
      const mayPass = start === undefined && !page.children.get(index)?.leadsToChange;
      if (mayPass && isPassed(page.cells[index] as KeyValue, pages)) continue;
      const child = this.childOf(page, index);
      const goesOn = this.sweepPage(child, start, judge, pages);
      page.leadsToChange ||= child.leadsToChange;
      if (!goesOn) return false;
    }
    return true;
  }

  /** The page stays as it is until the end, since `judge` may look a key up in it. */
  private sweepLeaf(page: Page, start: number, judge: (cell: KeyValue) => Sweep): boolean {
    const { cells } = page;
    const dropped: number[] = [];
    let index = start;
    for (; index < cells.length; index++) {
      const verdict = judge(cells[index] as KeyValue);
      if (verdict === Sweep.Stop) break;
      if (verdict === Sweep.Drop) dropped.push(index);
    }
    const reachedEnd = index === cells.length;
    if (dropped.length === 0) return reachedEnd;
    let kept = dropped[0] as number;
    for (let at = kept; at < index; at++) {
      if (at === dropped[at - kept]) this.freeValue(cells[at] as KeyValue);
      else cells[kept++] = cells[at] as KeyValue;
    }
    cells.splice(kept, dropped.length);
    page.isChanged = true;
    page.leadsToChange = true;
    return reachedEnd;
  }

  private saveChildren(page: Page, isFirst: boolean): void {
    // Last first, so that a page which splits or goes does not move the indexes of those still to come.
    for (const [index, child] of [...page.children].sort(([a], [b]) => b - a)) {
      this.saveChildren(child, isFirst && index === 0);
      const entry = page.cells[index] as KeyValue;
      if (!child.isChanged) {
        if (!entry.hasTags) sumUp(page, index, child.cells, child.isBranch, isFirst);
        continue;
      }
      const pieces = this.writePages(child, entry);
      if (pieces.length !== 1) {
        const entries = pieces.map((piece) => piece.entry);
        page.cells = page.cells.slice(0, index).concat(entries, page.cells.slice(index + 1));
        page.isChanged = true;
      }
      for (const [offset, { cells }] of pieces.entries()) sumUp(page, index + offset, cells, child.isBranch, isFirst);
    }
  }

  /** Writes a page's cells as one page or more, or as none, and returns those. The first keeps `entry`. */
  private writePages(page: Page, entry: KeyValue | undefined): { entry: KeyValue; cells: KeyValue[] }[] {
    if (entry && page.cells.length === 0) this.editor.delete(pageKey(this.key, entry.value));
    return cutIntoPages(page.cells, page.isBranch).map((cells, index) => {
      const own = index === 0 && entry ? entry : newEntry(cells[0] as KeyValue, page.isBranch);
      const key = pageKey(this.key, own.value);
      this.editor.put(key, encodePage(kindFor(page, cells), key, cells));
      return { entry: own, cells };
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
    const id = this.freedIds.pop() ?? newPageId();
    const key = pageKey(this.key, id);
    this.editor.put(key, bytesRecord(key, cell.value));
    return cell.with({ value: EMPTY }, Buffer.concat([cell.tags, encodeTag(TagType.LargeValue, id)]));
  }

  private freeValue(cell: KeyValue): void {
    const id = findTag(cell, TagType.LargeValue);
    if (id === undefined) return;
    this.editor.deleteUnread(pageKey(this.key, id));
    this.freedIds.push(id);
  }
}

function kindFor({ isBranch }: Page, cells: readonly KeyValue[]): RecordKind {
  if (isBranch) return RecordKind.Branch;
  return arePlain(cells) ? RecordKind.PlainCells : RecordKind.Cells;
}

const isLastingPut = (cell: KeyValue): boolean => cell.type === CellType.Put && ttlOf(cell) === undefined;

/**
 * Brings the summary of a branch's entry up to date. Each change to a page with one rewrites the pages above it too.
 * So only a column that fills several pages has them, and the tree's first page, where new versions arrive, has none.
 */
function sumUp(branch: Page, index: number, cells: KeyValue[], isBranch: boolean, isFirstBranch: boolean): void {
  const entry = branch.cells[index] as KeyValue;
  const isOfColumn = (other: KeyValue | undefined): boolean =>
    other !== undefined && compareQualifiers(other, entry) === 0;
  const isWorthIt =
    !(isFirstBranch && index === 0) &&
    (branch.cells.length === 1 || isOfColumn(branch.cells[index - 1]) || isOfColumn(branch.cells[index + 1]));
  const tags = (isWorthIt && summaryTag(entry, cells, isBranch)) || EMPTY;
  if (tags.equals(entry.tags)) return;
  branch.cells[index] = entry.with({}, tags);
  branch.isChanged = true;
}

/** What a branch holds for a new page that starts with `first`. A leaf also takes later markers of that version. */
function newEntry(first: KeyValue, isBranch: boolean): KeyValue {
  const type = isBranch ? first.type : CellType.DeleteFamily;
  return first.with({ row: EMPTY, family: EMPTY, type, value: newPageId() }, EMPTY);
}

/** Even runs of about a page's size at most. A put stays with the markers of its version, and a branch has two entries. */
function cutIntoPages(cells: readonly KeyValue[], isBranch: boolean): KeyValue[][] {
  const totalBytes = sizeOfCells(cells);
  const targetBytes = totalBytes / Math.ceil(totalBytes / MAX_PAGE_BYTES);
  const pages: KeyValue[][] = [];
  let page: KeyValue[] = [];
  let bytes = 0;
  for (const cell of cells) {
    if (bytes >= targetBytes && (isBranch ? page.length > 1 : !areOfOneVersion(page.at(-1) as KeyValue, cell))) {
      page = [];
      bytes = 0;
    }
    if (page.length === 0) pages.push(page);
    page.push(cell);
    bytes += cell.byteLength;
  }
  return pages;
}

const areOfOneVersion = (a: KeyValue, b: KeyValue): boolean =>
  compareTimestamps(a, b) === 0 && compareQualifiers(a, b) === 0;
