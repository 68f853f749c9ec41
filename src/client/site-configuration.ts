import { messageOf, SetupError } from "../model/errors.ts";
import type { ConnectOptions } from "./types.ts";

/** Hadoop's kind of configuration: values by dotted keys. */
export type Configuration = Readonly<Record<string, string | undefined>>;

/** Undefined if the key is not set. */
export function setting<T>(configuration: Configuration, key: string, parse: (text: string) => T): T | undefined {
  const text = configuration[key];
  try {
    return text === undefined ? undefined : parse(text);
  } catch (cause) {
    throw new SetupError(`Cannot read ${key}: ${messageOf(cause)}.`, { cause });
  }
}

export function wholeNumber(text: string): bigint {
  if (!/^\s*-?\d+\s*$/.test(text)) throw new Error(`'${text}' is not a whole number`);
  return BigInt(text);
}

/** Undefined if the key is not set, or is zero or less, which is Java's way to say so. */
export function countSetting(configuration: Configuration, key: string): number | undefined {
  const count = setting(configuration, key, wholeNumber) ?? 0n;
  return count > 0n ? Number(count) : undefined;
}

/** Where HBase's keys say that the cluster is, and how long to wait for it. */
export function connectOptionsOf(configuration: Configuration): ConnectOptions {
  const timeouts = {
    timeoutMs: countSetting(configuration, "hbase.client.operation.timeout"),
    rpcTimeoutMs: countSetting(configuration, "hbase.rpc.timeout"),
  };
  const quorum = configuration["hbase.client.zookeeper.quorum"] || configuration["hbase.zookeeper.quorum"];
  const bootstrap = configuration["hbase.client.bootstrap.servers"] || configuration["hbase.masters"];
  const registry = configuration["hbase.client.registry.impl"];
  const usesZooKeeper = registry ? registry.endsWith("ZKConnectionRegistry") : Boolean(quorum);
  if (bootstrap && !usesZooKeeper) return { bootstrap, ...timeouts };

  const clientsPort =
    configuration["hbase.client.zookeeper.quorum"] && configuration["hbase.client.zookeeper.property.clientPort"];
  const port = clientsPort || configuration["hbase.zookeeper.property.clientPort"] || "2181";
  const hosts = (quorum || "localhost")
    .split(",")
    .map((host) => host.trim())
    .filter(Boolean);
  const addresses = hosts.map((host) => (/:\d+$/.test(host) ? host : `${host}:${port}`));
  return { zookeeper: addresses.join(",") + (configuration["zookeeper.znode.parent"] ?? ""), ...timeouts };
}
