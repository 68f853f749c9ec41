import { readFileSync } from "node:fs";
import type { Command } from "commander";
import type { Client } from "../client/client.ts";
import { connectOptionsOf } from "../client/site-configuration.ts";
import { parseSiteXml } from "../client/site-file.ts";
import type { ConnectOptions } from "../client/types.ts";
import { hasCode, messageOf, SetupError } from "../model/errors.ts";
import { checkLocalPath } from "../model/local-path.ts";

/** The flags with which every client command finds its cluster, as commander hands them over. */
export interface ClientFlags {
  zookeeper?: string;
  bootstrap?: string;
  config?: string;
  tlsCert?: string;
  tlsKey?: string;
  tlsCa?: string;
}

export function addClientOptions(command: Command): Command {
  return command
    .option("--zookeeper <host:port,...>", "the cluster's ZooKeeper (default: localhost:2181)")
    .option("--bootstrap <host:port,...>", "find the cluster through its servers' RPC ports instead")
    .option("--config <hbase-site.xml>", "read the cluster's address from this file")
    .option("--tls-cert <file>", "the certificate to present, in PEM")
    .option("--tls-key <file>", "its private key, in PEM")
    .option("--tls-ca <file>", "the authority that signed the other side's certificate, in PEM");
}

/** An address among the flags wins over the one in `--config`. */
export function toConnectOptions(flags: ClientFlags): ConnectOptions {
  const { zookeeper, bootstrap, config, tlsCert, tlsKey, tlsCa } = flags;
  const options =
    config === undefined ? {} : readFile("--config", config, (data) => connectOptionsOf(parseSiteXml(data.toString())));
  if (zookeeper !== undefined || bootstrap !== undefined) Object.assign(options, { zookeeper, bootstrap });
  if ((tlsCert === undefined) !== (tlsKey === undefined)) throw new SetupError("--tls-cert and --tls-key go together.");
  if (tlsCert === undefined && tlsCa === undefined) return options;
  const pem = (flag: string, path?: string): Buffer | undefined =>
    path === undefined ? undefined : readFile(flag, path, (data) => data);
  return {
    ...options,
    tls: { cert: pem("--tls-cert", tlsCert), key: pem("--tls-key", tlsKey), ca: pem("--tls-ca", tlsCa) },
  };
}

/** Connects as the flags say, and closes the client when `use` has ended. */
export async function withClient<T>(flags: ClientFlags, use: (client: Client) => Promise<T>): Promise<T> {
  const { connect } = await import("../client/client.ts");
  const client = await connect(toConnectOptions(flags));
  try {
    return await use(client);
  } finally {
    await client.close();
  }
}

function readFile<T>(flag: string, path: string, parse: (data: Buffer) => T): T {
  checkLocalPath(flag, path);
  try {
    return parse(readFileSync(path));
  } catch (cause) {
    const reason = hasCode(cause, "ENOENT") ? "there is no such file" : messageOf(cause).replace(/\.$/, "");
    throw new SetupError(`Cannot read ${flag} ${path}: ${reason}.`, { cause });
  }
}
