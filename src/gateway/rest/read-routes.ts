import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import type { Client } from "../../client/client.ts";
import type { Table } from "../../client/table.ts";
import type { Cell } from "../../model/cell.ts";
import { badRequest } from "../../model/errors.ts";
import { sendText, whileConnected } from "../http/http-app.ts";
import { readMany } from "../read-many.ts";
import { openScan, positive } from "../scans.ts";
import { CELL_SET_FORMATS, sendRows, sendValue } from "./cell-set.ts";
import type { Fields } from "./fields.ts";
import { negotiate } from "./media.ts";
import {
  decodeBase64Key,
  decodeColumns,
  hasBase64Keys,
  keyDecoderOf,
  parseRowSpec,
  type RowSpec,
  readOptionsOf,
  rowSpecOf,
} from "./row-spec.ts";
import { filterOf, queryOf, rawParameter, tableNameOf, unescapeBytes } from "./url.ts";

/** HBase's limit counts the pieces into which `batchsize` cuts rows, and a scan's own limit whole rows. */
async function* firstOf<T>(items: AsyncIterable<T>, limit: number): AsyncGenerator<T> {
  let count = 0;
  for await (const item of items) {
    yield item;
    if (++count >= limit) return;
  }
}

/** `/table/prefix*`, with all else in the query. */
function statelessScan(reply: FastifyReply, table: Table, spec: RowSpec, query: Fields): Promise<FastifyReply> {
  const media = negotiate(reply.request, CELL_SET_FORMATS);
  const limit = query.int("limit");
  const rows = openScan(table, {
    ...spec.range,
    startRow: query.bytes("startrow"),
    stopRow: query.bytes("endrow"),
    includeStartRow: query.flag("includeStartRow"),
    includeStopRow: query.flag("includeStopRow"),
    columns: query.byteStrings("column"),
    timeRange: { from: query.long("starttime"), to: query.long("endtime") },
    versions: query.int("maxversions") ?? query.int("v"),
    batch: positive(query.int("batchsize")),
    limit,
    cacheBlocks: query.flag("cacheblocks"),
    reversed: query.flag("reversed"),
    filter: filterOf(query),
    signal: whileConnected(reply),
  });
  return sendRows(reply, media, limit === undefined ? rows : firstOf(rows, limit), { chunked: true });
}

async function read(request: FastifyRequest, reply: FastifyReply, table: Table): Promise<FastifyReply> {
  const query = queryOf(request);
  const spec = rowSpecOf(request, query);
  if (spec.range?.prefix && spec.columns.length === 0 && spec.to === undefined) {
    return statelessScan(reply, table, spec, query);
  }

  const isOneCell = spec.range === undefined && spec.columns.length === 1;
  // As from HBase, plain curl gets the bare value of a single column.
  const wantsValue = isOneCell && request.headers.accept === "*/*";
  const { format, type } = negotiate(request, wantsValue ? ["binary"] : [...CELL_SET_FORMATS, "binary"]);
  const options = readOptionsOf(spec, query);
  const ifEmpty = (): FastifyReply => sendText(reply, 404, "Not found");
  if (format === "binary" && !isOneCell) {
    throw badRequest("a bare value needs one row and one column in the path; for more, accept JSON, XML or protobuf");
  }
  if (spec.range && format !== "binary") {
    const rows = openScan(table, { ...options, ...spec.range, signal: whileConnected(reply) });
    return sendRows(reply, { format, type }, rows, { ifEmpty });
  }
  const row = await table.get(spec.row, options);
  if (row === undefined) return ifEmpty();
  return format === "binary" ? sendValue(reply, row.cells[0] as Cell) : sendRows(reply, { format, type }, [row]);
}

/** Each `row` parameter is itself a path, so a slash or a percent sign in a key is escaped twice. */
async function multiget(request: FastifyRequest, reply: FastifyReply, table: Table): Promise<FastifyReply> {
  const media = negotiate(request, CELL_SET_FORMATS);
  const query = queryOf(request);
  const decode = hasBase64Keys(request, query) ? decodeBase64Key : unescapeBytes;
  const shared = decodeColumns(rawParameter(request, "columns"), keyDecoderOf(request, query));
  const gets = query.byteStrings("row").map((path) => {
    const [key = "", ...rest] = path.toString("latin1").split("/");
    const spec = parseRowSpec(`/${rest.join("/")}`, decode);
    return {
      type: "get" as const,
      row: decode(key),
      ...readOptionsOf(spec, query),
      columns: [...spec.columns, ...shared],
    };
  });
  if (gets.length === 0) query.missing("row");
  return sendRows(reply, media, readMany(table, gets), { ifEmpty: () => sendText(reply, 404, "No rows found.") });
}

export function addReadRoutes(app: FastifyInstance, client: Client): void {
  const tableOf = (request: FastifyRequest): Table => client.table(tableNameOf(request));
  app.get("/:table/multiget/:columns?", (request, reply) => multiget(request, reply, tableOf(request)));
  app.get("/:table/*", (request, reply) => read(request, reply, tableOf(request)));
}
