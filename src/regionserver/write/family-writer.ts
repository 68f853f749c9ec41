import { EMPTY } from "../../model/bytes.ts";
import { CellType } from "../../model/cell.ts";
import { compareInFamily, compareQualifiers, compareTimestamps, type KeyValue } from "../../model/key-value.ts";
import { type Key, kindOf, type RecordEditor, RecordKind } from "../../storage/record.ts";
import { isSweepingMarker } from "../../storage/rows/markers.ts";
import {
  arePlain,
  decodePage,
  encodePage,
  MAX_INLINE_VALUE_BYTES,
  MAX_ROOT_BYTES,
  probe,
  sizeOfCells,
} from "../../storage/rows/page.ts";
import { Allowance, verdict } from "../../storage/rows/pruner.ts";
import { RowTree, Sweep } from "../../storage/rows/row-tree.ts";
import type { Family } from "../families.ts";
import { pruneAfterWrite } from "./retention.ts";

const FAMILY_MARKERS: readonly CellType[] = [CellType.DeleteFamily, CellType.DeleteFamilyVersion];
const COLUMN_MARKERS: readonly CellType[] = [CellType.DeleteColumn, CellType.Delete];

/**
 * Merges one mutation's cells into one family of a row.
 *
 * A marker hides the puts of its own millisecond, also those sent after it. To let such a put take effect, the marker
 * first finishes its work, by dropping the puts of that millisecond which it hides, and then moves one millisecond back.
 * Moving the put forward instead would send a busy row's timestamps ever further ahead of the clock.
 */
export class FamilyWriter {
  /** As it was before the write. */
  readonly record: Buffer | undefined;
  private openedTree: RowTree | undefined;

  constructor(
    private readonly edit: RecordEditor,
    readonly key: Key,
    readonly family: Family,
  ) {
    this.record = edit.get(key);
  }

  /** Moves the family's markers out of the way of a put at `nowMs`. False if the row is too wide for that. */
  makeWay(nowMs: number): boolean {
    if (this.record === undefined || kindOf(this.record) === RecordKind.PlainCells) return true;
    const { tree } = this;
    if (!tree.hasEmptyColumn()) return true;
    const now = BigInt(nowMs);
    if (!FAMILY_MARKERS.some((type) => tree.contains(probe(EMPTY, now, type)))) return true;
    const allowance = new Allowance();
    const isWhole = tree.sweep(
      undefined,
      (cell) => (allowance.covers(cell) ? verdict(cell.type !== CellType.Put || cell.timestamp !== now) : Sweep.Stop),
      { passes: ({ puts, newest, oldest }) => puts === 0 || newest < now || oldest > now },
    );
    if (isWhole) stepMarkersBack(tree, EMPTY, now, FAMILY_MARKERS);
    return isWhole;
  }

  /** `isServerTimed` if any put among the cells takes `nowMs`. Returns false if it has left cells to drop later. */
  write(cells: KeyValue[], nowMs: number, isServerTimed: boolean): boolean {
    const plain = mergePlain(this.record, this.family, cells);
    if (plain) {
      this.edit.put(this.key, encodePage(RecordKind.PlainCells, this.key, plain));
      return true;
    }
    const { tree } = this;
    // The sort is stable, so of two cells with one key the later is inserted last and wins.
    cells.sort(compareInFamily);
    const arePuts = cells.every((cell) => cell.type === CellType.Put && !cell.hasTags) && !tree.hasEmptyColumn();
    const rest = arePuts ? cells.filter((cell) => !tree.putVersion(cell, this.family.maxVersions)) : cells;
    if (isServerTimed && this.record && kindOf(this.record) !== RecordKind.PlainCells) {
      const now = BigInt(nowMs);
      for (const cell of rest) if (cell.timestamp === now) stepMarkersBack(tree, cell.qualifier, now, COLUMN_MARKERS);
    }
    for (const cell of rest) tree.insert(cell);
    const isWhole = rest.length === 0 || pruneAfterWrite(tree, this.family, rest, nowMs);
    tree.save();
    return isWhole;
  }

  /** Whether it has taken the way on which the work can be much more than the cells given. */
  get hasUsedTree(): boolean {
    return this.openedTree !== undefined;
  }

  private get tree(): RowTree {
    this.openedTree ??= new RowTree(this.edit, this.key, this.record);
    return this.openedTree;
  }
}

/** The fast path: small puts into a row that has, and will have, one version of each column and nothing else. */
function mergePlain(record: Buffer | undefined, family: Family, cells: KeyValue[]): KeyValue[] | undefined {
  if (record && kindOf(record) !== RecordKind.PlainCells) return undefined;
  if (!arePlain(cells) && !arePlain(cells.sort(compareInFamily))) return undefined;
  if (cells.some((cell) => cell.byteLength > MAX_INLINE_VALUE_BYTES)) return undefined;
  let merged = cells;
  if (record) {
    merged = [];
    let next = 0;
    for (const old of decodePage(record)) {
      while (next < cells.length && compareQualifiers(cells[next] as KeyValue, old) < 0)
        merged.push(cells[next++] as KeyValue);
      const cell = cells[next];
      if (cell === undefined || compareQualifiers(cell, old) > 0) {
        merged.push(old);
        continue;
      }
      if (family.maxVersions > 1) return undefined;
      merged.push(compareTimestamps(cell, old) >= 0 ? cell : old);
      next++;
    }
    while (next < cells.length) merged.push(cells[next++] as KeyValue);
  }
  return sizeOfCells(merged) <= MAX_ROOT_BYTES ? merged : undefined;
}

function stepMarkersBack(tree: RowTree, qualifier: Buffer, now: bigint, types: readonly CellType[]): void {
  const markers: KeyValue[] = [];
  tree.sweep(probe(qualifier, now), (cell) => {
    if (cell.compareQualifier(qualifier) !== 0 || cell.timestamp !== now) return Sweep.Stop;
    if (types.includes(cell.type)) markers.push(cell);
    return types.includes(cell.type) || (markers.length > 0 && cell.type === CellType.Put) ? Sweep.Drop : Sweep.Keep;
  });
  for (const marker of markers.filter(isSweepingMarker)) tree.insert(marker.with({ timestamp: now - 1n }));
}
