import { connect } from "../client/client.ts";
import type { ConnectOptions } from "../client/types.ts";
import { GatewayPorts } from "./gateway-ports.ts";
import { withResources } from "./resources.ts";
import { checkExposure, type ListenerSettings } from "./settings.ts";

interface GatewayServerOptions extends ListenerSettings {
  readonly role: "rest" | "thrift";
  readonly port: number;
  readonly httpPort: number;
  readonly defaultHttpPort: number;
  readonly cluster: ConnectOptions;
  readonly readOnly?: boolean | undefined;
}

interface GatewayServer extends Pick<GatewayPorts, "ports" | "description"> {
  close(): Promise<void>;
}

/** A REST or Thrift gateway in a process of its own. */
export async function startGatewayServer(options: GatewayServerOptions): Promise<GatewayServer> {
  checkExposure(options);
  return withResources(async (resources) => {
    const client = resources.add(await connect(options.cluster));
    const gateways = resources.add(new GatewayPorts(options));
    await gateways.open(options.role, options.port);
    await gateways.open("http", options.httpPort, options.defaultHttpPort);
    gateways.serve({ connect: async () => client, checkHealth: () => client.clusterId(), readOnly: options.readOnly });
    return { ports: gateways.ports, description: gateways.description, close: () => resources.close() };
  });
}
