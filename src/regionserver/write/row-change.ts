import { EMPTY, longToBytes } from "../../model/bytes.ts";
import { ALL_TIME, CellType, type TimeRange } from "../../model/cell.ts";
import { badRequest } from "../../model/errors.ts";
import { compareInFamily, KeyValue } from "../../model/key-value.ts";
import { MAX_REQUEST_BYTES } from "../../model/limits.ts";
import { type Condition, type Mutation, readsFirst } from "../../model/mutation.ts";
import { WHOLE_ROW } from "../../model/query.ts";
import { type Slice, type Steps, UNKNOWN_WORK, workOfBytes } from "../../model/slices.ts";
import type { Clock } from "../../storage/clock.ts";
import { type RowText, rowKey, rowText } from "../../storage/keys.ts";
import type { Key, RecordEditor } from "../../storage/record.ts";
import { ttlOf, ttlTags } from "../../storage/rows/tags.ts";
import type { Families, Family } from "../families.ts";
import { holds } from "../filters/comparators.ts";
import { ComparisonCompiler } from "../filters/comparison-compiler.ts";
import { Suspension } from "../filters/running-filter.ts";
import { FamilyReader } from "../read/family-reader.ts";
import { readRow } from "../read/get.ts";
import { planFamily } from "../read/read-plan.ts";
import { FamilyWriter } from "./family-writer.ts";
import { piecesOf } from "./pieces.ts";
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

/** Cells that are ready to be merged into the row. */
interface Ready {
  readonly family: Family;
  readonly cells: KeyValue[];
  readonly nowMs: number;
  readonly isServerTimed: boolean;
}

/** Applies a condition and mutations to one row within an edit. Each step sees those before it. */
export class RowChange {
  /** What the increments and appends answer with. */
  readonly results: KeyValue[] = [];
  /** The families of the row in which hidden or surplus puts are left to drop later. */
  readonly untidy: Key[] = [];
  /** A conditional put must not end up behind the cell that it checked, even one dated in the future. */
  private checkedTimestamp: bigint | undefined;
  private combinedBytes = 0;

  constructor(
    private readonly edit: RecordEditor,
    private readonly families: Families,
    private readonly row: RowText,
    private nowMs: number,
    private readonly clock: Pick<Clock, "advance">,
    private readonly slice: Slice,
  ) {}

  *check(condition: Condition): Steps<boolean> {
    const { timeRange } = condition;
    const { slice } = this;
    if ("filter" in condition) {
      const selection = { ...WHOLE_ROW, timeRange, filter: condition.filter, loadFamiliesOnDemand: false };
      const cells = yield* readRow(this.edit, this.families, this.row, selection, this.nowMs, slice, 1);
      return this.noteChecked(cells.cells()[0]);
    }
    const { comparator, op } = condition;
    const family = this.families.named(condition.family);
    const record = this.edit.get(rowKey(family.id, this.row));
    const [cell] = yield* this.versions({ family, record }, condition.qualifier, timeRange, 1);
    this.noteChecked(cell);
    const expectsNothing =
      comparator.type === "NullComparator" || ("value" in comparator && comparator.value.length === 0);
    if (expectsNothing) return (cell === undefined || cell.valueStart === cell.valueEnd) !== (op === "NOT_EQUAL");
    if (cell === undefined) return false;
    const compiler = new ComparisonCompiler(slice);
    const compare = compiler.comparator(comparator);
    yield* compiler.finish();
    for (;;) {
      try {
        return holds(op, compare(cell.block, cell.valueStart, cell.valueEnd));
      } catch (error) {
        if (!(error instanceof Suspension)) throw error;
        yield error.until;
      }
    }
  }

  /** The fast path of `apply`. */
  applySmallPut(mutation: Mutation): void {
    for (const { writer, given, isServerTimed } of this.sharesOf(mutation, mutation.cells)) {
      this.write(writer, this.stampAll(mutation, given), this.nowMs, isServerTimed);
    }
  }

  /** All that a mutation reads, it reads before it writes any of its cells. */
  *apply(mutation: Mutation): Steps<void> {
    const takesRow = mutation.kind === "delete" && mutation.cells.length === 0;
    const aimed = new Map<string, number>();
    const ready: Ready[] = [];
    /** A writer can be used once, and only while its family is unchanged. */
    const unused = new Map<Family, FamilyWriter>();
    for (const piece of piecesOf(takesRow ? this.familyMarkers(mutation) : mutation.cells)) {
      if (ready.length > 0 && this.slice.isOver) yield;
      for (const { writer, given, isServerTimed } of this.sharesOf(mutation, piece)) {
        let cells = given;
        if (mutation.kind === "delete") cells = yield* this.aimVersionMarkers(writer, given, aimed);
        cells = readsFirst(mutation.kind)
          ? yield* this.combine(mutation, writer, given)
          : this.stampAll(mutation, cells);
        ready.push({ family: writer.family, cells, nowMs: this.nowMs, isServerTimed });
        if (!unused.has(writer.family)) unused.set(writer.family, writer);
      }
    }
    for (const { family, cells, nowMs, isServerTimed } of ready) {
      for (const piece of piecesOf(cells)) {
        if (piece[0] !== ready[0]?.cells[0] && this.slice.isOverAfter(0)) yield;
        let writer = unused.get(family);
        unused.delete(family);
        if (writer === undefined) {
          writer = new FamilyWriter(this.edit, rowKey(family.id, this.row), family);
          if (isServerTimed) writer.makeWay(nowMs);
        }
        this.write(writer, piece, nowMs, isServerTimed);
      }
    }
  }

  private write(writer: FamilyWriter, cells: KeyValue[], nowMs: number, isServerTimed: boolean): void {
    if (!writer.write(cells, nowMs, isServerTimed)) this.untidy.push(writer.key);
    this.slice.spend(writer.hasUsedTree ? UNKNOWN_WORK : cells.length + workOfBytes(writer.record?.length ?? 0));
  }

  private sharesOf({ kind }: Mutation, cells: readonly KeyValue[]): Share[] {
    const shares = this.byFamily(cells);
    for (const share of shares) {
      share.isServerTimed =
        kind !== "delete" && (readsFirst(kind) || share.given.some((cell) => cell.hasLatestTimestamp));
    }
    // A sweep that fails to make way takes about a millisecond itself, so the clock does not run away.
    if (!this.makeWay(shares)) {
      this.nowMs = this.clock.advance();
      this.makeWay(shares);
    }
    return shares;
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
        const family = this.families.of(cell);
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

  private stampAll(mutation: Mutation, cells: KeyValue[]): KeyValue[] {
    if (mutation.kind === "delete") return cells.map((cell) => this.stamp(cell));
    const { checkedTimestamp } = this;
    const { ttlMs } = mutation;
    if (ttlMs === undefined && checkedTimestamp === undefined) {
      for (const cell of cells) this.stamp(cell);
      return cells;
    }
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

  /**
   * A delete of "the latest version" takes that version's timestamp; a second one in the same delete, the next's.
   * `aimed` counts them for each column.
   */
  private *aimVersionMarkers(writer: FamilyWriter, markers: KeyValue[], aimed: Map<string, number>): Steps<KeyValue[]> {
    const columns = new Map<string, number[]>();
    for (const [index, marker] of markers.entries()) {
      if (marker.type !== CellType.Delete || !marker.hasLatestTimestamp) continue;
      const column = rowKey(writer.family.id, rowText(marker.qualifier));
      if (!columns.get(column)?.push(index)) columns.set(column, [index]);
    }
    for (const [column, indexes] of columns) {
      const earlier = aimed.get(column) ?? 0;
      aimed.set(column, earlier + indexes.length);
      const { qualifier } = markers[indexes[0] as number] as KeyValue;
      const versions = yield* this.versions(writer, qualifier, ALL_TIME, indexes.length, earlier);
      for (const [rank, { timestamp }] of versions.entries()) {
        const index = indexes[rank] as number;
        markers[index] = (markers[index] as KeyValue).with({ timestamp });
      }
    }
    return markers;
  }

  private *combine(mutation: Mutation, stored: Stored, changes: KeyValue[]): Steps<KeyValue[]> {
    const cells: KeyValue[] = [];
    for (const change of changes.toSorted(compareInFamily)) {
      const [current] = yield* this.versions(stored, change.qualifier, mutation.timeRange, 1);
      const value =
        mutation.kind === "increment" ? sum(current, change) : Buffer.concat([current?.value ?? EMPTY, change.value]);
      const timestamp = current ? this.timestampAfter(current) : this.stamp(change).timestamp;
      const cell = change.with({ value, timestamp }, ttlTags(mutation.ttlMs ?? (current && ttlOf(current))));
      checkCellSize(cell, this.families);
      this.combinedBytes += cell.byteLength;
      if (this.combinedBytes > MAX_REQUEST_BYTES) {
        throw badRequest(
          `the cells that an append makes are over the limit of ${MAX_REQUEST_BYTES} bytes; append to fewer at a time`,
        );
      }
      cells.push(cell);
      if (mutation.returnResults) this.results.push(cell);
    }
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

  /** Up to `count` of a column's visible versions, with their tags, after the `offset` newest. */
  private *versions(
    { family, record }: Stored,
    qualifier: Buffer,
    timeRange: TimeRange,
    count: number,
    offset = 0,
  ): Steps<KeyValue[]> {
    if (record === undefined) return [];
    const selection = { ...WHOLE_ROW, timeRange, maxVersions: offset + count, storeOffset: offset };
    const reader = new FamilyReader(
      planFamily(family, [qualifier], selection, this.nowMs),
      this.edit,
      record,
      undefined,
    );
    this.slice.spend(workOfBytes(record.length));
    const cells: KeyValue[] = [];
    while (!reader.isDone && cells.length < count) {
      const cell = reader.step();
      if (cell) cells.push(cell);
      if (this.slice.isOverAfter(1 + reader.takeWork())) yield;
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
