import { CellType } from "../../model/cell.ts";
import { compareQualifiers, type KeyValue } from "../../model/key-value.ts";
import { FOREVER, type Retention } from "../../model/schema.ts";
import { expiryCutoff, outlivedOwnTtl } from "./expiry.ts";
import { Hidden, isFamilyMarker, Markers } from "./markers.ts";
import { holdsMarker, type PageSummary } from "./page-summary.ts";
import { type RowTree, Sweep } from "./row-tree.ts";

/** How many small cells a sweep may look at in one go. A row that is a single record has fewer. */
const CELLS_PER_SWEEP = 4096;

/** Bounds the work of a sweep, which cannot let go of the thread. */
export class Allowance {
  isSpent = false;
  private left: number;

  constructor(extraCells = 0) {
    this.left = CELLS_PER_SWEEP + extraCells;
  }

  /** Whether the sweep may look at this cell. A large one counts as several. */
  covers(cell: KeyValue): boolean {
    this.isSpent = this.left <= 0;
    this.left -= 1 + (cell.byteLength >> 9);
    return !this.isSpent;
  }
}

export const verdict = (keep: boolean): Sweep => (keep ? Sweep.Keep : Sweep.Drop);

/** Judges a family's cells in order: which puts are hidden or surplus. Markers are all kept. */
export class Pruner {
  versions = 0;
  /** Those whose puts are to go. */
  readonly markers: Markers;
  private column: KeyValue | undefined;
  private readonly cutoff: bigint | undefined;

  constructor(
    private readonly tree: RowTree,
    readonly family: Retention,
    private readonly nowMs: number,
  ) {
    this.markers = new Markers(tree);
    this.cutoff = expiryCutoff(family, nowMs);
  }

  keeps(cell: KeyValue): boolean {
    this.enter(cell);
    if (cell.type !== CellType.Put) {
      if (this.purges(cell.timestamp)) this.markers.add(cell);
      return true;
    }
    const isHidden = this.markers.hides(cell) !== Hidden.No && this.purges(cell.timestamp);
    if (isHidden || (cell.hasTags && outlivedOwnTtl(cell, this.nowMs))) return false;
    return ++this.versions <= this.family.maxVersions;
  }

  /** Whether the puts that a marker of this time hides are to go, or else stay for reads of the past. */
  purges(timestamp: bigint): boolean {
    const keep = this.family.keepDeletedCells;
    return keep === "FALSE" || (keep === "TTL" && this.isExpired(timestamp));
  }

  isExpired(timestamp: bigint): boolean {
    return this.cutoff !== undefined && timestamp < this.cutoff;
  }

  /** Notes the family's markers, up to the newest one that covers all older cells. */
  readFamilyMarkers(allowance?: Allowance): void {
    if (this.family.keepDeletedCells === "TRUE") return;
    const judge = (cell: KeyValue): Sweep => {
      if (cell.qualifierEnd > cell.qualifierStart || this.markers.coverFamilyAt(cell.timestamp)) return Sweep.Stop;
      if (allowance?.covers(cell) === false) {
        this.markers.lookUpFamilyVersions({ newest: cell.timestamp, oldest: 0n });
        return Sweep.Stop;
      }
      if (isFamilyMarker(cell) && this.purges(cell.timestamp)) this.markers.add(cell);
      return Sweep.Keep;
    };
    const passes = (pages: PageSummary, entry: KeyValue): boolean => {
      if (entry.qualifierEnd > entry.qualifierStart || this.needsFamilyMarkerIn(pages)) return false;
      if (holdsMarker(pages, CellType.DeleteFamilyVersion)) this.markers.lookUpFamilyVersions(pages);
      return true;
    };
    this.tree.sweep(undefined, judge, { passes });
  }

  /** Passes over pages from which a write has nothing to drop. `deletesVersions` if it holds a family version marker. */
  passesUnchanged(pages: PageSummary, entry: KeyValue, deletesVersions: boolean): boolean {
    this.enter(entry);
    const { maxVersions } = this.family;
    const mayLosePuts =
      this.markers.coverColumnAt(pages.oldest) ||
      this.versions + pages.puts > maxVersions ||
      ((deletesVersions || maxVersions < FOREVER) && !this.canCount(pages));
    return !(pages.puts > 0 && mayLosePuts) && this.passes(pages, entry);
  }

  /** Passes over pages, whatever puts they hold, unless they have a marker that bears on later cells. */
  passes(pages: PageSummary, entry: KeyValue): boolean {
    this.enter(entry);
    const needsColumnMarker =
      holdsMarker(pages, CellType.DeleteColumn) &&
      this.purges(pages.oldest) &&
      !this.markers.coverColumnAt(pages.newest);
    if (needsColumnMarker || this.needsFamilyMarkerIn(pages)) return false;
    // To count too few leaves a surplus version, while to count too many would lose a live one.
    if (this.canCount(pages)) this.versions += pages.puts;
    this.markers.passOver(pages);
    return true;
  }

  private needsFamilyMarkerIn(pages: PageSummary): boolean {
    return (
      holdsMarker(pages, CellType.DeleteFamily) &&
      this.purges(pages.oldest) &&
      !this.markers.coverFamilyAt(pages.newest)
    );
  }

  /** Whether each of the puts is a version. Those that a family version marker hides may be still to go. */
  private canCount(pages: PageSummary): boolean {
    return (
      pages.firstExpiryMs >= this.nowMs && !(this.purges(pages.oldest) && this.markers.mayHideFamilyVersionIn(pages))
    );
  }

  private enter(cell: KeyValue): void {
    if (this.column !== undefined && compareQualifiers(cell, this.column) === 0) return;
    this.column = cell;
    this.versions = 0;
    this.markers.nextColumn();
  }
}
