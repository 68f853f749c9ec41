import { ZooKeeperCoordinator } from "../coordination/zookeeper-coordinator.ts";
import { formatAddress, splitZooKeeperAddress } from "../model/server-name.ts";
import { DataFolder } from "../storage/data-folder.ts";
import { GatewayPorts } from "./gateway-ports.ts";
import { monitorNode } from "./node-monitor.ts";
import { withResources } from "./resources.ts";
import { ServerNode } from "./server-node.ts";
import { checkSettings, type ServerSettings } from "./settings.ts";

interface ClusterServerOptions extends ServerSettings {
  readonly role: "master" | "regionserver";
  readonly data: string;
  readonly zookeeper: string;
  readonly sessionTimeoutMs: number;
  readonly credential?: string | undefined;
  readonly httpPort: number;
  readonly defaultHttpPort: number;
}

interface ClusterServer {
  /** What the Ready line says. */
  readonly description: Record<string, string>;
  readonly failed: Promise<never>;
  /** Resolves when a client has asked it to stop. */
  readonly stopAsked: Promise<void>;
  close(): Promise<void>;
}

/** A master or a region server on Apache ZooKeeper. */
export async function startClusterServer(options: ClusterServerOptions): Promise<ClusterServer> {
  checkSettings(options);
  const { role, zookeeper, sessionTimeoutMs, credential, logger } = options;
  const address = splitZooKeeperAddress(zookeeper);
  const coordinator = new ZooKeeperCoordinator({ ...address, sessionTimeoutMs, credential, logger });
  return withResources(async (resources) => {
    const folder = resources.add(await DataFolder.open(options.data, "cluster"));
    const roles = { master: role === "master", regionServer: role === "regionserver" };
    const gateways = resources.add(new GatewayPorts(options));
    await gateways.open("http", options.httpPort, options.defaultHttpPort);
    const httpPort = gateways.ports.http ?? 0;
    const node = resources.add(await ServerNode.start({ settings: options, roles, folder, coordinator, httpPort }));
    gateways.serve({
      ...monitorNode(node),
      connect: async () => new (await import("../client/client.ts")).Client({ zookeeper, tls: options.tls }),
      console: roles.master ? { zookeeper } : undefined,
    });
    const isStandby = roles.master && node.membership?.master === undefined;
    return {
      description: {
        role: isStandby ? "standby master" : role,
        rpc: formatAddress(node.address),
        ...gateways.description,
        zookeeper,
        data: folder.path,
      },
      failed: node.failed.promise,
      stopAsked: node.stopRequests.any,
      close: () => resources.close(),
    };
  });
}
