import { EMPTY } from "../../model/bytes.ts";
import { compareInFamily, compareQualifiers, type KeyValue } from "../../model/key-value.ts";
import { pageKey } from "../../storage/keys.ts";
import {
  allocateRecord,
  type Key,
  keyOf,
  kindOf,
  RecordKind,
  type RecordSource,
  setStamp,
  stampOf,
} from "../../storage/record.ts";
import { decodePage, encodePage } from "../../storage/rows/page.ts";
import { findTag, TagType } from "../../storage/rows/tags.ts";

/** Includes `from` and excludes `to`. */
interface Bounds {
  readonly from?: KeyValue | undefined;
  readonly to?: KeyValue | undefined;
}

export function tombstone(key: Key): Buffer {
  const record = allocateRecord(RecordKind.Tombstone, key, 0);
  setStamp(record, 0);
  return record;
}

/** Whether a row's record leads to pages or large values. */
export const isWide = (root: Buffer): boolean =>
  kindOf(root) === RecordKind.Branch ||
  (kindOf(root) === RecordKind.Cells && decodePage(root).some((cell) => findTag(cell, TagType.LargeValue)));

/**
 * Makes a sound tree (storage/rows/page.ts) of a row whose pages may be missing, or older than those above them. It holds
 * one page of each level at a time.
 */
export class WideRowMender {
  hasLostCells = false;
  /** The ids of the pages and large values that the mended row uses. */
  readonly used = new Set<string>();
  /** What was lost just before the next cell: a page, or the value of this cell. */
  private hole: "page" | KeyValue | undefined;

  /** `keepsVersions` if a column may have older cells, which must not stand in for a lost one. */
  constructor(
    private readonly source: RecordSource,
    private readonly rootKey: Key,
    private readonly keepsVersions: boolean,
    private readonly put: (record: Buffer) => Promise<void>,
  ) {}

  /** Resolves to whether the page has anything left. */
  async mend(page: Buffer, bounds: Bounds = {}): Promise<boolean> {
    const cells = decodePage(page);
    const isBranch = kindOf(page) === RecordKind.Branch;
    const kept = isBranch ? await this.mendBranch(cells, bounds) : cells.filter((cell) => this.keeps(cell, bounds));
    if (kept.length === 0) {
      await this.put(tombstone(keyOf(page)));
    } else if (kept.length < cells.length || kept.some((cell, index) => cell !== cells[index])) {
      const mended = encodePage(kindOf(page), keyOf(page), kept);
      setStamp(mended, stampOf(page));
      await this.put(mended);
    }
    return kept.length > 0;
  }

  /** Summaries go, since they must be exact. Later writes make them again. */
  private async mendBranch(entries: readonly KeyValue[], { from, to }: Bounds): Promise<KeyValue[]> {
    // An older page still has the entries that have since moved to its neighbour.
    const own = entries.filter((entry, index) => index === 0 || to === undefined || compareInFamily(entry, to) < 0);
    const kept: KeyValue[] = [];
    for (const [index, entry] of own.entries()) {
      const child = this.source.get(pageKey(this.rootKey, entry.value));
      if (child === undefined) this.noteHole("page");
      else if (await this.mend(child, { from: index === 0 ? from : entry, to: own[index + 1] ?? to })) {
        this.used.add(entry.value.toString("latin1"));
        kept.push(entry.hasTags ? entry.with({}, EMPTY) : entry);
      }
    }
    return kept;
  }

  private keeps(cell: KeyValue, { from, to }: Bounds): boolean {
    if ((from && compareInFamily(cell, from) < 0) || (to && compareInFamily(cell, to) >= 0)) return false;
    if (this.hole === "page") this.hole = this.keepsVersions ? cell : undefined;
    if (this.hole && compareQualifiers(cell, this.hole) === 0) return false;
    this.hole = undefined;
    const id = findTag(cell, TagType.LargeValue);
    if (id && this.source.get(pageKey(this.rootKey, id)) === undefined) return this.noteHole(cell);
    if (id) this.used.add(id.toString("latin1"));
    return true;
  }

  private noteHole(hole: "page" | KeyValue): false {
    this.hole = hole;
    this.hasLostCells = true;
    return false;
  }
}
