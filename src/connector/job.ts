import { CONNECT_OPTIONS, checkOptions } from "../client/arguments.ts";
import { type Client, connect } from "../client/client.ts";
import { type Configuration, connectOptionsOf } from "../client/site-configuration.ts";
import type { ConnectOptions } from "../client/types.ts";
import { ignore } from "../model/deferred.ts";
import { messageOf, SetupError } from "../model/errors.ts";
import { formatServerName } from "../model/server-name.ts";
import { rivalServersOf, withFiles } from "./job-configuration.ts";

/** The cluster and the table, by the options of `connect`, by an open client, or by HBase's dotted keys. */
export interface JobOptions extends ConnectOptions {
  table?: string;
  /** Used instead of a connection of the format's own, and left open. */
  client?: Client;
  [key: `${string}.${string}`]: string | number | boolean | undefined;
}

/** The options that are HBase's keys, as text, and the keys of the files that they name. */
export function configurationOf(options: JobOptions): Configuration {
  const keys = Object.entries(options).filter(([key, value]) => key.includes(".") && value !== undefined);
  return withFiles(Object.fromEntries(keys.map(([key, value]) => [key, String(value)])), namesCluster(options));
}

const namesCluster = ({ client, zookeeper, bootstrap }: JobOptions): boolean =>
  Boolean(client || zookeeper || bootstrap);

export function tableOf(options: JobOptions, configuration: Configuration, key: string): string {
  const table = options.table ?? configuration[key];
  if (table) return table;
  throw new SetupError(`Name the table with 'table' or '${key}'.`);
}

type Address = Pick<ConnectOptions, "zookeeper" | "bootstrap">;

/** The client of a table format, connected at first use. Named options win over HBase's keys. */
export class JobConnection {
  private readonly shared: Client | undefined;
  private readonly options: ConnectOptions;
  /** Addresses that are as specific as the one in use, and so must lead to the same cluster. */
  private readonly rivals: Address[] = [];
  private opening: Promise<Client> | undefined;

  /** `isForOutput` says that the keys' address was given for the output alone, which no named option may overrule. */
  constructor(job: JobOptions, configuration: Configuration, isForOutput = false) {
    const { client, table: _, ...options } = job;
    const given = Object.entries(options).filter(([key, value]) => !key.includes(".") && value !== undefined);
    const named = Object.fromEntries(given);
    checkOptions(named, ["table", "client", ...CONNECT_OPTIONS], "a table format");
    const { zookeeper, bootstrap, ...timeouts } = connectOptionsOf(configuration);
    const isNamed = namesCluster(job);
    this.shared = client;
    this.options = { ...(isNamed ? {} : { zookeeper, bootstrap }), ...timeouts, ...named };

    if (client && options.zookeeper) this.rivals.push({ zookeeper: options.zookeeper });
    if (client && options.bootstrap) this.rivals.push({ bootstrap: options.bootstrap });
    if (isNamed && isForOutput) this.rivals.push({ zookeeper, bootstrap });
    const servers = isNamed ? undefined : rivalServersOf(configuration);
    if (servers) this.rivals.push({ bootstrap: servers });
  }

  client(): Promise<Client> {
    this.opening ??= this.open().catch((error) => {
      this.opening = undefined;
      throw error;
    });
    return this.opening;
  }

  async close(): Promise<void> {
    const client = await this.opening?.catch(ignore);
    this.opening = undefined;
    if (!this.shared) await client?.close();
  }

  private async open(): Promise<Client> {
    const client = this.shared ?? (await connect(this.options));
    try {
      for (const rival of this.rivals) await this.requireOneCluster(client, rival);
      return client;
    } catch (error) {
      if (!this.shared) await client.close();
      throw error;
    }
  }

  /** Two spellings may name one cluster. Their masters tell, since a copy of a data folder keeps the cluster's id. */
  private async requireOneCluster(client: Client, { zookeeper, bootstrap }: Address): Promise<void> {
    const inUse = this.shared ? "the option client" : (this.options.zookeeper ?? this.options.bootstrap);
    const conflict = `The addresses of ${inUse} and ${zookeeper ?? bootstrap} conflict: give only one.`;
    const other = await connect({ ...this.options, zookeeper, bootstrap }).catch((cause: unknown) => {
      throw new SetupError(`${conflict} ${messageOf(cause)}`, { cause });
    });
    try {
      if ((await masterOf(client)) !== (await masterOf(other))) throw new SetupError(conflict);
    } finally {
      await other.close();
    }
  }
}

async function masterOf({ admin }: Client): Promise<string> {
  const { master, clusterId } = await admin.clusterStatus();
  return master ? formatServerName(master) : clusterId;
}
