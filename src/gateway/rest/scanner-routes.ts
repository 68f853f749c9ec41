import { randomBytes } from "node:crypto";
import { finished } from "node:stream";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { toColumn } from "../../client/arguments.ts";
import type { Client } from "../../client/client.ts";
import { prepareFilter } from "../../client/reads.ts";
import type { ScanOptions } from "../../client/types.ts";
import type { Cell } from "../../model/cell.ts";
import { badRequest, HBaseError, unsupported } from "../../model/errors.ts";
import { Cursor } from "../cursor.ts";
import { HttpError } from "../http/http-app.ts";
import { OpenScanners } from "../open-scanners.ts";
import { inSlices } from "../pace.ts";
import { positive } from "../scans.ts";
import { bodyFields } from "./body.ts";
import { MAX_BODY_BYTES } from "./body-budget.ts";
import { CELL_SET_FORMATS, sendRows, sendValue } from "./cell-set.ts";
import type { Fields } from "./fields.ts";
import { parseJsonFilter } from "./json-filter.ts";
import { negotiate, sendCreated } from "./media.ts";
import { Scanner } from "./messages.ts";
import { queryOf } from "./query.ts";
import { parameter, tableNameOf } from "./url.ts";

const SCANNER_FIELDS = [
  "startRow",
  "endRow",
  "includeStartRow",
  "includeStopRow",
  "column",
  "startTime",
  "endTime",
  "maxVersions",
  "filter",
  "batch",
  "limit",
  "caching",
  "cacheBlocks",
  "labels",
];

interface RestScanner {
  readonly cursor: Cursor;
  /** The most cells in one answer. */
  readonly batch: number;
}

async function scanOptionsOf(body: Fields): Promise<ScanOptions> {
  if (body.texts("labels").length > 0) throw unsupported("visibility labels");
  const filter = body.text("filter")?.trim();
  return {
    startRow: body.bytes("startRow"),
    stopRow: body.bytes("endRow"),
    includeStartRow: body.flag("includeStartRow"),
    includeStopRow: body.flag("includeStopRow"),
    columns: await inSlices(body.manyByteStrings("column", toColumn)),
    timeRange: { from: body.long("startTime"), to: body.long("endTime") },
    // Unlike every other read of HBase's, this one gives all versions by default.
    versions: body.int("maxVersions") ?? Infinity,
    filter: filter ? await prepareFilter(await parseJsonFilter(filter)) : undefined,
    limit: positive(body.int("limit")),
    caching: positive(body.int("caching")),
    cacheBlocks: body.flag("cacheBlocks"),
  };
}

async function nextBatch(request: FastifyRequest, reply: FastifyReply, scanner: RestScanner): Promise<FastifyReply> {
  const { format, type } = negotiate(request, [...CELL_SET_FORMATS, "binary"]);
  const ifEmpty = (): FastifyReply => reply.code(204).send();
  const query = queryOf(request, ["n", "c"]);
  const [maxRows = Infinity, maxCells = scanner.batch] = [positive(query.int("n")), positive(query.int("c"))];
  finished(reply.raw, () => {
    if (!reply.raw.writableFinished) scanner.cursor.lose();
  });
  if (format === "binary") {
    for await (const [row] of scanner.cursor.take(1, 1)) if (row) return sendValue(reply, row.views[0] as Cell);
    return ifEmpty();
  }
  return sendRows(reply, { format, type }, scanner.cursor.take(maxRows, maxCells), { ifEmpty });
}

export function addScannerRoutes(app: FastifyInstance, client: Client): void {
  const scanners = new OpenScanners<string, RestScanner>();
  app.addHook("onClose", async () => scanners.closeAll());

  app.route({
    method: ["PUT", "POST"],
    url: "/:table/scanner",
    config: { changesNoData: true },
    async handler(request, reply) {
      const table = client.table(tableNameOf(request));
      queryOf(request, []);
      const body = (await bodyFields(request, "Scanner", Scanner, MAX_BODY_BYTES)).only(...SCANNER_FIELDS);
      const batch = body.int("batch") ?? Infinity;
      if (batch <= 0) throw badRequest("a scanner's batch must be at least 1");
      const cursor = new Cursor(table, await scanOptionsOf(body));
      // The cursor reaches no server before it is read, and this also finds a table missing.
      if ((await client.admin.tableState(table.name)) === "disabled") {
        throw new HBaseError("TableNotEnabledException", `${table.name} is disabled.`);
      }
      const id = randomBytes(12).toString("hex");
      scanners.add(id, { cursor, batch });
      return sendCreated(reply, `/${id}`);
    },
  });

  // A HEAD request would use up a batch.
  app.get("/:table/scanner/:id", { exposeHeadRoute: false }, (request, reply) => {
    const scanner = scanners.use(parameter(request, "id"));
    if (scanner === undefined) throw new HttpError(404, "Not found: the scanner was closed or has expired");
    return nextBatch(request, reply, scanner);
  });

  app.delete("/:table/scanner/:id", { config: { changesNoData: true } }, (request, reply) => {
    scanners.close(parameter(request, "id"));
    return reply.send();
  });
}
