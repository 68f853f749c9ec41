import type { FastifyRequest } from "fastify";
import type { ScanOptions } from "../../client/types.ts";
import { badRequest } from "../../model/errors.ts";
import { fromBase64 } from "./base64.ts";
import { type Fields, parseLong } from "./fields.ts";
import { decodeUrlPart, rawParameter } from "./url.ts";

/** What follows the table in a path: `row[/column,...[/[from,]to]]`. */
export interface RowSpec {
  /** The whole first part as one key. */
  readonly row: Buffer;
  /** The rows that the first part stands for if it is `prefix*` or `start,stop`. */
  readonly range: Pick<ScanOptions, "prefix" | "startRow" | "stopRow"> | undefined;
  readonly columns: Buffer[];
  readonly from: bigint | undefined;
  readonly to: bigint | undefined;
}

type Decode = (text: string) => Buffer;

/** Whether the keys in the path and in the headers are in base64. */
export function hasBase64Keys(request: FastifyRequest, query: Fields): boolean {
  const encoding = (request.headers.encoding ?? query.text("e"))?.toString().toLowerCase();
  if (encoding === undefined) return false;
  if (encoding === "b64" || encoding === "base64") return true;
  throw badRequest("the only key encoding is base64, or b64 for short");
}

export const decodeBase64Key: Decode = (text) =>
  fromBase64(decodeUrlPart(text).toString().replaceAll(" ", "+"), "a key");

export const decodeColumns = (text: string, decode: Decode): Buffer[] => text.split(",").filter(Boolean).map(decode);

function rangeOf(rows: string, decode: Decode): RowSpec["range"] {
  const comma = rows.indexOf(",");
  if (comma >= 0) return { startRow: decode(rows.slice(0, comma)), stopRow: decode(rows.slice(comma + 1)) };
  // Clients differ in whether they escape a star, and HBase takes both for a wildcard.
  const prefix = rows.replace(/(\*|%2A)$/i, "");
  return prefix === rows ? undefined : { prefix: decode(prefix) };
}

function timestampsOf(text: string): bigint[] {
  const times = text === "" ? [] : decodeUrlPart(text).toString().split(",");
  return times.map((time) => parseLong(time, "a timestamp"));
}

/** Splits before it decodes, so that an escaped slash or comma belongs to its key. */
export function parseRowSpec(text: string, decode: Decode): RowSpec {
  const [rows = "", columns = "", times = "", ...rest] = text.split("/");
  const bounds = timestampsOf(times);
  if (bounds.length > 2 || rest.some(Boolean)) throw badRequest("a path has the form /table/row/columns/from,to");
  const range = rangeOf(rows, decode);
  return {
    row: range ? decodeUrlPart(rows) : decode(rows),
    range,
    columns: decodeColumns(columns, decode),
    from: bounds.at(-2),
    to: bounds.at(-1),
  };
}

export const keyDecoderOf = (request: FastifyRequest, query: Fields): Decode =>
  hasBase64Keys(request, query) ? decodeBase64Key : decodeUrlPart;

export const rowSpecOf = (request: FastifyRequest, query: Fields): RowSpec =>
  parseRowSpec(rawParameter(request, "*"), keyDecoderOf(request, query));
