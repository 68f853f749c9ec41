import { EMPTY, longToBytes } from "../../model/bytes.ts";
import { ALL_TIME, CellType, type TimeRange } from "../../model/cell.ts";
import { badRequest } from "../../model/errors.ts";
import { compareInFamily, KeyValue } from "../../model/key-value.ts";
import { type Condition, type Mutation, readsFirst } from "../../model/mutation.ts";
import { WHOLE_ROW } from "../../model/query.ts";
import { type RowText, rowKey, rowText } from "../../storage/keys.ts";
import type { RecordEditor } from "../../storage/record.ts";
import { ttlOf, ttlTags } from "../../storage/tags.ts";
import type { Families, Family } from "../families.ts";
import { compileComparator, holds } from "../filters/comparators.ts";
import { FamilyReader } from "../read/family-reader.ts";
import { readRowNow } from "../read/get.ts";
import { planFamily } from "../read/read-plan.ts";
import { writeFamily } from "./family-writer.ts";
import { checkCellSize } from "./validate.ts";

/** Applies a condition and mutations to one row within an edit. Each step sees those before it. */
export class RowChange {
  /** What the increments and appends answer with. */
  readonly results: KeyValue[] = [];
  /** A conditional put must not end up behind the cell that it checked, even one dated in the future. */
  private checkedTimestamp: bigint | undefined;

  constructor(
    private readonly edit: RecordEditor,
    private readonly families: Families,
    private readonly row: RowText,
    private readonly nowMs: number,
  ) {}

  check(condition: Condition): boolean {
    const { timeRange } = condition;
    if ("filter" in condition) {
      const selection = { ...WHOLE_ROW, timeRange, filter: condition.filter, loadFamiliesOnDemand: false };
      return this.noteChecked(readRowNow(this.edit, this.families, this.row, selection, this.nowMs, 1)[0]);
    }
    const { comparator, op } = condition;
    const [cell] = this.versions(this.families.named(condition.family), condition.qualifier, timeRange, 1);
    this.noteChecked(cell);
    const expectsNothing =
      comparator.type === "NullComparator" || ("value" in comparator && comparator.value.length === 0);
    if (expectsNothing) return (cell === undefined || cell.valueStart === cell.valueEnd) !== (op === "NOT_EQUAL");
    return cell !== undefined && holds(op, compileComparator(comparator)(cell.block, cell.valueStart, cell.valueEnd));
  }

  apply(mutation: Mutation): void {
    const combines = readsFirst(mutation.kind);
    const takesRow = mutation.kind === "delete" && mutation.cells.length === 0;
    for (const [family, given] of this.byFamily(takesRow ? this.familyMarkers(mutation) : mutation.cells)) {
      const isServerTimed = mutation.kind !== "delete" && (combines || given.some((cell) => cell.hasLatestTimestamp));
      const cells = combines ? this.combine(mutation, family, given) : this.stampAll(mutation, family, given);
      writeFamily(this.edit, rowKey(family.id, this.row), family, cells, this.nowMs, isServerTimed);
    }
  }

  private noteChecked(cell: KeyValue | undefined): boolean {
    if (cell && cell.timestamp > BigInt(this.nowMs)) this.checkedTimestamp = cell.timestamp;
    return cell !== undefined;
  }

  private byFamily(cells: readonly KeyValue[]): Map<Family, KeyValue[]> {
    const groups = new Map<Family, KeyValue[]>();
    let family: Family | undefined;
    let group: KeyValue[] = [];
    for (const cell of cells) {
      if (family === undefined || cell.compareFamily(family.name) !== 0) {
        family = this.families.named(cell.family);
        group = groups.get(family) ?? [];
        groups.set(family, group);
      }
      group.push(cell);
    }
    return groups;
  }

  private familyMarkers({ row, timestamp }: Mutation): KeyValue[] {
    const marker = { row, qualifier: EMPTY, timestamp, type: CellType.DeleteFamily, value: EMPTY };
    return this.families.all.map((family) => KeyValue.of({ ...marker, family: family.name }));
  }

  private stampAll(mutation: Mutation, family: Family, cells: KeyValue[]): KeyValue[] {
    if (mutation.kind === "delete") return this.aimVersionMarkers(family, cells).map((cell) => this.stamp(cell));
    const { checkedTimestamp } = this;
    const { ttlMs } = mutation;
    return cells.map((given) => {
      const cell = ttlMs === undefined ? given : given.with({}, ttlTags(ttlMs));
      const followsChecked = checkedTimestamp !== undefined && cell.hasLatestTimestamp;
      return followsChecked ? cell.with({ timestamp: checkedTimestamp }) : this.stamp(cell);
    });
  }

  private stamp(cell: KeyValue): KeyValue {
    if (cell.hasLatestTimestamp) cell.stamp(this.nowMs);
    return cell;
  }

  /** A delete of "the latest version" takes that version's timestamp; a second one in the same delete, the next's. */
  private aimVersionMarkers(family: Family, markers: KeyValue[]): KeyValue[] {
    const counts = new Map<string, number>();
    return markers.map((marker) => {
      if (marker.type !== CellType.Delete || !marker.hasLatestTimestamp) return marker;
      const column = rowText(marker.qualifier);
      const count = (counts.get(column) ?? 0) + 1;
      counts.set(column, count);
      const version = this.versions(family, marker.qualifier, ALL_TIME, count)[count - 1];
      return version ? marker.with({ timestamp: version.timestamp }) : marker;
    });
  }

  private combine(mutation: Mutation, family: Family, changes: KeyValue[]): KeyValue[] {
    const cells = changes.toSorted(compareInFamily).map((change) => {
      const [current] = this.versions(family, change.qualifier, mutation.timeRange, 1);
      const value =
        mutation.kind === "increment" ? sum(current, change) : Buffer.concat([current?.value ?? EMPTY, change.value]);
      const timestamp = current ? this.timestampAfter(current) : this.stamp(change).timestamp;
      const cell = change.with({ value, timestamp }, ttlTags(mutation.ttlMs ?? (current && ttlOf(current))));
      checkCellSize(cell);
      return cell;
    });
    if (mutation.returnResults) for (const cell of cells) this.results.push(cell);
    return cells;
  }

  /**
   * HBase steps past a cell of the present millisecond too. A busy counter's timestamps then run ahead of the clock,
   * where the next put or delete no longer reaches them, so we replace such a cell instead.
   */
  private timestampAfter(current: KeyValue): bigint {
    const now = BigInt(this.nowMs);
    return current.timestamp > now ? current.timestamp + 1n : now;
  }

  /** A column's newest visible versions, with their tags. */
  private versions(family: Family, qualifier: Buffer, timeRange: TimeRange, maxVersions: number): KeyValue[] {
    const record = this.edit.get(rowKey(family.id, this.row));
    if (record === undefined) return [];
    const plan = planFamily(family, [qualifier], { ...WHOLE_ROW, timeRange, maxVersions }, this.nowMs);
    const reader = new FamilyReader(plan, this.edit, record, undefined);
    const cells: KeyValue[] = [];
    while (!reader.isDone && cells.length < maxVersions) {
      const cell = reader.step();
      if (cell) cells.push(cell);
    }
    return cells;
  }
}

function sum(current: KeyValue | undefined, amount: KeyValue): Buffer {
  return longToBytes((current ? longIn(current) : 0n) + longIn(amount));
}

function longIn(cell: KeyValue): bigint {
  const width = cell.valueEnd - cell.valueStart;
  if (width !== 8) throw badRequest(`Field is not a long, it's ${width} bytes wide`);
  return cell.block.readBigInt64BE(cell.valueStart);
}
