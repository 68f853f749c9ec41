import { SetupError } from "./errors.ts";

/** Where in ZooKeeper HBase's clients look for a cluster, unless they are told otherwise. */
export const DEFAULT_PARENT_ZNODE = "/hbase";

/** Returns it without a last slash. */
export function parseParentZnode(text: string): string {
  const parent = text.replace(/\/$/, "");
  // ZooKeeper keeps /zookeeper for itself.
  if (/^(\/(?!\.\.?(\/|$))[\w.@+-]+)+$/.test(parent) && !/^\/zookeeper(\/|$)/.test(parent) && parent.length <= 255)
    return parent;
  throw new SetupError(`'${text}' cannot be a parent znode; write a path such as /hbase-unsecure.`);
}

/** Cuts `HOST:PORT,.../parent` in two. The parent is empty if none is given. */
export function splitZooKeeperAddress(text: string): { quorum: string; parent: string } {
  const [, quorum = "", parent = ""] = /^([^/]*)(.*)$/s.exec(text.trim()) ?? [];
  if (parent.startsWith("//")) throw new SetupError(`'${text}' is not an address; write HOST or HOST:PORT.`);
  return { quorum, parent: parent.replace(/\/$/, "") };
}

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** One run of a server. The start code tells it from an earlier run at the same address. */
export interface ServerName extends Address {
  readonly startCode: number;
}

export const formatAddress = ({ host, port }: Address): string =>
  host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;

/** Reads `HOST`, `HOST:PORT` or `[IPV6]:PORT`. */
export function parseAddress(text: string, defaultPort: number): Address {
  const match = /^(?:\[([^\]]+)\]|([^\s:,/]+))(?::(\d{1,5}))?$/.exec(text.trim());
  const host = match?.[1] ?? match?.[2];
  const port = Number(match?.[3] ?? defaultPort);
  if (host === undefined || port > 65_535)
    throw new SetupError(`'${text}' is not an address; write HOST or HOST:PORT.`);
  return { host, port };
}

/** `host,port,startCode`, as HBase writes a server's name. */
export const formatServerName = (server: ServerName): string => `${server.host},${server.port},${server.startCode}`;

export function parseServerName(text: string): ServerName | undefined {
  const [, host, port, startCode] = /^([^,]+),(\d+),(\d+)$/.exec(text) ?? [];
  return host === undefined ? undefined : { host, port: Number(port), startCode: Number(startCode) };
}
