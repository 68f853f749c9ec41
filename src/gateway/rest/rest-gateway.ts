import type { Client } from "../../client/client.ts";
import type { Gateway } from "../gateway.ts";
import { asGateway, createApp, HttpError, type HttpOptions } from "../http/http-app.ts";
import type { CallStats } from "../monitor/call-stats.ts";
import { together } from "../together.ts";
import { BODY_TOO_LARGE, MAX_BODY_BYTES } from "./body-budget.ts";
import { addClusterRoutes } from "./cluster-routes.ts";
import { addNamespaceRoutes } from "./namespace-routes.ts";
import { addReadRoutes } from "./read-routes.ts";
import { addScannerRoutes } from "./scanner-routes.ts";
import { addSchemaRoutes } from "./schema-routes.ts";
import { addWriteRoutes } from "./write-routes.ts";

interface RestOptions extends HttpOptions {
  readonly client: Client;
  readonly calls: CallStats;
  readonly readOnly?: boolean | undefined;
}

declare module "fastify" {
  interface FastifyContextConfig {
    /** The route is open in read-only mode, although its method is not GET. */
    changesNoData?: boolean;
  }
}

/** HBase's REST interface. */
export function createRestGateway(options: RestOptions): Promise<Gateway> {
  const { client, calls, readOnly } = options;
  const app = createApp(options, MAX_BODY_BYTES);

  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, (_, body, done) => done(null, body));
  app.addHook("onRequest", ({ method, headers, routeOptions }, _, done) => {
    const writes = method !== "GET" && method !== "HEAD" && !routeOptions.config?.changesNoData;
    if (readOnly && writes) done(new HttpError(403, "Forbidden: this gateway is read-only"));
    // Fastify's own refusal would not name the limit.
    else if (Number(headers["content-length"]) > MAX_BODY_BYTES) done(new HttpError(413, BODY_TOO_LARGE));
    else done();
  });
  app.addHook("preHandler", together);
  app.addHook("onResponse", ({ method, routeOptions: { url } }, reply, done) => {
    // A row that is not there is an answer, not a failure.
    const failed = reply.statusCode >= 400 && reply.statusCode !== 404;
    calls.record(url === undefined ? "unknown" : `${method} ${url}`, reply.elapsedTime, failed);
    done();
  });

  addClusterRoutes(app, client.admin);
  addNamespaceRoutes(app, client.admin);
  addSchemaRoutes(app, client.admin);
  addScannerRoutes(app, client);
  addReadRoutes(app, client);
  addWriteRoutes(app, client);
  return asGateway(app);
}
