import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "../../model/logger.ts";
import type { Method, Service } from "../service.ts";
import { Backlog } from "./backlog.ts";
import type { Call, Handlers } from "./call.ts";
import { ServerConnection } from "./connection.ts";

const DRAIN_CHECK_MS = 5;

export interface Route {
  readonly method: Method;
  readonly handle: (request: object, call: Call) => object | Promise<object>;
  /** Runs just before a reply is sent, and throws if the server may no longer answer. */
  readonly guard: (() => void) | undefined;
}

interface RpcServerOptions {
  readonly clusterId: string;
  readonly logger: Logger;
  /** The most bytes of requests being run, and again the most that wait in the buffers of all connections. */
  readonly maxQueuedBytes: number;
}

/** Serves HBase's RPC on the connections that it is given. */
export class RpcServer {
  /** Called after each call, if set. */
  onCall: ((method: string, durationMs: number, failed: boolean) => void) | undefined;
  /** While more services are to come, a call that has no handler is told to try again. */
  isStarting = false;
  /** The requests that are being run. */
  runningBytes = 0;
  readonly connections = new Set<ServerConnection>();
  readonly backlog: Backlog;
  private readonly routes = new Map<string, Map<string, Route>>();

  constructor(readonly options: RpcServerOptions) {
    this.backlog = new Backlog(options.maxQueuedBytes, this.connections, options.logger);
  }

  /** Later handlers replace earlier ones of the same name. */
  register<S extends Service>(service: S, handlers: Partial<Handlers<S>>, guard?: () => void): void {
    for (const [name, handle] of Object.entries(handlers)) {
      const method = service[name] as Method;
      const routes = this.routes.get(method.service) ?? new Map<string, Route>();
      this.routes.set(method.service, routes.set(name, { method, handle: handle as Route["handle"], guard }));
    }
  }

  route(service: string, method: string): Route | undefined {
    return this.routes.get(service)?.get(method);
  }

  serve(socket: Socket): void {
    const connection = new ServerConnection(socket, this);
    this.connections.add(connection);
    socket.once("close", () => this.connections.delete(connection));
  }

  /** Resolves once the calls under way have been answered, or after `timeoutMs`. */
  async drain(timeoutMs: number): Promise<void> {
    const deadline = performance.now() + timeoutMs;
    while ([...this.connections].some((connection) => connection.isBusy) && performance.now() < deadline) {
      await sleep(DRAIN_CHECK_MS);
    }
  }
}
