import { CONNECT_OPTIONS, checkOptions } from "../client/arguments.ts";
import { type Client, connect } from "../client/client.ts";
import { type Configuration, connectOptionsOf } from "../client/site-configuration.ts";
import type { ConnectOptions } from "../client/types.ts";
import { ignore } from "../model/deferred.ts";
import { SetupError } from "../model/errors.ts";

/** The cluster and the table, by the options of `connect`, by an open client, or by HBase's dotted keys. */
export interface JobOptions extends ConnectOptions {
  table?: string;
  /** Used instead of a connection of the format's own, and left open. */
  client?: Client;
  [key: `${string}.${string}`]: string | number | boolean | undefined;
}

/** The options that are HBase's keys, as text. */
export function configurationOf(options: JobOptions): Configuration {
  const keys = Object.entries(options).filter(([key, value]) => key.includes(".") && value !== undefined);
  return Object.fromEntries(keys.map(([key, value]) => [key, String(value)]));
}

export function tableOf(options: JobOptions, configuration: Configuration, key: string): string {
  const table = options.table ?? configuration[key];
  if (table) return table;
  throw new SetupError(`Name the table with 'table' or '${key}'.`);
}

/** The client of a table format, connected at first use. Named options win over HBase's keys. */
export class JobConnection {
  private readonly shared: Client | undefined;
  private readonly options: ConnectOptions;
  private own: Promise<Client> | undefined;

  constructor({ client, table: _, ...options }: JobOptions, configuration: Configuration) {
    const given = Object.entries(options).filter(([key, value]) => !key.includes(".") && value !== undefined);
    const named = Object.fromEntries(given);
    checkOptions(named, ["table", "client", ...CONNECT_OPTIONS], "a table format");
    const { zookeeper, bootstrap, ...timeouts } = connectOptionsOf(configuration);
    const address = options.zookeeper || options.bootstrap ? {} : { zookeeper, bootstrap };
    this.shared = client;
    this.options = { ...address, ...timeouts, ...named };
  }

  async client(): Promise<Client> {
    if (this.shared) return this.shared;
    this.own ??= connect(this.options).catch((error) => {
      this.own = undefined;
      throw error;
    });
    return this.own;
  }

  async close(): Promise<void> {
    const client = await this.own?.catch(ignore);
    this.own = undefined;
    await client?.close();
  }
}
