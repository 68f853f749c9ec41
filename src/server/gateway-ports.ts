import type { Client } from "../client/client.ts";
import type { ConsoleOptions } from "../gateway/console/console-routes.ts";
import { type Gateway, onFirstUse } from "../gateway/gateway.ts";
import type { HttpOptions } from "../gateway/http/http-app.ts";
import { CallStats } from "../gateway/monitor/call-stats.ts";
import type { MonitorOptions } from "../gateway/monitor/monitor-gateway.ts";
import { deferred } from "../model/deferred.ts";
import { hasCode, SetupError } from "../model/errors.ts";
import { type Address, formatAddress } from "../model/server-name.ts";
import { listen } from "../protocol/listener.ts";
import { Resources } from "./resources.ts";
import { advertisedAddress, isLoopback, type ListenerSettings } from "./settings.ts";

const GATEWAY_NAMES = ["http", "rest", "thrift"] as const;
type GatewayName = (typeof GATEWAY_NAMES)[number];

/** What a process's gateways serve from. */
export interface Backend extends Pick<MonitorOptions, "readings" | "checkHealth" | "problems"> {
  /** Called at most once, when a gateway first needs the cluster. The client is closed with the gateways. */
  connect(): Promise<Client>;
  /** The calls of the process's RPC port, if it has one. */
  readonly calls?: CallStats;
  /** Given if the HTTP port is to have the console. */
  readonly console?: { readonly zookeeper: string } | undefined;
  readonly readOnly?: boolean | undefined;
}

/** A process's HTTP, REST and Thrift ports. They listen at once, and load their code at their first connection. */
export class GatewayPorts {
  /** Those that are listening. */
  readonly ports: Partial<Record<GatewayName, number>> = {};
  /** Connections wait for this, since a server must know its HTTP port before it starts. */
  private readonly backend = deferred<Backend>();
  private readonly calls: Record<"rest" | "thrift", CallStats>;
  private readonly resources = new Resources();
  private client: Promise<Client> | undefined;

  constructor(private readonly settings: ListenerSettings) {
    const statsOf = (service: string): CallStats => new CallStats(service, settings.logger, settings.slowCallMs);
    this.calls = { rest: statsOf("rest"), thrift: statsOf("thrift") };
  }

  /** If `port` is `defaultPort` and is taken, the server warns and goes without. */
  async open(name: GatewayName, port: number, defaultPort?: number): Promise<void> {
    const { host, tls, logger } = this.settings;
    const flag = `--${name}-port`;
    const gateway = this.resources.add(onFirstUse(async () => this.load(name, await this.backend.promise), logger));
    try {
      this.ports[name] = this.resources.add(await listen({ host, port, flag, tls }, gateway.serve)).port;
    } catch (error) {
      const isTaken = error instanceof SetupError && hasCode(error.cause, "EADDRINUSE");
      if (!isTaken || port !== defaultPort) throw error;
      logger.warn({}, `Port ${port} is already in use, so there is no ${name} port; choose another with ${flag}.`);
    }
  }

  serve(backend: Backend): void {
    this.backend.resolve(backend);
  }

  /** The addresses for the Ready line. */
  get description(): Record<string, string> {
    const scheme = this.settings.tls ? "https://" : "http://";
    const description: Record<string, string> = {};
    for (const name of GATEWAY_NAMES) {
      const address = this.addressOf(name);
      if (address) description[name] = (name === "thrift" ? "" : scheme) + formatAddress(address);
    }
    return description;
  }

  async close(): Promise<void> {
    this.backend.reject(new SetupError("The server did not start."));
    await this.resources.close();
    await (await this.client)?.close();
  }

  private addressOf(name: GatewayName): Address | undefined {
    const port = this.ports[name];
    return port === undefined ? undefined : { host: advertisedAddress(this.settings, port).host, port };
  }

  private connect(backend: Backend): Promise<Client> {
    this.client ??= backend.connect();
    return this.client;
  }

  private get httpOptions(): HttpOptions {
    const { host, allowHosts = [], logger } = this.settings;
    return {
      hostNames: [host, advertisedAddress(this.settings, 0).host, ...allowHosts],
      onNetwork: !isLoopback(host),
      logger,
    };
  }

  private async load(name: GatewayName, backend: Backend): Promise<Gateway> {
    if (name === "http") return this.loadMonitor(backend);
    const options = { ...this.httpOptions, client: await this.connect(backend), calls: this.calls[name] };
    if (name === "thrift") {
      const { ThriftGateway } = await import("../gateway/thrift/thrift-gateway.ts");
      return new ThriftGateway(options);
    }
    const { createRestGateway } = await import("../gateway/rest/rest-gateway.ts");
    return createRestGateway({ ...options, readOnly: backend.readOnly });
  }

  private async loadMonitor(backend: Backend): Promise<Gateway> {
    const { createMonitorGateway } = await import("../gateway/monitor/monitor-gateway.ts");
    const { readings, checkHealth, problems } = backend;
    const console: ConsoleOptions | undefined = backend.console && {
      client: await this.connect(backend),
      addresses: { ...backend.console, rest: this.addressOf("rest"), thrift: this.addressOf("thrift") },
      tls: this.settings.tls,
    };
    const gatewayCalls = Object.values(this.calls);
    return createMonitorGateway({
      ...this.httpOptions,
      rpcCalls: backend.calls,
      gatewayCalls,
      readings,
      checkHealth,
      problems,
      console,
    });
  }
}
