import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { toCount } from "../../client/arguments.ts";
import type { Client } from "../../client/client.ts";
import type { Table } from "../../client/table.ts";
import type { ReadOptions } from "../../client/types.ts";
import type { Cell } from "../../model/cell.ts";
import { badRequest } from "../../model/errors.ts";
import { sendText, whileConnected } from "../http/http-app.ts";
import { readMany } from "../read-many.ts";
import { openScan, positive } from "../scans.ts";
import { CELL_SET_FORMATS, sendRows, sendValue } from "./cell-set.ts";
import type { Fields } from "./fields.ts";
import { negotiate } from "./media.ts";
import { BOUNDS, checkQuery, EDGES, filterTextOf, queryOf, SELECTION, selectorOf } from "./query.ts";
import {
  decodeBase64Key,
  decodeColumns,
  hasBase64Keys,
  keyDecoderOf,
  parseRowSpec,
  type RowSpec,
  rowSpecOf,
} from "./row-spec.ts";
import { rawParameter, tableNameOf, unescapeBytes } from "./url.ts";

const NOT_ONE_CELL = "a bare value needs one row and one column in the path; for more, accept JSON, XML or protobuf";
/** `check` changes nothing about a read, nor do the edges of a range about one that has none. */
const READ_PARAMETERS = [...SELECTION, ...EDGES, "limit", "check"];

/** HBase's limit counts the pieces into which `batchsize` cuts rows, and a scan's own limit whole rows. */
async function* firstOf<T>(pages: AsyncIterable<T[]>, limit: number): AsyncGenerator<T[]> {
  let left = limit;
  for await (const page of limit > 0 ? pages : []) {
    yield page.slice(0, left);
    left -= page.length;
    if (left <= 0) return;
  }
}

function limited<T>(pages: AsyncIterable<T[]>, query: Fields): AsyncIterable<T[]> {
  const limit = toCount(query.int("limit"), "limit", 0);
  return limit === undefined ? pages : firstOf(pages, limit);
}

/** `/table/prefix*` or `/table/start,stop`. */
function scan(reply: FastifyReply, table: Table, spec: RowSpec, query: Fields): Promise<FastifyReply> {
  const hasPrefix = spec.range?.prefix !== undefined;
  checkQuery(query, [...READ_PARAMETERS, ...(hasPrefix ? BOUNDS : [])]);
  // With all else in the query, it is what HBase calls a stateless scan, whose answer has a form of its own.
  const isStateless = hasPrefix && spec.columns.length === 0 && spec.to === undefined;
  const { format, type } = negotiate(reply.request, isStateless ? CELL_SET_FORMATS : [...CELL_SET_FORMATS, "binary"]);
  if (format === "binary") throw badRequest(NOT_ONE_CELL);
  const rows = openScan(table, {
    ...selectorOf(query)(spec),
    startRow: query.bytes("startrow"),
    stopRow: query.bytes("endrow"),
    ...spec.range,
    includeStartRow: query.flag("includeStartRow"),
    includeStopRow: query.flag("includeStopRow"),
    batch: isStateless ? positive(query.int("batchsize")) : undefined,
    limit: query.int("limit"),
    cacheBlocks: isStateless ? query.flag("cacheblocks") : undefined,
    reversed: query.flag("reversed"),
    signal: whileConnected(reply),
  });
  const options = isStateless ? { chunked: true } : { ifEmpty: () => sendText(reply, 404, "Not found") };
  return sendRows(reply, { format, type }, limited(rows.pages(), query), options);
}

async function read(request: FastifyRequest, reply: FastifyReply, table: Table): Promise<FastifyReply> {
  const query = queryOf(request);
  const spec = rowSpecOf(request, query);
  if (spec.range) return scan(reply, table, spec, query);

  // One row is the same in either direction, and within any limit.
  const options = selectorOf(checkQuery(query, [...READ_PARAMETERS, "reversed"]))(spec);
  const isOneCell = spec.columns.length === 1 && options.columns.length === 1;
  // As from HBase, plain curl gets the bare value of a single column.
  const wantsValue = isOneCell && request.headers.accept === "*/*";
  const { format, type } = negotiate(request, wantsValue ? ["binary"] : [...CELL_SET_FORMATS, "binary"]);
  if (format === "binary" && !isOneCell) throw badRequest(NOT_ONE_CELL);
  const row = await table.get(spec.row, options);
  if (row === undefined) return sendText(reply, 404, "Not found");
  return format === "binary" ? sendValue(reply, row.views[0] as Cell) : sendRows(reply, { format, type }, [[row]]);
}

/** Each `row` parameter is itself a path, so a slash or a percent sign in a key is escaped twice. */
async function multiget(request: FastifyRequest, reply: FastifyReply, table: Table): Promise<FastifyReply> {
  const media = negotiate(request, CELL_SET_FORMATS);
  const query = queryOf(request, [...READ_PARAMETERS, "row"]);
  const decode = hasBase64Keys(request, query) ? decodeBase64Key : unescapeBytes;
  const shared = decodeColumns(rawParameter(request, "columns"), keyDecoderOf(request, query));
  const bare = parseRowSpec("", decode);
  const items = query.byteStrings("row").map((bytes) => {
    const path = bytes.toString("latin1");
    const slash = path.indexOf("/");
    if (slash < 0) return { row: decode(path), spec: bare };
    return { row: decode(path.slice(0, slash)), spec: parseRowSpec(path.slice(slash), decode) };
  });
  if (items.length === 0) query.missing("row");
  const select = selectorOf(query);
  const optionsOf = (spec: RowSpec): ReadOptions => select({ ...spec, columns: [...spec.columns, ...shared] });
  const usual = optionsOf(bare);
  const sharedColumns = shared.length + query.count("column");
  const rows = readMany(table, {
    items,
    getOf: ({ row, spec }) => ({ row, options: spec === bare ? usual : optionsOf(spec) }),
    columnsAsked: items.reduce((sum, { spec }) => sum + spec.columns.length + sharedColumns, 0),
    filterBytes: filterTextOf(query)?.length,
  });
  return sendRows(reply, media, limited(rows, query), { ifEmpty: () => sendText(reply, 404, "No rows found.") });
}

export function addReadRoutes(app: FastifyInstance, client: Client): void {
  const tableOf = (request: FastifyRequest): Table => client.table(tableNameOf(request));
  app.get("/:table/multiget/:columns?", (request, reply) => multiget(request, reply, tableOf(request)));
  app.get("/:table/*", (request, reply) => read(request, reply, tableOf(request)));
}
