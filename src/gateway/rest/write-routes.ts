import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { toColumn, toRowKey, toTimestamp } from "../../client/arguments.ts";
import type { Client } from "../../client/client.ts";
import type { Row } from "../../client/row.ts";
import type { Table } from "../../client/table.ts";
import type { Change } from "../../client/types.ts";
import { compareBytes, EMPTY } from "../../model/bytes.ts";
import { badRequest } from "../../model/errors.ts";
import { type Column, ColumnSplitter, splitColumn } from "../columns.ts";
import { inSlices, LIGHT_WORK, mapped, Pace, type Sliced } from "../pace.ts";
import { type RowWrite, writeMany } from "../write-many.ts";
import { CELL_SET_FORMATS, sendRows } from "./cell-set.ts";
import { parseLong } from "./fields.ts";
import { preferred } from "./media.ts";
import { queryOf } from "./query.ts";
import { rowSpecOf } from "./row-spec.ts";
import { type SentCell, type SentRow, sentRows } from "./sent-rows.ts";
import { rawParameter, tableNameOf } from "./url.ts";

const CHECKS = ["put", "delete", "append", "increment"] as const;

/** What `convert` makes of each cell, with the cell's column. */
const toCells = <T>(cells: readonly SentCell[], convert: (cell: SentCell) => T): Promise<(Column & T)[]> =>
  inSlices(mapped(cells, (cell) => Object.assign(splitColumn(cell.column), convert(cell))));

/** Checks every row as the client would, so that a bad one is found before the first part is written. */
function* putsOf(rows: readonly SentRow[]): Sliced<RowWrite[]> {
  const pace = new Pace();
  const splitter = new ColumnSplitter();
  const puts: RowWrite[] = [];
  for (const { key, cells: sent } of rows) {
    if (sent.length === 0) throw badRequest("No columns to write");
    const cells = [];
    let bytes = 0;
    for (const { column, timestamp, value } of sent) {
      const { family, qualifier = EMPTY } = toColumn(splitter.split(column, cells.length));
      cells.push({ family, qualifier, timestamp: timestamp && toTimestamp(timestamp), value });
      bytes += key.length + column.length + value.length;
      if (pace.isDueAfter(LIGHT_WORK)) yield;
    }
    puts.push({ operations: [{ type: "put", row: toRowKey(key), cells }], cells: cells.length, bytes });
  }
  return puts;
}

/** The last cell is the expected value. The others are what to put or delete; if there are none, it is deleted. */
async function checkAndMutate(table: Table, { key, cells }: SentRow, type: "put" | "delete"): Promise<boolean> {
  const expected = cells.at(-1) as SentCell;
  const others = cells.slice(0, -1);
  if (type === "put" && !others.some(({ column }) => compareBytes(column, expected.column) === 0)) {
    throw badRequest(
      "check=put needs the new value of the checked column, and then its expected value as the last cell",
    );
  }
  const change: Change =
    type === "put"
      ? { type, cells: await toCells(others, ({ timestamp, value }) => ({ timestamp, value })) }
      : { type, columns: (others.length > 0 ? others : cells).map(({ column }) => column) };
  const check = { column: splitColumn(expected.column), value: expected.value };
  return (await table.changeInSlices(key, [change], check)).success;
}

async function update(table: Table, { key, cells }: SentRow, type: "append" | "increment"): Promise<Row> {
  const change: Change =
    type === "append"
      ? { type, cells: await toCells(cells, ({ value }) => ({ value })) }
      : { type, cells: await toCells(cells, ({ value }) => ({ value: parseLong(value, "an increment's amount") })) };
  return (await table.changeInSlices(key, [change])).row;
}

async function write(request: FastifyRequest, reply: FastifyReply, table: Table): Promise<FastifyReply> {
  // Clients that build one address for reads and writes send the number of versions with both.
  const query = queryOf(request, ["check", "v", "maxversions"]);
  const check = query.choice("check", CHECKS);
  const rows = await sentRows(request, query);
  if (check === undefined) {
    await writeMany(table, await inSlices(putsOf(rows)));
    return reply.send();
  }

  const [row] = rows;
  if (rows.length !== 1 || !row?.cells.length) throw badRequest(`check=${check} needs one row with at least one cell`);
  if (check === "put" || check === "delete") {
    const applied = await checkAndMutate(table, row, check);
    return reply.code(applied ? 200 : 304).send();
  }

  const updated = await update(table, row, check);
  // The change is made, so a client that accepts none of the formats gets no body rather than an error.
  const media = preferred(request, CELL_SET_FORMATS);
  return media ? sendRows(reply, media, [[updated]]) : reply.send();
}

async function remove(request: FastifyRequest, reply: FastifyReply, table: Table): Promise<FastifyReply> {
  const query = queryOf(request, ["check"]);
  if (query.choice("check", ["delete"])) return write(request, reply, table);
  const { row, columns, from, to } = rowSpecOf(request, query);
  // Unlike a read, a delete takes an escaped star for a part of the key.
  const [rows = ""] = rawParameter(request, "*").split("/");
  if (rows.includes(",") || rows.endsWith("*") || from !== undefined) {
    throw badRequest("DELETE takes one row and at most one timestamp; in a key, write ',' as %2C and '*' as %2A");
  }
  await table.delete(row, columns.length > 0 ? columns : undefined, { timestamp: to });
  return reply.send();
}

export function addWriteRoutes(app: FastifyInstance, client: Client): void {
  const tableOf = (request: FastifyRequest): Table => client.table(tableNameOf(request));
  app.route({
    method: ["PUT", "POST"],
    url: "/:table/*",
    handler: (request, reply) => write(request, reply, tableOf(request)),
  });
  app.delete("/:table/*", (request, reply) => remove(request, reply, tableOf(request)));
}
