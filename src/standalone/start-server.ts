import { mkdtemp } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Client } from "../client/client.ts";
import { serveZooKeeper } from "../coordination/endpoint.ts";
import { MemoryCoordinator } from "../coordination/memory-coordinator.ts";
import { removeTree } from "../files/local.ts";
import { ignore } from "../model/deferred.ts";
import { SetupError } from "../model/errors.ts";
import { DEFAULT_PARENT_ZNODE, formatAddress, parseParentZnode } from "../model/server-name.ts";
import { listen } from "../protocol/listener.ts";
import { encodeClusterIdNode, Znode } from "../protocol/znodes.ts";
import { GatewayPorts } from "../server/gateway-ports.ts";
import { createLogger, type LogLevel } from "../server/logger.ts";
import { monitorNode } from "../server/node-monitor.ts";
import { withResources } from "../server/resources.ts";
import { ServerNode } from "../server/server-node.ts";
import {
  checkSettings,
  DEFAULT_DATA,
  DEFAULT_HOST,
  DEFAULT_MEMORY_BYTES,
  type ServerSettings,
} from "../server/settings.ts";
import { WORKER_TIMEOUT_MS } from "../server/worker-messages.ts";
import { checkWorkers, Workers } from "../server/workers.ts";
import { DataFolder } from "../storage/data-folder.ts";

export interface Ports {
  readonly zookeeper: number;
  readonly rpc: number;
  /** The console's. It and the next two are absent if they were to be the default port, and that is taken. */
  readonly http?: number | undefined;
  readonly rest?: number | undefined;
  readonly thrift?: number | undefined;
}

export const DEFAULT_PORTS = { zookeeper: 2181, rpc: 16000, http: 16010, rest: 8080, thrift: 9090 } as const;

const LOOPBACK_OF_WILDCARD: Record<string, string> = { "0.0.0.0": "127.0.0.1", "::": "::1" };

export interface ServerOptions {
  /** The data folder; `./minke-data` by default. */
  readonly data?: string | undefined;
  /** Use a new folder, and remove it on close. */
  readonly temporary?: boolean | undefined;
  /** 0 is a free port. One that is left out is free too for a temporary server, and otherwise HBase's usual one. */
  readonly ports?: Partial<Ports> | undefined;
  /** 127.0.0.1 by default. Any but a loopback address needs `tls` or `insecure`. */
  readonly host?: string | undefined;
  /** `HOST[:PORT]` at which clients reach the RPC port, if that is not where it listens. */
  readonly advertise?: string | undefined;
  /** The clients' `zookeeper.znode.parent`; `/hbase` by default. */
  readonly znodeParent?: string | undefined;
  /** Shared by the workers. */
  readonly memoryBytes?: number | undefined;
  /** How many region servers to run; 1 by default, which runs in this process. More run in child processes. */
  readonly workers?: number | undefined;
  /** With several workers, the RPC port of the first; the others follow it. Free ports by default. */
  readonly workerPort?: number | undefined;
  /** `write`, the default, survives a killed process; `fsync` a lost machine. */
  readonly durability?: "write" | "fsync" | undefined;
  /** PEM text. Clients must show a certificate that `ca` has signed. */
  readonly tls?:
    | { readonly cert: string | Buffer; readonly key: string | Buffer; readonly ca: string | Buffer }
    | undefined;
  readonly insecure?: boolean | undefined;
  /** More names under which the console and REST may be reached, besides the host, `localhost` and IP addresses. */
  readonly allowHosts?: readonly string[] | undefined;
  /** Calls that take this long are logged; 1000 by default. */
  readonly slowCallMs?: number | undefined;
  /** For the log on standard error; `warn` by default. */
  readonly logLevel?: LogLevel | undefined;
}

export interface Server {
  /** `HOST:PORT`, for `connect()` and `hbase.zookeeper.quorum`. A `znodeParent` other than `/hbase` follows it. */
  readonly zookeeper: string;
  /** `HOST:PORT`, for `hbase.client.bootstrap.servers`. */
  readonly bootstrap: string;
  readonly ports: Ports;
  /** The URLs of the console and of REST, and Thrift's `HOST:PORT`. */
  readonly gateways: { readonly http?: string; readonly rest?: string; readonly thrift?: string };
  /** The data folder's absolute path. */
  readonly data: string;
  /** @internal A new client that reaches this server whatever address it advertises. */
  connect(): Promise<Client>;
  /** @internal Resolves when a client has asked it to stop, whereupon it closes by itself. */
  readonly stopAsked: Promise<void>;
  close(): Promise<void>;
}

/** Starts a master, a region server, the ZooKeeper endpoint and the gateways in this process. */
export async function startServer(options: ServerOptions = {}): Promise<Server> {
  const {
    temporary,
    host = DEFAULT_HOST,
    memoryBytes = DEFAULT_MEMORY_BYTES,
    durability = "write",
    logLevel = "warn",
  } = options;
  if (temporary && options.data !== undefined) throw new SetupError("Give either --data or --temporary, not both.");
  const portFor = (name: keyof Ports): number => options.ports?.[name] ?? (temporary ? 0 : DEFAULT_PORTS[name]);
  const settings: ServerSettings = {
    ...options,
    host,
    memoryBytes,
    durability,
    rpcPort: portFor("rpc"),
    logger: createLogger(logLevel),
  };
  checkSettings(settings);
  const workers = { count: options.workers ?? 1, firstPort: options.workerPort ?? 0, logLevel };
  checkWorkers(workers, settings);
  const hasWorkers = workers.count > 1;
  const parent = parseParentZnode(options.znodeParent ?? DEFAULT_PARENT_ZNODE);

  return withResources(async (resources) => {
    const data = temporary ? await mkdtemp(join(tmpdir(), "minke-")) : (options.data ?? DEFAULT_DATA);
    if (temporary) resources.add({ close: () => removeTree(data) });
    const folder = resources.add(await DataFolder.open(data, "alone"));
    const coordinator = new MemoryCoordinator(hasWorkers ? WORKER_TIMEOUT_MS : 0, parent);
    const roles = { master: true, regionServer: !hasWorkers };
    const gateways = resources.add(new GatewayPorts(settings));
    for (const name of ["http", "rest", "thrift"] as const)
      await gateways.open(name, portFor(name), DEFAULT_PORTS[name]);
    const httpPort = gateways.ports.http ?? 0;
    if (hasWorkers) {
      // The folder's lock has shown that no earlier server is left, so the master need not wait for one.
      await (await coordinator.openSession()).put(Znode.clusterId, encodeClusterIdNode(folder.clusterId));
      // Before the master, which then spreads the regions over all of them.
      await resources.add(new Workers(coordinator, settings)).start(workers, folder.path);
    }
    const node = resources.add(await ServerNode.start({ settings, roles, folder, coordinator, httpPort }));
    // Last, so that no client finds a cluster that is not there yet.
    const zookeeper = resources.add(
      await listen({ host, port: portFor("zookeeper"), flag: "--zookeeper-port" }, (socket) =>
        serveZooKeeper(coordinator, socket),
      ),
    );
    const endpoint = formatAddress({ host: host === DEFAULT_HOST ? host : node.address.host, port: zookeeper.port });
    const quorum = parent === DEFAULT_PARENT_ZNODE ? endpoint : endpoint + parent;
    gateways.serve({ ...monitorNode(node), connect: () => connectToSelf(node), console: { zookeeper: quorum } });
    const stopAsked = node.stopRequests.any;
    // A failure is for the caller of `close`, who gets the same promise.
    stopAsked.then(() => resources.close()).catch(ignore);
    return {
      stopAsked,
      zookeeper: quorum,
      bootstrap: formatAddress(node.address),
      ports: { zookeeper: zookeeper.port, rpc: node.port, ...gateways.ports },
      gateways: gateways.description,
      data: folder.path,
      connect: () => connectToSelf(node),
      close: () => resources.close(),
    };
  });
}

/** The advertised address may lead here only from outside, as with a container's remapped port, so this goes direct. */
async function connectToSelf(node: ServerNode): Promise<Client> {
  const { Client } = await import("../client/client.ts");
  const { host, tls } = node.options.settings;
  if (!node.options.roles.regionServer) return new Client({ bootstrap: formatAddress(node.address), tls });
  const own = { host: LOOPBACK_OF_WILDCARD[host] ?? host, port: node.port };
  // The certificate need not name this address, which is the process's own.
  return new Client(
    { bootstrap: formatAddress(own), tls: tls && { ...tls, checkServerIdentity: () => undefined } },
    own,
  );
}
