import { EMPTY, longToBytes } from "../../model/bytes.ts";
import { ALL_TIME, CellType, type TimeRange } from "../../model/cell.ts";
import { badRequest } from "../../model/errors.ts";
import { compareInFamily, KeyValue } from "../../model/key-value.ts";
import { type Condition, type Mutation, readsFirst } from "../../model/mutation.ts";
import { WHOLE_ROW } from "../../model/query.ts";
import { type RowText, rowKey, rowText } from "../../storage/keys.ts";
import type { Key, RecordEditor } from "../../storage/record.ts";
import { ttlOf, ttlTags } from "../../storage/tags.ts";
import type { Families, Family } from "../families.ts";
import { compileComparator, holds } from "../filters/comparators.ts";
import { FamilyReader } from "../read/family-reader.ts";
import { readRowNow } from "../read/get.ts";
import { planFamily } from "../read/read-plan.ts";
import { FamilyWriter } from "./family-writer.ts";
import type { RegionClock } from "./region-clock.ts";
import { checkCellSize } from "./validate.ts";

/** One family of the row, as it is stored. */
interface Stored {
  readonly family: Family;
  readonly record: Buffer | undefined;
}

/** A mutation's cells for one family. */
interface Share {
  readonly writer: FamilyWriter;
  readonly given: KeyValue[];
  isServerTimed: boolean;
}

/** Applies a condition and mutations to one row within an edit. Each step sees those before it. */
export class RowChange {
  /** What the increments and appends answer with. */
  readonly results: KeyValue[] = [];
  /** The families of the row in which hidden or surplus puts are left to drop later. */
  readonly untidy: Key[] = [];
  /** A conditional put must not end up behind the cell that it checked, even one dated in the future. */
  private checkedTimestamp: bigint | undefined;

  constructor(
    private readonly edit: RecordEditor,
    private readonly families: Families,
    private readonly row: RowText,
    private nowMs: number,
    private readonly clock: Pick<RegionClock, "advance">,
  ) {}

  check(condition: Condition): boolean {
    const { timeRange } = condition;
    if ("filter" in condition) {
      const selection = { ...WHOLE_ROW, timeRange, filter: condition.filter, loadFamiliesOnDemand: false };
      return this.noteChecked(readRowNow(this.edit, this.families, this.row, selection, this.nowMs, 1)[0]);
    }
    const { comparator, op } = condition;
    const family = this.families.named(condition.family);
    const record = this.edit.get(rowKey(family.id, this.row));
    const [cell] = this.versions({ family, record }, condition.qualifier, timeRange, 1);
    this.noteChecked(cell);
    const expectsNothing =
      comparator.type === "NullComparator" || ("value" in comparator && comparator.value.length === 0);
    if (expectsNothing) return (cell === undefined || cell.valueStart === cell.valueEnd) !== (op === "NOT_EQUAL");
    return cell !== undefined && holds(op, compileComparator(comparator)(cell.block, cell.valueStart, cell.valueEnd));
  }

  apply(mutation: Mutation): void {
    const combines = readsFirst(mutation.kind);
    const takesRow = mutation.kind === "delete" && mutation.cells.length === 0;
    const shares = this.byFamily(takesRow ? this.familyMarkers(mutation) : mutation.cells);
    for (const share of shares) {
      share.isServerTimed =
        mutation.kind !== "delete" && (combines || share.given.some((cell) => cell.hasLatestTimestamp));
    }
    // A sweep that fails to make way takes about a millisecond itself, so the clock does not run away.
    if (!this.makeWay(shares)) {
      this.nowMs = this.clock.advance();
      this.makeWay(shares);
    }
    for (const { writer, given, isServerTimed } of shares) {
      const cells = combines ? this.combine(mutation, writer, given) : this.stampAll(mutation, writer, given);
      if (!writer.write(cells, this.nowMs, isServerTimed)) this.untidy.push(writer.key);
    }
  }

  private makeWay(shares: readonly Share[]): boolean {
    return shares.every(({ writer, isServerTimed }) => !isServerTimed || writer.makeWay(this.nowMs));
  }

  private noteChecked(cell: KeyValue | undefined): boolean {
    if (cell && cell.timestamp > BigInt(this.nowMs)) this.checkedTimestamp = cell.timestamp;
    return cell !== undefined;
  }

  private byFamily(cells: readonly KeyValue[]): Share[] {
    const shares: Share[] = [];
    let share: Share | undefined;
    for (const cell of cells) {
      if (share === undefined || cell.compareFamily(share.writer.family.name) !== 0) {
        const family = this.families.named(cell.family);
        share = shares.find(({ writer }) => writer.family === family);
        if (share === undefined) {
          share = {
            writer: new FamilyWriter(this.edit, rowKey(family.id, this.row), family),
            given: [],
            isServerTimed: false,
          };
          shares.push(share);
        }
      }
      share.given.push(cell);
    }
    return shares;
  }

  private familyMarkers({ row, timestamp }: Mutation): KeyValue[] {
    const marker = { row, qualifier: EMPTY, timestamp, type: CellType.DeleteFamily, value: EMPTY };
    return this.families.all.map((family) => KeyValue.of({ ...marker, family: family.name }));
  }

  private stampAll(mutation: Mutation, stored: Stored, cells: KeyValue[]): KeyValue[] {
    if (mutation.kind === "delete") return this.aimVersionMarkers(stored, cells).map((cell) => this.stamp(cell));
    const { checkedTimestamp } = this;
    const { ttlMs } = mutation;
    return cells.map((given) => {
      const cell = ttlMs === undefined || given.type !== CellType.Put ? given : given.with({}, ttlTags(ttlMs));
      const followsChecked = checkedTimestamp !== undefined && cell.hasLatestTimestamp;
      return followsChecked ? cell.with({ timestamp: checkedTimestamp }) : this.stamp(cell);
    });
  }

  private stamp(cell: KeyValue): KeyValue {
    if (cell.hasLatestTimestamp) cell.stamp(this.nowMs);
    return cell;
  }

  /** A delete of "the latest version" takes that version's timestamp; a second one in the same delete, the next's. */
  private aimVersionMarkers(stored: Stored, markers: KeyValue[]): KeyValue[] {
    const isUnaimed = (marker: KeyValue): boolean => marker.type === CellType.Delete && marker.hasLatestTimestamp;
    const columns = new Map<string, { count: number; oldestFirst?: bigint[] }>();
    for (const { qualifier } of markers.filter(isUnaimed)) {
      const column = rowText(qualifier);
      columns.set(column, { count: (columns.get(column)?.count ?? 0) + 1 });
    }
    return markers.map((marker) => {
      const column = isUnaimed(marker) && columns.get(rowText(marker.qualifier));
      if (!column) return marker;
      column.oldestFirst ??= this.versions(stored, marker.qualifier, ALL_TIME, column.count)
        .map((version) => version.timestamp)
        .reverse();
      const timestamp = column.oldestFirst.pop();
      return timestamp === undefined ? marker : marker.with({ timestamp });
    });
  }

  private combine(mutation: Mutation, stored: Stored, changes: KeyValue[]): KeyValue[] {
    const cells = changes.toSorted(compareInFamily).map((change) => {
      const [current] = this.versions(stored, change.qualifier, mutation.timeRange, 1);
      const value =
        mutation.kind === "increment" ? sum(current, change) : Buffer.concat([current?.value ?? EMPTY, change.value]);
      const timestamp = current ? this.timestampAfter(current) : this.stamp(change).timestamp;
      const cell = change.with({ value, timestamp }, ttlTags(mutation.ttlMs ?? (current && ttlOf(current))));
      checkCellSize(cell, this.families);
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
  private versions(
    { family, record }: Stored,
    qualifier: Buffer,
    timeRange: TimeRange,
    maxVersions: number,
  ): KeyValue[] {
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
