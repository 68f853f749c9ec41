import { finished } from "node:stream";
import fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from "fastify";
import { badRequest, HBaseError, messageOf } from "../../model/errors.ts";
import type { Logger } from "../../model/logger.ts";
import type { Gateway } from "../gateway.ts";
import { type KnownNames, refusalOf } from "./browser-guard.ts";

/** Room for a path with the longest row key, all of it in escapes. */
const MAX_HEADER_BYTES = 128 * 1024;
/** How long a client may take to send one request. */
const REQUEST_TIMEOUT_MS = 5 * 60_000;

const SAFETY_HEADERS = {
  "cache-control": "no-cache",
  "content-security-policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  "cross-origin-resource-policy": "same-origin",
  "x-content-type-options": "nosniff",
};

/** Any other failure of the cluster is a 503, as from HBase. */
const STATUS_BY_CODE: Record<string, number> = {
  DoNotRetryIOException: 400,
  FailedSanityCheckException: 400,
  InvalidFamilyOperationException: 400,
  NamespaceNotFoundException: 404,
  NoSuchColumnFamilyException: 404,
  TableNotFoundException: 404,
  UnknownScannerException: 410,
};

export class HttpError extends Error {
  constructor(
    readonly statusCode: number,
    message: string,
  ) {
    super(message);
  }
}

export interface HttpOptions extends KnownNames {
  readonly logger: Logger;
}

declare module "fastify" {
  interface FastifyContextConfig {
    /** The route holds no data, so a link on any site may open it. */
    isPage?: boolean;
  }
}

function statusOf(error: unknown): number {
  if (error instanceof HBaseError) return STATUS_BY_CODE[error.code] ?? 503;
  return error instanceof Error && "statusCode" in error ? Number(error.statusCode) : 500;
}

function reasonOf(error: unknown): string {
  const isNamed = error instanceof HBaseError && error.code !== "DoNotRetryIOException";
  return isNamed ? `${error.code}: ${error.message}` : messageOf(error);
}

export const sendText = (reply: FastifyReply, status: number, text: string): FastifyReply =>
  reply.code(status).type("text/plain; charset=utf-8").send(`${text}\r\n`);

/** Ends a scan whose client has gone, even while a filter lets no row through. */
export function whileConnected(reply: FastifyReply): AbortSignal {
  const controller = new AbortController();
  finished(reply.raw, () => controller.abort(badRequest("the client has gone")));
  return controller.signal;
}

/**
 * An app that refuses other sites' pages and answers errors in plain text. Its routes' parameters keep their percent
 * escapes, since the router would refuse those that are not UTF-8, and a row key is any bytes.
 */
export function createApp(options: HttpOptions, maxBodyBytes?: number): FastifyInstance {
  const app = fastify({
    // Fastify takes 0 for its default.
    bodyLimit: maxBodyBytes ?? 1,
    http: { maxHeaderSize: MAX_HEADER_BYTES },
    requestTimeout: REQUEST_TIMEOUT_MS,
    rewriteUrl: ({ url = "/" }) => url.replace(/^[^?]*/, (path) => path.replaceAll("%", "%25")),
    routerOptions: { maxParamLength: MAX_HEADER_BYTES, ignoreTrailingSlash: true },
  });
  app.addHook("onRequest", (request: FastifyRequest, reply, done) => {
    reply.headers(SAFETY_HEADERS);
    const refusal = refusalOf(request.raw, options, request.routeOptions.config?.isPage ?? false);
    done(refusal === undefined ? undefined : new HttpError(403, refusal));
  });
  app.setNotFoundHandler((_, reply) => sendText(reply, 404, "Not found: there is no such route"));
  app.setErrorHandler((error, request, reply) => {
    const status = statusOf(error);
    if (status === 500) {
      options.logger.error({ err: error, route: request.routeOptions.url }, "A request failed unexpectedly");
    }
    return sendText(reply.removeHeader("content-encoding"), status, reasonOf(error));
  });
  return app;
}

/** Lets an app serve sockets instead of listening itself. */
export async function asGateway(app: FastifyInstance): Promise<Gateway> {
  await app.ready();
  // Node starts to track connections, and so to enforce the request timeouts, on this event.
  app.server.emit("listening");
  return {
    serve: (socket) => void app.server.emit("connection", socket),
    async close() {
      app.server.closeAllConnections();
      app.server.close();
      await app.close();
    },
  };
}
