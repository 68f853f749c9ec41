import { posix } from "node:path";
import { EMPTY } from "../model/bytes.ts";
import { ignore } from "../model/deferred.ts";
import { TaskQueue } from "../model/task-queue.ts";
import type { Session } from "./session.ts";
import type { SessionKeeper } from "./session-keeper.ts";
import type { ZooKeeperConnection } from "./zookeeper-connection.ts";
import { Code, ZooKeeperError } from "./zookeeper-error.ts";

type Work<T> = (connection: ZooKeeperConnection) => Promise<T>;

/** The node that a session writes to renew its lease. If it is gone, the lease ends. */
export const leasePathOf = (parent: string, sessionId: Buffer): string =>
  posix.join(parent, "leases", sessionId.toString("hex"));

/** A call whose connection is lost may or may not have been applied, so each one here is safe to repeat. */
export class ZooKeeperSession implements Session {
  readonly timeoutMs: number;
  readonly ended: Promise<void>;
  /** For each watch, the function that sets it. */
  private readonly watches = new Set<() => void>();
  private readonly calls = new TaskQueue();

  constructor(
    private readonly keeper: SessionKeeper,
    private readonly parent: string,
  ) {
    this.timeoutMs = keeper.timeoutMs;
    this.ended = keeper.lease.ended;
    keeper.onReconnect = () => {
      for (const set of this.watches) set();
    };
  }

  hasLease(): boolean {
    return this.keeper.lease.holds();
  }

  claim(path: string, data: Buffer): Promise<boolean> {
    const node = posix.join(this.parent, path);
    return this.inOrder(async (connection) => {
      while (!(await createWithParents(connection, node, data, "ephemeral"))) {
        // The node is ours if an earlier try created it and only the answer was lost.
        const owner = (await connection.stat(node))?.ephemeralOwner;
        if (owner !== undefined) return owner.equals(connection.ticket.sessionId);
      }
      return true;
    });
  }

  evict(path: string): Promise<void> {
    return this.inOrder(async (connection) => {
      const owner = (await connection.stat(posix.join(this.parent, path)))?.ephemeralOwner;
      if (owner !== undefined) await connection.remove(leasePathOf(this.parent, owner));
    });
  }

  put(path: string, data: Buffer): Promise<void> {
    const node = posix.join(this.parent, path);
    return this.inOrder(async (connection) => {
      if (!(await createWithParents(connection, node, data, "persistent"))) await connection.setData(node, data);
    });
  }

  remove(path: string): Promise<void> {
    return this.inOrder((connection) => connection.remove(posix.join(this.parent, path)));
  }

  read(path: string): Promise<Buffer | undefined> {
    return this.upToDate((connection) => connection.read(posix.join(this.parent, path)));
  }

  async children(path: string): Promise<string[]> {
    return (await this.upToDate((connection) => connection.children(posix.join(this.parent, path)))) ?? [];
  }

  watch(path: string, listener: () => void): () => void {
    const node = posix.join(this.parent, path);
    // ZooKeeper's watches fire once. Each is set again before the listener looks, so no change falls in between.
    const set = (): void => {
      if (!this.watches.has(set)) return;
      this.keeper
        .run((connection) => Promise.all([connection.stat(node, set), connection.children(node, set)]))
        // What can fail here is the connection, and the next one sets the watch again.
        .catch(ignore)
        .then(() => this.watches.has(set) && this.hasLease() && listener());
    };
    this.watches.add(set);
    set();
    return () => this.watches.delete(set);
  }

  close(): Promise<void> {
    return this.keeper.close();
  }

  /** One call at a time, so that a repeated call cannot overtake a later one. */
  private inOrder<T>(work: Work<T>): Promise<T> {
    return this.calls.run(() => this.keeper.run(work));
  }

  /** A follower may lag, and the library has no `sync`. A read that is queued behind a write cannot be stale. */
  private upToDate<T>(read: Work<T>): Promise<T> {
    return this.inOrder(async (connection) => {
      const [, value] = await Promise.all([this.keeper.renew(connection), read(connection)]);
      return value;
    });
  }
}

/** False if the node was there already. */
export async function createWithParents(
  connection: ZooKeeperConnection,
  path: string,
  data: Buffer,
  kind: "ephemeral" | "persistent",
): Promise<boolean> {
  try {
    await connection.create(path, data, kind);
    return true;
  } catch (error) {
    if (ZooKeeperError.is(error, Code.nodeExists)) return false;
    if (!ZooKeeperError.is(error, Code.noNode)) throw error;
    await createWithParents(connection, posix.dirname(path), EMPTY, "persistent");
    return createWithParents(connection, path, data, kind);
  }
}
