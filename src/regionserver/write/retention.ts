import { CellType } from "../../model/cell.ts";
import { compareQualifiers, type KeyValue } from "../../model/key-value.ts";
import { FOREVER } from "../../model/schema.ts";
import { isFamilyMarker, isSweepingMarker } from "../../storage/rows/markers.ts";
import { probe } from "../../storage/rows/page.ts";
import type { PageSummary } from "../../storage/rows/page-summary.ts";
import { Allowance, Pruner, verdict } from "../../storage/rows/pruner.ts";
import { type RowTree, Sweep } from "../../storage/rows/row-tree.ts";
import type { Family } from "../families.ts";

// Which cells a family keeps. Surplus versions and hidden puts go when their row is written, so no answer depends on
// when a flush or a compaction runs. A write that hides more than it may drop leaves the rest to row-compaction.ts,
// and reads take them as gone meanwhile. Markers and expired cells stay until a major compaction.

/**
 * Drops what the cells just inserted, which are sorted, have made surplus or hidden; or those cells, if they are.
 * Returns false if it has left some for later.
 */
export function pruneAfterWrite(tree: RowTree, family: Family, written: readonly KeyValue[], nowMs: number): boolean {
  const pruner = new Pruner(tree, family, nowMs);
  const sweepsRow = written.some((cell) => isFamilyMarker(cell) && pruner.purges(cell.timestamp));
  if (sweepsRow && pruneRow(tree, new Pruner(tree, family, nowMs), written)) return true;

  const forMarkers = new Allowance();
  pruner.readFamilyMarkers(forMarkers);
  const forHidden = new Allowance(2 * written.length);
  let isWhole = !sweepsRow && !forMarkers.isSpent;
  for (let first = 0, end = 1; first < written.length; first = end++) {
    while (end < written.length && compareQualifiers(written[first] as KeyValue, written[end] as KeyValue) === 0) end++;
    if (!pruneColumn(tree, pruner, written.slice(first, end), forHidden)) isWhole = false;
  }
  return isWhole;
}

function pruneRow(tree: RowTree, pruner: Pruner, written: readonly KeyValue[]): boolean {
  const allowance = new Allowance(written.length);
  const deletesVersions = written.some((cell) => cell.type === CellType.DeleteFamilyVersion);
  return tree.sweep(undefined, (cell) => (allowance.covers(cell) ? verdict(pruner.keeps(cell)) : Sweep.Stop), {
    passes: (pages, entry) => pruner.passesUnchanged(pages, entry, deletesVersions),
  });
}

/** Walks the column only as far as the write can have had an effect. The write's columns share `forHidden`. */
function pruneColumn(tree: RowTree, pruner: Pruner, written: readonly KeyValue[], forHidden: Allowance): boolean {
  const oldest = written.at(-1) as KeyValue;
  const { timestamp } = oldest;
  const { family, markers } = pruner;
  const dropsHidden = family.keepDeletedCells === "FALSE";
  const reachesOlder =
    written.some((cell) => cell.type === CellType.DeleteColumn && pruner.purges(cell.timestamp)) ||
    (family.maxVersions < FOREVER && written.some((cell) => cell.type === CellType.Put));
  const allowance = new Allowance(2 * written.length);
  let isWhole = true;
  const judge = (cell: KeyValue): Sweep => {
    if (compareQualifiers(cell, oldest) !== 0) return Sweep.Stop;
    // An earlier marker of this kind has already seen to every put behind it.
    const isSettled = !reachesOlder || (dropsHidden && isSweepingMarker(cell));
    if (isSettled && cell.timestamp < timestamp) return Sweep.Stop;
    const keeps = pruner.keeps(cell);
    isWhole = (!keeps && markers.coverColumnAt(cell.timestamp) ? forHidden : allowance).covers(cell);
    return isWhole ? verdict(keeps) : Sweep.Stop;
  };
  const passes = (pages: PageSummary, entry: KeyValue): boolean =>
    compareQualifiers(entry, oldest) === 0 &&
    (reachesOlder || pages.newest >= timestamp) &&
    pruner.passesUnchanged(pages, entry, false);
  tree.sweep(probe(oldest.qualifier), judge, { passes });
  if (!isWhole) for (const cell of written) if (pruner.purges(cell.timestamp)) dropDeletedVersion(tree, cell);
  return isWhole;
}

/** A put does not outlast its version marker even for a while, since a page's summary would count it as a version. */
function dropDeletedVersion(tree: RowTree, { qualifier, timestamp }: KeyValue): void {
  const marker = probe(qualifier, timestamp, CellType.Delete);
  if (!tree.contains(marker)) return;
  tree.sweep(marker, (cell) =>
    compareQualifiers(cell, marker) === 0 && cell.timestamp === timestamp
      ? verdict(cell.type !== CellType.Put)
      : Sweep.Stop,
  );
}
