import { randomBytes } from "node:crypto";
import { type Bytes, EMPTY, longToBytes, toBytes, toStringBinary } from "../model/bytes.ts";
import { CellType, LATEST_TIMESTAMP } from "../model/cell.ts";
import { badRequest } from "../model/errors.ts";
import type { Filter } from "../model/filter.ts";
import { KeyValue } from "../model/key-value.ts";
import { type Condition, DURABILITIES, type Mutation, readsFirst } from "../model/mutation.ts";
import {
  CALL_OPTIONS,
  checkOptions,
  isInParts,
  toColumn,
  toLong,
  toRowKey,
  toTimeRange,
  toTimestamp,
} from "./arguments.ts";
import { encodePuts, type PutCell } from "./cell-writer.ts";
import type { Cells, Change, Check, Column, DeleteTarget, Timestamp, UpdateOptions, WriteOptions } from "./types.ts";

// From callers' changes to the model's mutations, which hold copies of all their bytes.

/** With a nonce, lets a server know the retry of a call from this process. */
export const NONCE_GROUP: bigint = randomBytes(8).readBigInt64BE() | 1n;
let lastNonce = 0n;
export const newNonce = (): bigint => ++lastNonce;

const SHARED = ["type", "row", "durability", ...CALL_OPTIONS];
const UPDATE_OPTIONS = ["cells", "ttlMs", "timeRange", "returnResults", ...SHARED];
const OPTIONS = new Map([
  ["put", ["cells", "timestamp", "ttlMs", ...SHARED]],
  ["delete", ["columns", "timestamp", ...SHARED]],
  ["increment", UPDATE_OPTIONS],
  ["append", UPDATE_OPTIONS],
]);
/** A cell that was read has all of these, and can be written or deleted as it is. */
const CELL_FIELDS = ["family", "qualifier", "timestamp", "value", "row", "type"];
const TARGET_FIELDS = ["exact", ...CELL_FIELDS];

export function toMutation(key: Bytes, change: Change & { row?: Bytes }): Mutation {
  const known = OPTIONS.get(change.type);
  if (!known) throw badRequest(`'${change.type}' is not a type of change; use put, delete, increment or append`);
  checkOptions(change, known, change.type);
  const row = typeof key === "string" ? toRowKey(key) : Buffer.from(toRowKey(key));
  if (change.row !== undefined && change.row !== key && !row.equals(toBytes(change.row))) {
    throw badRequest(`A change to row '${toStringBinary(row)}' names another row; use batch for several rows`);
  }
  const options: WriteOptions & UpdateOptions = change;
  const { durability = "USE_DEFAULT", ttlMs, returnResults = true } = options;
  if (!DURABILITIES.includes(durability)) throw badRequest(`durability must be one of ${DURABILITIES.join(", ")}`);
  const timestamp = toTimestamp(options.timestamp);
  const cells = cellsOf(row, change, timestamp);
  const takesLatest =
    change.type === "delete" && cells.some((cell) => cell.type === CellType.Delete && cell.hasLatestTimestamp);
  return {
    kind: change.type,
    row,
    cells,
    timestamp,
    durability,
    ttlMs: ttlMs === undefined ? undefined : toLong(ttlMs, "ttlMs"),
    timeRange: toTimeRange(options.timeRange),
    returnResults,
    nonce: readsFirst(change.type) || takesLatest ? newNonce() : undefined,
  };
}

function cellsOf(row: Buffer, change: Change, timestamp: bigint): KeyValue[] {
  switch (change.type) {
    case "put":
    case "append":
      return puts(row, change.cells, timestamp, toBytes);
    case "increment":
      return puts(row, change.cells, timestamp, (amount) => longToBytes(toLong(amount, "An amount")));
    case "delete":
      if (change.columns === undefined) return [];
      // On the wire an empty list takes the whole row, which a caller whose list came out empty does not mean.
      if (!Array.isArray(change.columns) || change.columns.length === 0) {
        throw badRequest("The columns to delete must be a list of one or more; leave it out to delete the whole row");
      }
      return change.columns.map((target) => marker(row, target, timestamp));
  }
}

function puts<Value>(row: Buffer, cells: Cells<Value>, fallback: bigint, encode: (value: Value) => Buffer): KeyValue[] {
  if (typeof cells !== "object" || cells === null) throw badRequest('Give cells as { "family:qualifier": value }');
  const put = (column: Column, value: Value, at?: Timestamp): PutCell => {
    const { family, qualifier = EMPTY } = toColumn(column);
    try {
      const timestamp = toTimestamp(at, fallback);
      return { family, qualifier, timestamp, value: encode(value) };
    } catch (error) {
      if (!(error instanceof TypeError)) throw error;
      throw badRequest(`Bad value for ${toStringBinary(family)}:${toStringBinary(qualifier)}: ${error.message}`);
    }
  };
  const checked = Array.isArray(cells)
    ? cells.map((cell) => put(checkedCell(cell), cell.value, cell.timestamp))
    : Object.entries(cells).map(([column, value]) => put(column, value));
  if (checked.length === 0) throw badRequest("No columns to write");
  return encodePuts(row, checked);
}

function checkedCell<T extends { type?: CellType }>(cell: T): T {
  checkOptions(cell, CELL_FIELDS, "a cell");
  // A raw scan gives markers among its cells. Written as values, they would bring their columns back.
  if ((cell.type ?? CellType.Put) !== CellType.Put) throw badRequest("A delete marker cannot be written as a value");
  return cell;
}

function marker(row: Buffer, target: DeleteTarget, fallback: bigint): KeyValue {
  const { family, qualifier } = toColumn(target);
  const details = isInParts(target) ? target : undefined;
  // With a misspelt qualifier or timestamp, the delete would take more than it was meant to.
  if (details) checkOptions(details, TARGET_FIELDS, "a column to delete");
  const timestamp = toTimestamp(details?.timestamp, fallback);
  const [upTo, exactly] = qualifier
    ? [CellType.DeleteColumn, CellType.Delete]
    : [CellType.DeleteFamily, CellType.DeleteFamilyVersion];
  if (details?.exact && !qualifier && timestamp === LATEST_TIMESTAMP) {
    throw badRequest("An exact delete of a family needs a timestamp");
  }
  const type = details?.exact ? exactly : upTo;
  return KeyValue.of({ row, family, qualifier: qualifier ?? EMPTY, timestamp, type, value: EMPTY });
}

export function toCondition(row: Buffer, check: Check): Condition {
  const timeRange = toTimeRange(check.timeRange);
  if ("filter" in check) {
    checkOptions(check, ["filter", "timeRange"], "a check with a filter");
    return { row, timeRange, filter: check.filter as Filter };
  }
  checkOptions(check, ["column", "value", "op", "timeRange"], "a check");
  if (check.value === undefined) throw badRequest("A check needs a value, or null for an absent column");
  const { family, qualifier = EMPTY } = toColumn(check.column);
  const comparator = { type: "BinaryComparator", value: toBytes(check.value ?? EMPTY) } as const;
  return { row, timeRange, family, qualifier, op: check.op ?? "EQUAL", comparator };
}
