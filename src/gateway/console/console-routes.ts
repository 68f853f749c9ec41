import { readdir, readFile } from "node:fs/promises";
import { extname } from "node:path";
import type { ConnectionOptions } from "node:tls";
import type { FastifyInstance, FastifyRequest } from "fastify";
import type { Client } from "../../client/client.ts";
import { fromStringBinary } from "../../model/bytes.ts";
import { parseFilter } from "../../model/filter-language.ts";
import { FAMILY_DEFAULTS } from "../../model/schema.ts";
import { formatAddress } from "../../model/server-name.ts";
import { whileConnected } from "../http/http-app.ts";
import type { Step } from "../monitor/call-stats.ts";
import { readPage, readVersions } from "./browse.ts";
import { chartOf, fetchSteps } from "./call-history.ts";
import { clusterView } from "./cluster-view.ts";
import { type Addresses, snippetsFor } from "./snippets.ts";

const PAGE_FOLDER = new URL("page/", import.meta.url);
const CONTENT_TYPES: Record<string, string> = {
  ".css": "text/css; charset=utf-8",
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".svg": "image/svg+xml",
};

export interface ConsoleOptions {
  readonly client: Client;
  readonly addresses: Addresses;
  /** How to reach the other servers' HTTP ports, if they speak TLS. */
  readonly tls: ConnectionOptions | undefined;
}

const parameter = (request: FastifyRequest, name: string): string =>
  String((request.query as Record<string, unknown>)[name] ?? "");

/** Keys are typed as in the shell, with `\xNN` for any byte. */
const key = (request: FastifyRequest, name: string): Buffer => fromStringBinary(parameter(request, name));

async function addPage(app: FastifyInstance): Promise<void> {
  for (const name of await readdir(PAGE_FOLDER)) {
    const type = CONTENT_TYPES[extname(name)];
    if (type === undefined) continue;
    const content = await readFile(new URL(name, PAGE_FOLDER));
    app.get(name === "index.html" ? "/" : `/${name}`, { config: { isPage: true } }, (_, reply) =>
      reply.type(type).send(content),
    );
  }
  // Bookmarks and monitors know HBase's master by this page.
  app.get("/master-status", { config: { isPage: true } }, (_, reply) => reply.redirect("./"));
}

/** The console's page, and the read-only calls that it makes. `ownCalls` are those of this process's RPC port. */
export async function addConsole(
  app: FastifyInstance,
  { client, addresses, tls }: ConsoleOptions,
  ownCalls: readonly Step[],
): Promise<void> {
  const { admin } = client;
  await addPage(app);

  app.get("/api/cluster", async () => {
    const status = await admin.clusterStatus();
    const master = status.master && formatAddress(status.master);
    const histories = status.servers.map(({ server, httpPort }) => {
      // Only in standalone is the master a region server too, and then it is this process.
      if (formatAddress(server) === master) return ownCalls;
      return httpPort === undefined ? undefined : fetchSteps({ host: server.host, port: httpPort }, tls);
    });
    const view = await clusterView(admin, status);
    const answered = (await Promise.all(histories)).filter((steps) => steps !== undefined);
    return { ...view, calls: chartOf(answered.flat()), serversNotCharted: histories.length - answered.length };
  });

  app.get("/api/schema", async (request) => {
    const { families, attributes, configuration } = await admin.describeTable(parameter(request, "table"));
    return {
      settings: { ...attributes, ...configuration },
      families: families.map((family) => ({
        name: family.name,
        settings: { ...FAMILY_DEFAULTS, ...family.attributes, ...family.configuration },
      })),
    };
  });

  app.get("/api/rows", (request, reply) => {
    const filter = parameter(request, "filter").trim();
    return readPage(client.table(parameter(request, "table")), {
      start: key(request, "start"),
      before: key(request, "before"),
      filter: filter ? parseFilter(fromStringBinary(filter)) : undefined,
      signal: whileConnected(reply),
    });
  });

  app.get("/api/versions", (request) =>
    readVersions(client.table(parameter(request, "table")), key(request, "row"), key(request, "column")),
  );

  app.get("/api/connect", async () =>
    snippetsFor(addresses, (await admin.listTables())[0] ?? "my_table", tls !== undefined),
  );
}
