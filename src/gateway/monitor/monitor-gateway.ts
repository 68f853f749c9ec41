import type { FastifyReply } from "fastify";
import { messageOf } from "../../model/errors.ts";
import type { Problem } from "../../model/problem.ts";
import { addConsole, type ConsoleOptions } from "../console/console-routes.ts";
import type { Gateway } from "../gateway.ts";
import { asGateway, createApp, type HttpOptions, sendText } from "../http/http-app.ts";
import type { CallStats } from "./call-stats.ts";
import type { Reading } from "./metrics.ts";

const NO_CONSOLE = "This server has /health and /metrics. The console is on the master.";
const MAX_LISTED_PROBLEMS = 20;

export interface MonitorOptions extends HttpOptions {
  readonly rpcCalls: CallStats | undefined;
  readonly gatewayCalls: readonly CallStats[];
  readonly readings?: readonly Reading[] | undefined;
  /** Throws or rejects with the reason if the server cannot do its work now. */
  checkHealth(): unknown;
  /** What is wrong although the server works, and would still be after a restart. */
  readonly problems?: (() => readonly Problem[]) | undefined;
  readonly console: ConsoleOptions | undefined;
}

/** What every server has on its HTTP port, and on a master's the console too. */
export async function createMonitorGateway(options: MonitorOptions): Promise<Gateway> {
  const app = createApp(options);
  const { rpcCalls, gatewayCalls, readings = [] } = options;
  const services = rpcCalls ? [rpcCalls, ...gatewayCalls] : gatewayCalls;
  const history = rpcCalls?.history ?? [];

  const health = async (reply: FastifyReply, problems: readonly Problem[]): Promise<object> => {
    try {
      await options.checkHealth();
    } catch (error) {
      return reply.code(503).send({ status: "unavailable", reason: messageOf(error) });
    }
    if (problems[0] === undefined) return { status: "ok" };
    const reason = problems[0].message + (problems.length > 1 ? ` (and ${problems.length - 1} more)` : "");
    return reply.code(503).send({ status: "degraded", reason, problems: problems.slice(0, MAX_LISTED_PROBLEMS) });
  };
  app.get("/health", (_, reply) => health(reply, options.problems?.() ?? []));
  // For orchestrators, which would restart or cut off a server that still answers most calls.
  app.get("/health/live", (_, reply) => health(reply, []));
  app.get("/metrics", async (_, reply) => {
    const { METRICS_CONTENT_TYPE, renderMetrics } = await import("./metrics.ts");
    return reply.type(METRICS_CONTENT_TYPE).send(await renderMetrics(services, readings));
  });
  // A master's console gathers these for its charts.
  app.get("/api/calls", async () => history);

  if (options.console) await addConsole(app, options.console, history);
  else app.get("/", (_, reply) => sendText(reply, 200, NO_CONSOLE));
  return asGateway(app);
}
