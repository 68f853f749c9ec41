import { hostname } from "node:os";
import { SetupError } from "../model/errors.ts";
import { checkLocalPath } from "../model/local-path.ts";
import type { Logger } from "../model/logger.ts";
import { type Address, parseAddress } from "../model/server-name.ts";
import type { TlsOptions } from "../protocol/listener.ts";
import type { Durability } from "../storage/journal/group-commit.ts";

export const DEFAULT_DATA = "./minke-data";
export const DEFAULT_HOST = "127.0.0.1";
export const DEFAULT_MEMORY_BYTES = 512 * 2 ** 20;
export const MIN_MEMORY_BYTES = 16 * 2 ** 20;

/** What every process that listens takes, gateways included. */
export interface ListenerSettings {
  readonly host: string;
  /** `HOST[:PORT]`, at which clients reach the RPC port. */
  readonly advertise?: string | undefined;
  readonly tls?: TlsOptions | undefined;
  /** Allows a host other than loopback without TLS. */
  readonly insecure?: boolean | undefined;
  /** More names that an HTTP request's `Host` may hold. */
  readonly allowHosts?: readonly string[] | undefined;
  readonly slowCallMs?: number | undefined;
  readonly logger: Logger;
}

/** What every master and region server takes. */
export interface ServerSettings extends ListenerSettings {
  readonly data?: string | undefined;
  readonly rpcPort: number;
  readonly memoryBytes: number;
  readonly durability: Durability;
}

export const isLoopback = (host: string): boolean => /^(localhost|127(\.\d{1,3}){3}|::1)$/i.test(host);

export function checkSettings(settings: ServerSettings): void {
  const { advertise, memoryBytes, durability } = settings;
  checkLocalPath("--data", settings.data);
  checkExposure(settings);
  if (advertise !== undefined && parseAddress(advertise, 1).port === 0)
    throw new SetupError("--advertise cannot name port 0; leave the port out to use the RPC port.");
  if (!(memoryBytes >= MIN_MEMORY_BYTES))
    throw new SetupError(`--memory must be at least ${MIN_MEMORY_BYTES / 2 ** 20}M.`);
  if (durability !== "write" && durability !== "fsync") throw new SetupError("--durability must be write or fsync.");
}

export function checkExposure({ host, tls, insecure }: ListenerSettings): void {
  if (!/^[^\s,/]+$/.test(host)) throw new SetupError(`--host must be a name or an IP address, not '${host}'.`);
  if (isLoopback(host) || tls !== undefined || insecure === true) return;
  throw new SetupError(
    `Anyone who can reach ${host} could read and change all data; give --tls-cert, --tls-key and --tls-ca to require client certificates, or --insecure to allow it.`,
  );
}

/** The address that goes into ZooKeeper and `hbase:meta`. It needs no name to resolve unless it is every interface. */
export function advertisedAddress({ host, advertise }: ListenerSettings, port: number): Address {
  if (advertise !== undefined) return parseAddress(advertise, port);
  return { host: host === "0.0.0.0" || host === "::" ? hostname() : host, port };
}
