// A job's keys come in levels: its files, its own keys, and for a write those of the output side.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { type Configuration, connectOptionsOf } from "../client/site-configuration.ts";
import { parseSiteXml } from "../client/site-file.ts";
import { hasCode, messageOf, SetupError } from "../model/errors.ts";

const FILES = "hbase.config.resources";
const OUTPUT_PREFIX = "hbase.mapred.output.";
const OUTPUT_CLUSTER = "hbase.mapred.outputcluster";
const REGISTRY = "hbase.client.registry.impl";
const QUORUM = "hbase.zookeeper.quorum";
const PORT = "hbase.zookeeper.property.clientPort";
const PARENT = "zookeeper.znode.parent";
const QUORUMS = [QUORUM, "hbase.client.zookeeper.quorum"];
const PORTS = [PORT, "hbase.client.zookeeper.property.clientPort"];
const SERVERS = ["hbase.client.bootstrap.servers", "hbase.masters"];

const hasAny = (keys: Configuration, names: readonly string[]): boolean => names.some((name) => keys[name]);

export const namesHosts = (keys: Configuration): boolean => hasAny(keys, [...QUORUMS, ...SERVERS]);

/** The servers that the keys name beside a quorum, unless a registry says which of the two counts. */
export function rivalServersOf(keys: Configuration): string | undefined {
  if (keys[REGISTRY] || !hasAny(keys, QUORUMS)) return undefined;
  return connectOptionsOf({ ...keys, [REGISTRY]: "RpcConnectionRegistry" }).bootstrap;
}

/** Lays more specific keys over others. A cluster has several names, so an address replaces the old one under all. */
export function overlay(base: Configuration, over: Configuration): Configuration {
  const kept = { ...base };
  if (namesHosts(over)) for (const name of [...QUORUMS, ...SERVERS, REGISTRY]) delete kept[name];
  if (hasAny(over, PORTS)) {
    for (const name of PORTS) delete kept[name];
    for (const name of QUORUMS) kept[name] = kept[name]?.replace(/:\d+(?=\s*(,|$))/g, "");
  }
  return { ...kept, ...over };
}

/** The keys, over those of the files that they name. A file may be missing only if the address cannot depend on it. */
export function withFiles(keys: Configuration, hasAddress: boolean): Configuration {
  const isAddressKnown = hasAddress || namesHosts(keys);
  const paths = (keys[FILES] ?? "").split(",").flatMap((path) => path.trim() || []);
  const files = paths.map((path) => readSiteFile(path, isAddressKnown));
  const merged = files.reduce(overlay, {});
  const addresses = files.filter(namesHosts).map((file) => connectOptionsOf(overlay(merged, file)));
  const spellings = new Set(addresses.map(({ zookeeper, bootstrap }) => zookeeper ?? bootstrap));
  if (spellings.size > 1 && !isAddressKnown) {
    throw new SetupError(`The addresses ${[...spellings].join(" and ")} in ${FILES} conflict: give only one.`);
  }
  return overlay(merged, keys);
}

function readSiteFile(path: string, mayBeMissing: boolean): Configuration {
  try {
    const keys = parseSiteXml(readFileSync(/^\w+:\//.test(path) ? fileURLToPath(path) : path, "utf8"));
    // A site file often has both kinds of address, and HBase's client then takes the quorum.
    return hasAny(keys, QUORUMS) ? { [REGISTRY]: "ZKConnectionRegistry", ...keys } : keys;
  } catch (cause) {
    if (mayBeMissing && hasCode(cause, "ENOENT")) return {};
    throw new SetupError(`Cannot read ${path}, which ${FILES} names: ${messageOf(cause)}`, { cause });
  }
}

/** A job can write to another cluster than it reads. These are the keys for the output alone, by their plain names. */
export function outputKeysOf(configuration: Configuration): Configuration {
  if (configuration[OUTPUT_CLUSTER]) {
    throw new SetupError(`${OUTPUT_CLUSTER} is not supported; give ${OUTPUT_PREFIX}quorum.`);
  }
  const prefixed = Object.entries(configuration)
    .filter(([key]) => key.startsWith(OUTPUT_PREFIX))
    .map(([key, value]) => [key.slice(OUTPUT_PREFIX.length), value] as const);
  const { quorum, "quorum.port": quorumPort, ...others } = Object.fromEntries(prefixed);
  // A cluster key is `hosts:port:/parent`, where each host may have a port of its own instead.
  const [, hosts, keyPort, parent] = /^(.+?)(?::(\d+))?(?::?(\/.*))?$/.exec(quorum ?? "") ?? [];
  const address = {
    [QUORUM]: hosts,
    [PORT]: Number(quorumPort) === 0 ? keyPort : (quorumPort ?? keyPort),
    [PARENT]: parent,
  };
  return withFiles(overlay(others, Object.fromEntries(Object.entries(address).filter(([, value]) => value))), false);
}
