import { type Bytes, toBytes, toStringBinary } from "../model/bytes.ts";
import { ALL_TIME, LATEST_TIMESTAMP, type TimeRange } from "../model/cell.ts";
import { badRequest } from "../model/errors.ts";
import { MAX_FAMILY_BYTES } from "../model/limits.ts";
import { FOREVER } from "../model/schema.ts";
import { checkRow } from "../protocol/mutation-codec.ts";
import type { Column, TimeSpan, Timestamp } from "./types.ts";

// Checks the small values that callers give, and brings each to its one form.

const COLON = 0x3a;

export const CONNECT_OPTIONS = ["zookeeper", "bootstrap", "tls", "timeoutMs", "rpcTimeoutMs"];
export const CALL_OPTIONS = ["signal", "timeoutMs"];

/** A misspelt option would otherwise change the answer in silence. */
export function checkOptions(options: object, known: readonly string[], call: string): void {
  if (typeof options !== "object" || options === null) throw badRequest(`The options of ${call} must be an object`);
  for (const name in options) {
    if (!known.includes(name) && Reflect.get(options, name) !== undefined) {
      throw badRequest(`'${name}' is not an option of ${call}, which takes ${known.join(", ")}`);
    }
  }
}

export function checkList(list: readonly unknown[], what: string): void {
  if (!Array.isArray(list)) throw badRequest(`${what} must be a list`);
}

export function toRowKey(key: Bytes): Buffer {
  const row = toBytes(key);
  checkRow(row);
  return row;
}

interface ColumnName {
  readonly family: Buffer;
  /** Undefined for a whole family. */
  readonly qualifier: Buffer | undefined;
}

/** Whether a column is given as an object, and not by its name. */
export const isInParts = <Parts extends { family: Bytes }>(column: Bytes | Parts): column is Parts =>
  typeof column === "object" && column !== null && "family" in column;

export function toColumn(column: Column): ColumnName {
  const name = isInParts(column) ? fromParts(column) : split(toBytes(column));
  if (name.family.length === 0 || name.family.length > MAX_FAMILY_BYTES) {
    throw badRequest(`A family name has 1 to ${MAX_FAMILY_BYTES} bytes, unlike '${toStringBinary(name.family)}'`);
  }
  return name;
}

const fromParts = ({ family, qualifier }: Exclude<Column, Bytes>): ColumnName => ({
  family: toBytes(family),
  qualifier: qualifier === undefined ? undefined : toBytes(qualifier),
});

function split(name: Buffer): ColumnName {
  const colon = name.indexOf(COLON);
  return colon < 0
    ? { family: name, qualifier: undefined }
    : { family: name.subarray(0, colon), qualifier: name.subarray(colon + 1) };
}

/** A number beyond 2^53 has already lost digits, so it is refused. */
export function toLong(value: bigint | number, what: string): bigint {
  const isExact = typeof value === "bigint" ? BigInt.asIntN(64, value) === value : Number.isSafeInteger(value);
  if (isExact) return BigInt(value);
  throw badRequest(`${what} must be a whole number within 64 bits (a bigint beyond 2^53), not ${String(value)}`);
}

export function toTimestamp(timestamp: Timestamp | undefined, absent = LATEST_TIMESTAMP): bigint {
  if (timestamp === undefined) return absent;
  const long = toLong(timestamp instanceof Date ? timestamp.getTime() : timestamp, "A timestamp");
  if (long < 0n) throw badRequest(`Timestamp cannot be negative. ts=${long}`);
  return long;
}

export function toTimeRange(span: TimeSpan | undefined): TimeRange {
  if (span === undefined) return ALL_TIME;
  checkOptions(span, ["from", "to"], "a time range");
  const range = { from: toTimestamp(span.from, 0n), to: toTimestamp(span.to) };
  if (range.to < range.from) throw badRequest(`The time range from ${range.from} to ${range.to} ends before it starts`);
  return range;
}

/** A count that fits a Java int. Anything greater, such as Infinity, means no limit. */
export function toCount(value: number | undefined, name: string, least = 1): number | undefined {
  if (value === undefined) return undefined;
  if (value >= least && (Number.isInteger(value) || value === Infinity)) return Math.min(value, FOREVER);
  throw badRequest(`${name} must be a whole number of at least ${least}, not ${String(value)}`);
}
