import type { FastifyRequest } from "fastify";
import { EMPTY } from "../../model/bytes.ts";
import { badRequest } from "../../model/errors.ts";
import { bodyBytes, bodyFields, bodyFormat } from "./body.ts";
import { type Fields, fromBase64, parseLong } from "./fields.ts";
import { CellSet } from "./messages.ts";
import { hasBase64Keys, type RowSpec, rowSpecOf } from "./row-spec.ts";

// The cells that a write sends, in a cell set or as one bare value.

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
async function bareValue(request: FastifyRequest, query: Fields): Promise<SentRow> {
  const spec = rowSpecOf(request, query);
  const key = (name: string): Buffer | undefined => {
    const text = request.headers[name]?.toString();
    if (text === undefined) return undefined;
    return hasBase64Keys(request, query) ? fromBase64(text, name) : Buffer.from(text, "latin1");
  };
  const column = key("x-column") ?? spec.columns[0];
  if (column === undefined) throw badRequest("a bare value needs a column, in the path or in X-Column");
  const time = request.headers["x-timestamp"];
  const timestamp = time === undefined ? spec.to : parseLong(time, "X-Timestamp");
  return { key: key("x-row") ?? spec.row, cells: [{ column, timestamp, value: await bodyBytes(request) }] };
}

/** The path supplies what the body leaves out: the key, the columns in turn, and the timestamp. */
function rowOf(row: Fields, spec: RowSpec): SentRow {
  const pathColumns = spec.columns.values();
  const cellOf = (cell: Fields): SentCell => {
    cell.only("column", "timestamp", "data");
    return {
      column: cell.bytes("column") ?? pathColumns.next().value ?? cell.missing("column"),
      timestamp: cell.long("timestamp") ?? spec.to,
      value: cell.bytes("$") ?? cell.bytes("data") ?? EMPTY,
    };
  };
  row.only("key", "Cell");
  return { key: row.bytes("key") ?? spec.row, cells: row.children("Cell").map(cellOf) };
}

export async function sentRows(request: FastifyRequest, query: Fields): Promise<SentRow[]> {
  if (bodyFormat(request) === "binary") return [await bareValue(request, query)];
  const spec = rowSpecOf(request, query);
  const body = (await bodyFields(request, "CellSet", CellSet)).only("Row");
  if (body.names.length === 0 && (await bodyBytes(request)).length === 0) throw badRequest("the body is empty");
  return body.children("Row").map((row) => rowOf(row, spec));
}
