import { isUtf8 } from "node:buffer";
import type { Cell } from "../../model/cell.ts";
import { SetupError } from "../../model/errors.ts";
import { type Fault, type ImportedCell, type ImportedRow, parseTimestamp } from "./columns.ts";
import type { Blueprint } from "./tables.ts";

// The JSON Lines that `minke export` writes (docs/moving-data.md).
//
//   {"minkeExport":1,"table":NAME,"families":[...],"attributes":{},"configuration":{},"splitKeys":[BYTES...]}
//   {"row":BYTES,"cells":[{"column":BYTES,"timestamp":NUMBER or DIGITS,"value":BYTES}...],"continued"?:true}
//
//   BYTES := a string, or {"base64":STRING} for what is not text

const VERSION = 1;
const ROW_FIELDS = ["row", "cells", "continued"];
const CELL_FIELDS = ["column", "timestamp", "value"];
const COLON = Buffer.from(":");

export type JsonObject = Record<string, unknown>;

export const isObject = (value: unknown): value is JsonObject =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** UTF-8 without control characters, but for tabs and line ends. */
export function asText(bytes: Buffer): string | undefined {
  const text = isUtf8(bytes) ? bytes.toString() : undefined;
  return text === undefined || /[^\P{Cc}\t\n\r]/u.test(text) ? undefined : text;
}

export const columnOf = ({ family, qualifier }: Cell): Buffer => Buffer.concat([family, COLON, qualifier]);

const encodeBytes = (bytes: Buffer): unknown => asText(bytes) ?? { base64: bytes.toString("base64") };

function decodeBytes(json: unknown): Buffer | undefined {
  if (typeof json === "string") return Buffer.from(json);
  if (!isObject(json) || typeof json.base64 !== "string") return undefined;
  const bytes = Buffer.from(json.base64, "base64");
  // Node skips what is not base64, which would turn damage into other bytes.
  return bytes.toString("base64") === json.base64 ? bytes : undefined;
}

export function encodeHeader(table: string, blueprint: Blueprint): string {
  const { families, attributes, configuration, splitKeys = [] } = blueprint;
  return JSON.stringify({
    minkeExport: VERSION,
    table,
    families,
    attributes,
    configuration,
    splitKeys: splitKeys.map(encodeBytes),
  });
}

export const isHeader = (json: JsonObject): boolean => "minkeExport" in json;
export const isRow = (json: JsonObject): boolean => "row" in json && Array.isArray(json.cells);

export function decodeHeader(json: JsonObject): Blueprint {
  if (json.minkeExport !== VERSION) {
    throw new SetupError("The file was exported by a newer Minke; upgrade to import it.");
  }
  const { families, attributes = {}, configuration = {}, splitKeys = [] } = json;
  const keys = Array.isArray(splitKeys) ? splitKeys.map(decodeBytes) : [undefined];
  const named =
    Array.isArray(families) && families.every((family) => isObject(family) && typeof family.name === "string");
  if (!named || !isObject(attributes) || !isObject(configuration) || keys.includes(undefined)) {
    throw new SetupError("The first line of the export, which describes the table, is damaged.");
  }
  return { families, attributes, configuration, splitKeys: keys } as Blueprint;
}

export function encodeRow(key: Buffer, cells: readonly Cell[], continued: boolean): string {
  return JSON.stringify({
    row: encodeBytes(key),
    cells: cells.map((cell) => ({
      column: encodeBytes(columnOf(cell)),
      // Most readers of JSON round a number beyond 2^53.
      timestamp: cell.timestamp <= Number.MAX_SAFE_INTEGER ? Number(cell.timestamp) : String(cell.timestamp),
      value: encodeBytes(cell.value),
    })),
    continued: continued || undefined,
  });
}

/** The name of a field that a row of an export, or a cell of it, does not have. */
export function strayField(json: JsonObject): string | undefined {
  const other = (object: JsonObject, known: string[]): string | undefined =>
    Object.keys(object).find((name) => !known.includes(name));
  const cells = Array.isArray(json.cells) ? json.cells.filter(isObject) : [];
  return other(json, ROW_FIELDS) ?? cells.map((cell) => other(cell, CELL_FIELDS)).find((name) => name !== undefined);
}

export function decodeRow(json: JsonObject): ImportedRow | Fault {
  const key = decodeBytes(json.row);
  if (key === undefined || !Array.isArray(json.cells)) return 'it needs a "row" and its "cells"';
  const cells = json.cells.map(decodeCell);
  const damaged = cells.indexOf(undefined);
  if (damaged >= 0) return `cell ${damaged + 1} needs a "column" with its family, a "value" and an exact "timestamp"`;
  return { key, cells: cells as ImportedCell[], continued: json.continued === true };
}

function decodeCell(json: unknown): ImportedCell | undefined {
  if (!isObject(json)) return undefined;
  const column = decodeBytes(json.column);
  const value = decodeBytes(json.value);
  const colon = column?.indexOf(COLON) ?? -1;
  const exact = typeof json.timestamp === "string" || Number.isSafeInteger(json.timestamp);
  const timestamp = exact ? parseTimestamp(String(json.timestamp)) : undefined;
  if (!column || !value || colon < 1 || (timestamp === undefined && json.timestamp !== undefined)) return undefined;
  return { family: column.subarray(0, colon), qualifier: column.subarray(colon + 1), value, timestamp };
}
