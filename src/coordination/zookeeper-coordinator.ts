import { posix } from "node:path";
import { EMPTY } from "../model/bytes.ts";
import { ignore } from "../model/deferred.ts";
import { SetupError } from "../model/errors.ts";
import type { Logger } from "../model/logger.ts";
import type { Address } from "../model/server-name.ts";
import { DEFAULT_PARENT_ZNODE, parseParentZnode } from "../model/server-name.ts";
import { now } from "./lease.ts";
import { connectToAny, noAnswer, parseQuorum } from "./quorum.ts";
import type { Coordinator, Session } from "./session.ts";
import { SessionKeeper } from "./session-keeper.ts";
import type { ZooKeeperConnection } from "./zookeeper-connection.ts";
import { Code, ZooKeeperError } from "./zookeeper-error.ts";
import { createWithParents, leasePathOf, ZooKeeperSession } from "./zookeeper-session.ts";

export interface ZooKeeperOptions {
  /** `HOST[:PORT],...` */
  readonly quorum: string;
  /** ZooKeeper grants the nearest value within its own bounds: by default, from 2 to 20 of its ticks. */
  readonly sessionTimeoutMs: number;
  /** `user:password`. With it, anyone may read the cluster's nodes, and only its holders may change them. */
  readonly credential?: string | undefined;
  /** `/hbase` by default. */
  readonly parent?: string | undefined;
  readonly logger: Logger;
}

const OPEN_DEADLINE_MS = 3000;

/** Sessions on Apache ZooKeeper. */
export class ZooKeeperCoordinator implements Coordinator {
  private readonly servers: Address[];
  private readonly parent: string;

  constructor(private readonly options: ZooKeeperOptions) {
    this.servers = parseQuorum(options.quorum);
    this.parent = parseParentZnode(options.parent || DEFAULT_PARENT_ZNODE);
    if (options.credential !== undefined && !/^[^:]+:./.test(options.credential))
      throw new SetupError("A ZooKeeper credential has the form USER:PASSWORD.");
  }

  async openSession(): Promise<Session> {
    const { servers, parent } = this;
    const { sessionTimeoutMs, credential, logger } = this.options;
    const connection = await connectToAny(servers, { sessionTimeoutMs, deadlineMs: OPEN_DEADLINE_MS, credential });
    if (connection.sessionTimeoutMs !== sessionTimeoutMs) {
      const timeouts = { askedMs: sessionTimeoutMs, grantedMs: connection.sessionTimeoutMs };
      logger.warn(timeouts, "ZooKeeper granted another session timeout");
    }
    try {
      if (credential !== undefined && (await connection.isOpenToAll(parent))) await guardTree(connection, parent);
      const leasePath = leasePathOf(parent, connection.ticket.sessionId);
      const createdAt = now();
      await createWithParents(connection, leasePath, EMPTY, "ephemeral");
      const keeper = new SessionKeeper({ servers, credential, logger, connection, leasePath, createdAt });
      return new ZooKeeperSession(keeper, parent);
    } catch (error) {
      await connection.closeSession().catch(ignore);
      if (!ZooKeeperError.is(error, Code.noAuth)) throw noAnswer(servers, [error]);
      throw new SetupError(`ZooKeeper does not let this server write under ${parent}: ${error.reason}.`);
    }
  }
}

/** Guards what a run without a credential left open. The top comes last, so a walk that is cut short is made again. */
async function guardTree(connection: ZooKeeperConnection, path: string): Promise<void> {
  const children = (await connection.children(path)) ?? [];
  await Promise.all(children.map((child) => guardTree(connection, posix.join(path, child))));
  await connection.guard(path);
}
