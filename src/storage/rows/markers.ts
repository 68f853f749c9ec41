import { EMPTY } from "../../model/bytes.ts";
import { CellType } from "../../model/cell.ts";
import type { KeyValue } from "../../model/key-value.ts";
import { probe } from "./page.ts";
import { holdsMarker, type PageSummary } from "./page-summary.ts";

export enum Hidden {
  No,
  ThisVersion,
  /** The column's older versions are hidden as well. */
  FromHereOn,
}

/** One family of one row, in which a marker can be looked up by its key. */
interface StoredCells {
  contains(key: KeyValue): boolean;
}

interface Times {
  readonly newest: bigint;
  readonly oldest: bigint;
}

const overlap = (a: Times | undefined, b: Times): boolean =>
  a !== undefined && a.oldest <= b.newest && b.oldest <= a.newest;

const joined = (a: Times | undefined, b: Times): Times => ({
  newest: a && a.newest > b.newest ? a.newest : b.newest,
  oldest: a && a.oldest < b.oldest ? a.oldest : b.oldest,
});

/**
 * The delete markers met so far in a walk through one family of one row. Markers sort before the puts that they hide,
 * and a family's, which have an empty qualifier, before all other columns.
 */
export class Markers {
  isEmpty = true;
  private familyUpTo = -1n;
  private familyVersions: Set<bigint> | undefined;
  /** Where family version markers lie: all of them, and those that the walk has not read. */
  private familyVersionTimes: Times | undefined;
  private unreadTimes: Times | undefined;
  private columnUpTo = -1n;
  private version = -1n;
  /** The oldest time in unread pages with version markers. Only a marker of that time can hide a put after them. */
  private unreadVersion = -1n;

  constructor(private readonly stored: StoredCells) {}

  /** Call it when the walk enters another column. */
  nextColumn(): void {
    if (this.isEmpty) return;
    this.columnUpTo = -1n;
    this.version = -1n;
    this.unreadVersion = -1n;
  }

  add(marker: KeyValue): void {
    const { timestamp } = marker;
    this.isEmpty = false;
    switch (marker.type) {
      case CellType.DeleteFamily:
        if (timestamp > this.familyUpTo) this.familyUpTo = timestamp;
        break;
      case CellType.DeleteFamilyVersion:
        this.familyVersions ??= new Set();
        this.familyVersions.add(timestamp);
        this.familyVersionTimes = joined(this.familyVersionTimes, { newest: timestamp, oldest: timestamp });
        break;
      case CellType.DeleteColumn:
        if (timestamp > this.columnUpTo) this.columnUpTo = timestamp;
        break;
      default:
        this.version = timestamp;
    }
  }

  /** Notes pages that the walk leaves unread. Their markers of single versions are looked up when they matter. */
  passOver(pages: PageSummary): void {
    this.isEmpty = false;
    if (holdsMarker(pages, CellType.Delete)) this.unreadVersion = pages.oldest;
    if (holdsMarker(pages, CellType.DeleteFamilyVersion)) this.lookUpFamilyVersions(pages);
  }

  lookUpFamilyVersions(times: Times): void {
    this.isEmpty = false;
    this.unreadTimes = joined(this.unreadTimes, times);
    this.familyVersionTimes = joined(this.familyVersionTimes, times);
  }

  hides(cell: KeyValue): Hidden {
    if (this.isEmpty) return Hidden.No;
    const { timestamp } = cell;
    if (this.coverColumnAt(timestamp)) return Hidden.FromHereOn;
    const isHidden =
      timestamp === this.version ||
      this.familyVersions?.has(timestamp) ||
      (timestamp === this.unreadVersion && this.stored.contains(probe(cell.qualifier, timestamp, CellType.Delete))) ||
      (overlap(this.unreadTimes, { newest: timestamp, oldest: timestamp }) &&
        this.stored.contains(probe(EMPTY, timestamp, CellType.DeleteFamilyVersion)));
    return isHidden ? Hidden.ThisVersion : Hidden.No;
  }

  coverFamilyAt(timestamp: bigint): boolean {
    return timestamp <= this.familyUpTo;
  }

  coverColumnAt(timestamp: bigint): boolean {
    return timestamp <= this.familyUpTo || timestamp <= this.columnUpTo;
  }

  mayHideFamilyVersionIn(times: Times): boolean {
    return overlap(this.familyVersionTimes, times);
  }
}

export const isFamilyMarker = (cell: KeyValue): boolean =>
  cell.type === CellType.DeleteFamily || cell.type === CellType.DeleteFamilyVersion;

/** Whether it hides every older version too. */
export const isSweepingMarker = (cell: KeyValue): boolean =>
  cell.type === CellType.DeleteFamily || cell.type === CellType.DeleteColumn;
