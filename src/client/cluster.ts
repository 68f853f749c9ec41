import { type ConnectionOptions, createSecureContext } from "node:tls";
import { HBaseError, messageOf, SetupError } from "../model/errors.ts";
import type { Decoded, Encodable } from "../model/protobuf.ts";
import type { Address, ServerName } from "../model/server-name.ts";
import { type RegionSpecifier, SpecifierType } from "../protocol/messages/common.ts";
import { RpcPool } from "../protocol/rpc-pool.ts";
import type { Method } from "../protocol/service.ts";
import { CONNECT_OPTIONS, checkOptions, toCount } from "./arguments.ts";
import { Deadline, isMisplaced, isUnanswered } from "./deadline.ts";
import { Locator } from "./locator.ts";
import type { Place } from "./region-cache.ts";
import { type Registry, RpcRegistry, ZooKeeperRegistry } from "./registry.ts";
import type { CallOptions, ConnectOptions } from "./types.ts";

const DEFAULT_TIMEOUT_MS = 60_000;
const DEFAULT_RPC_TIMEOUT_MS = 20_000;
/** A long-lived gateway is asked for any number of tables that do not exist. */
const MAX_CACHED_TABLES = 10_000;

export const specifierOf = ({ name }: { name: Buffer }): Encodable<typeof RegionSpecifier> => ({
  type: SpecifierType.FullName,
  value: name,
});

function checkedTls(options: ConnectionOptions): ConnectionOptions {
  try {
    return { secureContext: createSecureContext(options), ...options };
  } catch (cause) {
    const reason = cause instanceof Error && "reason" in cause ? cause.reason : messageOf(cause);
    throw new SetupError(`The TLS certificate or key cannot be used: ${reason}.`, { cause });
  }
}

/** What a client's tables and its admin share: the connections, and where the regions and the master are. */
export class Cluster {
  readonly pool: RpcPool;
  readonly registry: Registry;
  private readonly timeoutMs: number;
  private readonly rpcTimeoutMs: number;
  private readonly locators = new Map<string, Locator>();
  private master: ServerName | undefined;
  private closed = false;

  constructor(options: ConnectOptions, via?: Address) {
    checkOptions(options, CONNECT_OPTIONS, "connect");
    const { zookeeper, bootstrap } = options;
    if (zookeeper !== undefined && bootstrap !== undefined) {
      throw new SetupError("Give a ZooKeeper address or a bootstrap address, not both.");
    }
    this.timeoutMs = toCount(options.timeoutMs, "timeoutMs") ?? DEFAULT_TIMEOUT_MS;
    this.rpcTimeoutMs = toCount(options.rpcTimeoutMs, "rpcTimeoutMs") ?? DEFAULT_RPC_TIMEOUT_MS;
    this.pool = new RpcPool(options.tls && checkedTls(options.tls), via);
    this.registry =
      bootstrap === undefined ? new ZooKeeperRegistry(zookeeper ?? "localhost") : new RpcRegistry(bootstrap, this.pool);
  }

  deadline({ signal, timeoutMs }: CallOptions = {}): Deadline {
    const { rpcTimeoutMs } = this;
    return new Deadline({ signal, timeoutMs: toCount(timeoutMs, "timeoutMs", 0) ?? this.timeoutMs, rpcTimeoutMs });
  }

  locator(table: string): Locator {
    this.checkOpen();
    let locator = this.locators.get(table);
    if (locator === undefined) {
      if (this.locators.size >= MAX_CACHED_TABLES) this.locators.clear();
      locator = new Locator(this, table);
      this.locators.set(table, locator);
    }
    return locator;
  }

  /** Forgets a place if the error shows that it is out of date. */
  reportFailure(place: Place, error: unknown): void {
    if (isMisplaced(error)) this.locators.get(place.table)?.cache.remove(place);
  }

  /** Makes a call to the region of a row, following the region when it splits or moves. */
  atRegion<T>(
    table: string,
    row: Buffer,
    options: CallOptions,
    attempt: (place: Place, timeoutMs: number) => Promise<T>,
  ): Promise<T> {
    const deadline = this.deadline(options);
    return deadline.retry(async () => {
      const locator = this.locator(table);
      const place = locator.cache.find(row, "at") ?? (await locator.locate(row, "at", deadline));
      try {
        return await attempt(place, deadline.attemptMs);
      } catch (error) {
        this.reportFailure(place, error);
        throw error;
      }
    });
  }

  /** Calls the active master, following it when another takes over. After `onLostReply` the call may run twice. */
  callMaster<M extends Method>(
    method: M,
    request: Encodable<M["request"]>,
    onLostReply?: () => void,
  ): Promise<Decoded<M["response"]>> {
    const deadline = this.deadline();
    return deadline.retry(async () => {
      this.checkOpen();
      this.master ??= await deadline.within(this.registry.master());
      if (!this.master) throw new HBaseError("MasterNotRunningException", "The cluster has no active master.");
      try {
        return (await this.pool.call(this.master, method, request, { timeoutMs: deadline.attemptMs })).response;
      } catch (error) {
        if (isMisplaced(error)) this.master = undefined;
        if (isUnanswered(error)) onLostReply?.();
        throw error;
      }
    });
  }

  close(): Promise<void> {
    this.closed = true;
    return this.pool.close();
  }

  private checkOpen(): void {
    if (this.closed) throw new HBaseError("StoppedRpcClientException", "The client is closed.");
  }
}
