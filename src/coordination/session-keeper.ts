import { setTimeout as sleep } from "node:timers/promises";
import { EMPTY } from "../model/bytes.ts";
import { ignore } from "../model/deferred.ts";
import { messageOf } from "../model/errors.ts";
import type { Logger } from "../model/logger.ts";
import type { Address } from "../model/server-name.ts";
import { finishesWithin } from "../model/timing.ts";
import { type Instant, Lease, now } from "./lease.ts";
import { type ConnectionOptions, ZooKeeperConnection } from "./zookeeper-connection.ts";
import { Code, ZooKeeperError } from "./zookeeper-error.ts";

// As shares of the session timeout. ZooKeeper's leader may hear of a renewal that went through a follower half a tick
// late, which is up to a quarter of the timeout; the lease leaves it a third. A silent server is noticed after an
// eighth and a quarter at most, which leaves time to reach another before the lease ends.
const LEASE = 2 / 3;
const RENEWAL_INTERVAL = 1 / 8;
const CALL_DEADLINE = 1 / 4;

const REDIAL_PAUSE_MS = 100;
/** For how long we try to tell ZooKeeper that a session is over. After that its own timeout will do. */
const RELEASE_FOR_MS = 60_000;
/** How much of that a server that is stopping waits for. */
const CLOSE_WAIT_MS = 1000;

interface KeeperOptions {
  readonly servers: Address[];
  readonly credential: string | undefined;
  readonly logger: Logger;
  /** A session's first connection, on which it created the ephemeral node `leasePath`, no earlier than `createdAt`. */
  readonly connection: ZooKeeperConnection;
  readonly leasePath: string;
  readonly createdAt: Instant;
}

/** Keeps a ZooKeeper session connected and its lease renewed, and ends the session once the lease has ended. */
export class SessionKeeper {
  readonly timeoutMs: number;
  readonly lease: Lease;
  /** Called when a new connection has taken the session over. The old one's watches are gone. */
  onReconnect: () => void = ignore;
  private readonly resumption: ConnectionOptions;
  private readonly released: Promise<void>;
  /** The latest connection, which may not be ready yet, or may be lost. */
  private connection: ZooKeeperConnection;
  /** Resolves once `connection` has shown that the session lives, or the lease has ended. */
  private usable: Promise<void> = Promise.resolve();

  constructor(private readonly options: KeeperOptions) {
    const { connection, credential } = options;
    this.connection = connection;
    this.timeoutMs = connection.sessionTimeoutMs;
    connection.deadlineMs = this.timeoutMs * CALL_DEADLINE;
    const { ticket, deadlineMs } = connection;
    this.resumption = { sessionTimeoutMs: this.timeoutMs, deadlineMs, ticket, credential };
    this.lease = new Lease(this.timeoutMs * LEASE, options.createdAt);
    // A renewal that fails ends the lease or leaves it to run out.
    const renewals = setInterval(
      () => this.run((current) => this.renew(current)).catch(ignore),
      this.timeoutMs * RENEWAL_INTERVAL,
    );
    this.reconnectOnLoss();
    this.released = this.lease.ended.then(() => {
      clearInterval(renewals);
      return this.release();
    });
  }

  /** Runs `work`, again on each new connection if it loses the last. So it must be safe to repeat. */
  async run<T>(work: (connection: ZooKeeperConnection) => Promise<T>): Promise<T> {
    const deadline = performance.now() + this.timeoutMs;
    for (;;) {
      const { usable } = this;
      await usable;
      if (!this.lease.holds()) throw new ZooKeeperError(Code.sessionExpired);
      if (usable !== this.usable) continue;
      try {
        return await work(this.connection);
      } catch (error) {
        if (!ZooKeeperError.is(error, Code.connectionLoss) || performance.now() > deadline) throw error;
      }
    }
  }

  /**
   * Writes to the session's own node. Unlike a ping or a read, a write goes through ZooKeeper's leader. So it proves
   * that the session lives, and that this server has every change from before it.
   */
  async renew(connection: ZooKeeperConnection): Promise<void> {
    const sentAt = now();
    try {
      await connection.setData(this.options.leasePath, EMPTY);
      this.lease.renew(sentAt);
    } catch (error) {
      if (!ZooKeeperError.is(error, Code.connectionLoss)) this.giveUp(error);
      throw error;
    }
  }

  async close(): Promise<void> {
    this.lease.end();
    await finishesWithin(this.released, CLOSE_WAIT_MS);
    this.connection.unref();
  }

  /** For a refusal by ZooKeeper, after which there is no point in trying again. */
  private giveUp(error: unknown): void {
    if (!this.lease.holds()) return;
    const reason = ZooKeeperError.is(error, Code.noNode) ? "this server was evicted" : messageOf(error);
    this.options.logger.warn({ reason }, "cannot renew the ZooKeeper lease");
    this.lease.end();
  }

  private reconnectOnLoss(): void {
    this.connection.onLoss(({ reason }) => {
      if (!this.lease.holds()) return;
      this.options.logger.warn({ reason }, "lost the connection to ZooKeeper");
      this.usable = this.reconnect();
    });
  }

  private async reconnect(): Promise<void> {
    while (this.lease.holds()) {
      try {
        await this.dial();
        await this.renew(this.connection);
        this.options.logger.info({}, "connected to ZooKeeper again");
        this.reconnectOnLoss();
        this.onReconnect();
        return;
      } catch (error) {
        if (ZooKeeperError.is(error, Code.connectionLoss)) await sleep(REDIAL_PAUSE_MS);
        else this.giveUp(error);
      }
    }
  }

  /** Removes the session's nodes as soon as ZooKeeper can be reached, so that no one waits for them to expire. */
  private async release(): Promise<void> {
    const deadline = performance.now() + RELEASE_FOR_MS;
    for (let redial = false; performance.now() < deadline; redial = true) {
      try {
        if (redial) await this.dial();
        await this.connection.ready;
        return await this.connection.closeSession();
      } catch (error) {
        if (!ZooKeeperError.is(error, Code.connectionLoss)) return;
        if (redial) await sleep(REDIAL_PAUSE_MS, undefined, { ref: false });
      }
    }
  }

  /** One server at a time: two connections for one session would take it from each other. */
  private dial(): Promise<void> {
    const { servers } = this.options;
    const next = servers[(servers.indexOf(this.connection.server) + 1) % servers.length] as Address;
    this.connection = new ZooKeeperConnection(next, this.resumption);
    if (!this.lease.holds()) this.connection.unref();
    return this.connection.ready;
  }
}
