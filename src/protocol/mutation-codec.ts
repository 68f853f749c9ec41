import { EMPTY, longToBytes } from "../model/bytes.ts";
import { CellType, LATEST_TIMESTAMP } from "../model/cell.ts";
import { badRequest, unsupported } from "../model/errors.ts";
import { KeyValue } from "../model/key-value.ts";
import { MAX_FAMILY_BYTES, MAX_ROW_BYTES } from "../model/limits.ts";
import { type Condition, DURABILITIES, MUTATION_KINDS, type Mutation } from "../model/mutation.ts";
import type { Decoded, Encodable } from "../model/protobuf.ts";
import { decodeComparator, decodeOp, encodeComparator, encodeOp } from "./comparator-codec.ts";
import { decodeFilter } from "./filter-decoder.ts";
import { encodeFilter } from "./filter-encoder.ts";
import type * as pb from "./messages/client.ts";
import { attribute, checkAttributes, decodeTimeRange, encodeTimeRange } from "./query-codec.ts";
import { enumAt } from "./wire-enum.ts";

type WireMutation = Decoded<typeof pb.Mutation>;

const TTL_ATTRIBUTE = "_ttl";
const RETURN_RESULTS_ATTRIBUTE = "_rr_";
const DELETE_TYPES = [CellType.Delete, CellType.DeleteColumn, CellType.DeleteFamily, CellType.DeleteFamilyVersion];

export function checkRow(row: Buffer): void {
  if (row.length === 0) throw badRequest("the row key is empty");
  if (row.length > MAX_ROW_BYTES) throw badRequest(`Row length ${row.length} is > ${MAX_ROW_BYTES}`);
}

/** `blockCells` are the mutation's share of the request's cell block. Without them its cells are in the message. */
export function decodeMutation(wire: WireMutation, blockCells: KeyValue[]): Mutation {
  const kind = enumAt(MUTATION_KINDS, wire.mutateType ?? 0, "mutation type");
  const row = wire.row ?? blockCells[0]?.row ?? EMPTY;
  checkRow(row);
  checkAttributes(wire.attribute);
  const ttl = attribute(wire.attribute, TTL_ATTRIBUTE);
  if (ttl !== undefined && ttl.length !== 8) throw badRequest("a mutation's TTL must be 8 bytes long");
  const ttlMs = ttl?.readBigInt64BE();
  return {
    kind,
    row,
    cells: blockCells.length > 0 ? blockCells : inlineCells(wire, row, kind),
    timestamp: wire.timestamp ?? LATEST_TIMESTAMP,
    durability: enumAt(DURABILITIES, wire.durability ?? 0, "durability"),
    ttlMs: ttlMs === LATEST_TIMESTAMP ? undefined : ttlMs,
    timeRange: decodeTimeRange(wire.timeRange),
    returnResults: attribute(wire.attribute, RETURN_RESULTS_ATTRIBUTE)?.[0] !== 0,
    nonce: wire.nonce || undefined,
  };
}

function inlineCells(wire: WireMutation, row: Buffer, kind: Mutation["kind"]): KeyValue[] {
  const isDelete = kind === "delete";
  const cells: KeyValue[] = [];
  const defaultTimestamp = isDelete ? LATEST_TIMESTAMP : (wire.timestamp ?? LATEST_TIMESTAMP);
  for (const { family, qualifierValue } of wire.columnValue) {
    if (family.length > MAX_FAMILY_BYTES) throw badRequest(`a family name is longer than ${MAX_FAMILY_BYTES} bytes`);
    for (const column of qualifierValue) {
      const { qualifier = EMPTY, value = EMPTY, timestamp = defaultTimestamp } = column;
      if (column.tags?.length) throw unsupported("cell tags");
      const isMarker = isDelete || (kind === "put" && column.deleteType !== undefined);
      const type = isMarker ? enumAt(DELETE_TYPES, column.deleteType ?? 0, "delete type") : CellType.Put;
      cells.push(KeyValue.of({ row, family, qualifier, timestamp, type, value }));
    }
  }
  return cells;
}

/** The message alone: the caller adds the mutation's cells to the request's cell block. */
export function encodeMutation(mutation: Mutation): Encodable<typeof pb.Mutation> {
  const attributes = [];
  if (mutation.ttlMs !== undefined) attributes.push({ name: TTL_ATTRIBUTE, value: longToBytes(mutation.ttlMs) });
  if (!mutation.returnResults) attributes.push({ name: RETURN_RESULTS_ATTRIBUTE, value: Buffer.of(0) });
  return {
    row: mutation.row,
    mutateType: MUTATION_KINDS.indexOf(mutation.kind),
    timestamp: mutation.timestamp,
    attribute: attributes,
    durability: DURABILITIES.indexOf(mutation.durability),
    timeRange: encodeTimeRange(mutation.timeRange),
    associatedCellCount: mutation.cells.length,
    nonce: mutation.nonce,
  };
}

export function decodeCondition(wire: Decoded<typeof pb.Condition>): Condition {
  const { row, family, qualifier = EMPTY, compareType, comparator, filter } = wire;
  const timeRange = decodeTimeRange(wire.timeRange);
  if (filter !== undefined) return { row, timeRange, filter: decodeFilter(filter) };
  if (family === undefined || compareType === undefined || comparator === undefined) {
    throw badRequest("a condition needs a filter, or a family, an operator and a comparator");
  }
  return { row, timeRange, family, qualifier, op: decodeOp(compareType), comparator: decodeComparator(comparator) };
}

export function encodeCondition(condition: Condition): Encodable<typeof pb.Condition> {
  const shared = { row: condition.row, timeRange: encodeTimeRange(condition.timeRange) };
  if ("filter" in condition) return { ...shared, filter: encodeFilter(condition.filter) };
  const { family, qualifier, op, comparator } = condition;
  return { ...shared, family, qualifier, compareType: encodeOp(op), comparator: encodeComparator(comparator) };
}
