import { CellType } from "../../model/cell.ts";
import { compareInFamily, compareQualifiers, type KeyValue } from "../../model/key-value.ts";
import type { Retention } from "../../model/schema.ts";
import { probe } from "./page.ts";
import type { PageJudge } from "./page-summary.ts";
import { Allowance, Pruner, verdict } from "./pruner.ts";
import { type RowTree, Sweep } from "./row-tree.ts";

// Passes through all of one family of one row, in steps of bounded work. The row may be written between two steps, so
// all that a step takes from the last is the key at which to go on. Each step leaves every answer as it was.

/** Does a step from a key or the start, and returns the key for the next, unless it has reached the end. */
export type Pass = (tree: RowTree, from: KeyValue | undefined) => KeyValue | undefined;

/** The oldest put that has been seen in a region's family. */
export interface EarliestPut {
  timestamp: bigint;
}

/** What a major compaction must know of a family, besides its schema, to drop its markers. */
export interface MarkerRule {
  readonly earliestPut: bigint;
  readonly markerLifeMs: number;
}

/** By family id. */
export type MarkerRules = ReadonlyMap<number, MarkerRule>;

function sweepSome(
  tree: RowTree,
  start: KeyValue | undefined,
  from: KeyValue | undefined,
  keeps: (cell: KeyValue) => boolean,
  pages?: PageJudge,
): KeyValue | undefined {
  const allowance = new Allowance();
  let next: KeyValue | undefined;
  const judge = (cell: KeyValue): Sweep => {
    if ((from && compareInFamily(cell, from) < 0) || allowance.covers(cell)) return verdict(keeps(cell));
    next = probe(cell.qualifier, cell.timestamp, cell.type);
    return Sweep.Stop;
  };
  tree.sweep(start, judge, pages);
  return next;
}

export const findEarliestPut =
  (earliest: EarliestPut): Pass =>
  (tree, from) =>
    sweepSome(tree, from, from, (cell) => {
      if (cell.type === CellType.Put && cell.timestamp < earliest.timestamp) earliest.timestamp = cell.timestamp;
      return true;
    });

/** Drops hidden and surplus puts, and if `dropsExpired` those that have outlived the family's TTL. */
export const dropPuts =
  (family: Retention, nowMs: number, dropsExpired: boolean): Pass =>
  (tree, from) => {
    const pruner = new Pruner(tree, family, nowMs);
    const keeps = (cell: KeyValue): boolean =>
      pruner.keeps(cell) &&
      !(
        dropsExpired &&
        cell.type === CellType.Put &&
        pruner.isExpired(cell.timestamp) &&
        pruner.versions > family.minVersions
      );
    if (from === undefined) return sweepSome(tree, undefined, undefined, keeps);
    // The markers and versions before `from` are found again. Earlier steps have summed up the pages that they lie in.
    if (from.qualifierEnd > from.qualifierStart) pruner.readFamilyMarkers();
    return sweepSome(tree, probe(from.qualifier), from, keeps, {
      passes: (pages, entry) =>
        compareQualifiers(entry, from) === 0 && pages.oldest > from.timestamp && pruner.passes(pages, entry),
    });
  };

/**
 * Drops the markers that have done their work, so only once `dropPuts` has been through the row with the same time.
 * Where deleted cells are kept, those are the markers older than every put in the region's family.
 */
export const dropMarkers =
  (family: Retention & { readonly markerLifeMs: number }, nowMs: number, earliest: EarliestPut): Pass =>
  (tree, from) => {
    const pruner = new Pruner(tree, family, nowMs);
    return sweepSome(tree, from, from, (cell) => {
      if (cell.type === CellType.Put) return true;
      const { timestamp } = cell;
      if (family.markerLifeMs > 0 && timestamp >= nowMs - family.markerLifeMs) return true;
      const isSpent = timestamp < earliest.timestamp || (family.minVersions === 0 && pruner.isExpired(timestamp));
      return !pruner.purges(timestamp) && !isSpent;
    });
  };
