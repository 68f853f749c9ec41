import type { FastifyRequest } from "fastify";
import { EMPTY } from "../../model/bytes.ts";
import { badRequest } from "../../model/errors.ts";
import { inSlices, LIGHT_WORK, Pace, type Sliced } from "../pace.ts";
import { fromBase64 } from "./base64.ts";
import { bodyBytes, bodyFormat, parseText } from "./body.ts";
import { type Fields, parseLong } from "./fields.ts";
import { readPlainRows } from "./plain-json-rows.ts";
import { parseCellSet } from "./protobuf-rows.ts";
import { hasBase64Keys, type RowSpec, rowSpecOf } from "./row-spec.ts";

// The cells that a write sends, in a cell set or as one bare value.

const VALUES_PER_CELL = 3;

export interface SentCell {
  readonly column: Buffer;
  readonly timestamp: bigint | undefined;
  readonly value: Buffer;
}

export interface SentRow {
  readonly key: Buffer;
  readonly cells: readonly SentCell[];
}

/** A bare value, whose place is in the path or in the headers. */
async function bareValue(request: FastifyRequest, query: Fields, spec: RowSpec): Promise<SentRow> {
  const key = (name: string): Buffer | undefined => {
    const text = request.headers[name]?.toString();
    if (text === undefined) return undefined;
    return hasBase64Keys(request, query) ? fromBase64(text, name) : Buffer.from(text, "latin1");
  };
  if (spec.columns.length > 1 && key("x-column") === undefined) {
    throw badRequest("a bare value has one column; in a qualifier, write ',' as %2C");
  }
  const column = key("x-column") ?? spec.columns[0];
  if (column === undefined) throw badRequest("a bare value needs a column, in the path or in X-Column");
  const time = request.headers["x-timestamp"];
  const timestamp = time === undefined ? spec.to : parseLong(time, "X-Timestamp");
  return { key: key("x-row") ?? spec.row, cells: [{ column, timestamp, value: await bodyBytes(request) }] };
}

/** The path supplies what the body leaves out: the key, the columns in turn, and the timestamp. */
export function* rowsOf(body: Fields, spec: RowSpec): Sliced<SentRow[]> {
  const pace = new Pace();
  const rows: SentRow[] = [];
  for (const row of body.only("Row").eachChild("Row")) {
    row.only("key", "Cell");
    const key = (yield* row.longBytes("key")) ?? spec.row;
    const pathColumns = spec.columns.values();
    const cells: SentCell[] = [];
    for (const cell of row.eachChild("Cell")) {
      cell.only("column", "timestamp", "data");
      const column = (yield* cell.longBytes("column")) ?? pathColumns.next().value ?? cell.missing("column");
      const value = (yield* cell.longBytes("$")) ?? (yield* cell.longBytes("data")) ?? EMPTY;
      cells.push({ column, timestamp: cell.long("timestamp") ?? spec.to, value });
      if (pace.isDueAfter(VALUES_PER_CELL, column.length + value.length)) yield;
    }
    rows.push({ key, cells });
    if (pace.isDueAfter(1, key.length)) yield;
  }
  return rows;
}

/** The same for protobuf, whose decoder has checked the types. */
function* protobufRowsOf(body: Buffer, spec: RowSpec): Sliced<SentRow[]> {
  const pace = new Pace();
  const rows: SentRow[] = [];
  for (const row of (yield* parseCellSet(body)).Row) {
    const cells: SentCell[] = [];
    let unnamed = 0;
    for (const { column = spec.columns[unnamed++], timestamp = spec.to, data = EMPTY } of row.Cell) {
      if (column === undefined) throw badRequest("'column' in Cell is missing");
      cells.push({ column, timestamp, value: data });
      if (pace.isDueAfter(LIGHT_WORK)) yield;
    }
    rows.push({ key: row.key, cells });
    if (pace.isDueAfter(LIGHT_WORK)) yield;
  }
  return rows;
}

export async function sentRows(request: FastifyRequest, query: Fields): Promise<SentRow[]> {
  const spec = rowSpecOf(request, query);
  if (spec.from !== undefined) throw badRequest("a write takes one timestamp in its path, not a range");
  const format = bodyFormat(request);
  if (format === "binary") return [await bareValue(request, query, spec)];
  const bytes = await bodyBytes(request);
  if (bytes.length === 0) throw badRequest("the body is empty");
  if (format === "protobuf") return inSlices(protobufRowsOf(bytes, spec));
  // The plain reader knows nothing of the path.
  const plain = format === "json" && spec.to === undefined && (await inSlices(readPlainRows(bytes)));
  return plain || inSlices(rowsOf(await parseText(request, bytes, "CellSet"), spec));
}
