import { setTimeout as sleep } from "node:timers/promises";
import type { Coordinator, Session } from "../coordination/session.ts";
import { deferred, ignore } from "../model/deferred.ts";
import { messageOf } from "../model/errors.ts";
import { MAX_REQUEST_BYTES } from "../model/limits.ts";
import type { Address } from "../model/server-name.ts";
import { type Listener, listen } from "../protocol/listener.ts";
import { AdminService } from "../protocol/messages/admin.ts";
import { RpcServer } from "../protocol/server/rpc-server.ts";
import { ScannerLeases } from "../regionserver/read/scanner-leases.ts";
import { serveAdminService } from "../regionserver/rpc/admin-service.ts";
import { serveClientService } from "../regionserver/rpc/client-service.ts";
import { RegionDirectory } from "../regionserver/rpc/region-directory.ts";
import type { DataFolder } from "../storage/data-folder.ts";
import { MemoryBudget } from "../storage/memstore/memory-budget.ts";
import { Membership, type Roles } from "./membership.ts";
import { serveRegistry } from "./registry-service.ts";
import { advertisedAddress, type ServerSettings } from "./settings.ts";
import { StopRequests } from "./stop-requests.ts";

/** The rest of `--memory` is for the indexes of row files, compactions, requests, replies and the runtime. */
const MEMSTORE_SHARE = 3 / 8;
/** Whatever `--memory` says, the largest request must fit, with room for others beside it. */
const MIN_QUEUED_BYTES = 1.25 * MAX_REQUEST_BYTES;
const REJOIN_MS = 250;
const DRAIN_MS = 2000;
const MAX_REASON_LENGTH = 200;

interface NodeOptions {
  readonly settings: ServerSettings;
  readonly roles: Roles;
  readonly folder: DataFolder;
  readonly coordinator: Coordinator;
  /** What the server reports as its web port. */
  readonly httpPort: number;
}

/**
 * One process's RPC port, and its part in a cluster: master, region server, or both when standalone. If it loses its
 * session it drops its work and joins again under a new name.
 */
export class ServerNode {
  readonly rpc: RpcServer;
  readonly regions = new RegionDirectory();
  readonly budget: MemoryBudget;
  readonly scanners: ScannerLeases;
  /** Undefined between sessions. */
  membership: Membership | undefined;
  /** Rejects if the node cannot go on, as when a standby takes over and finds the catalog damaged. */
  readonly failed = deferred<never>();
  readonly stopRequests: StopRequests;

  /** Set by `start`, unless the port cannot be had. */
  private listener!: Listener;
  private life: Promise<void> | undefined;
  private readonly stopping = new AbortController();

  private constructor(readonly options: NodeOptions) {
    const { logger, memoryBytes } = options.settings;
    const maxQueuedBytes = Math.max(memoryBytes / 2, MIN_QUEUED_BYTES);
    this.rpc = new RpcServer({ clusterId: options.folder.clusterId, logger, maxQueuedBytes });
    this.rpc.isStarting = true;
    this.budget = new MemoryBudget(memoryBytes * MEMSTORE_SHARE);
    this.scanners = new ScannerLeases(this.budget);
    serveClientService(this.rpc, this.regions, this.scanners, () => this.regions.server?.checkLease());
    serveAdminService(this.rpc, this.regions);
    serveRegistry(this.rpc, () => this.membership?.session);
    this.stopRequests = new StopRequests(logger);
    this.rpc.register(AdminService, {
      StopServer: ({ reason }) => {
        this.stopRequests.stop(reason.slice(0, MAX_REASON_LENGTH));
        return {};
      },
    });
  }

  /** Resolves when the node serves, or as a standby master waits. */
  static async start(options: NodeOptions): Promise<ServerNode> {
    const node = new ServerNode(options);
    const { host, rpcPort, tls } = options.settings;
    try {
      node.listener = await listen({ host, port: rpcPort, flag: "--rpc-port", tls }, (socket) =>
        node.rpc.serve(socket),
      );
      const ready = deferred();
      node.life = node.live(await options.coordinator.openSession(), ready.resolve).catch(node.failed.reject);
      await Promise.race([ready.promise, node.failed.promise]);
      node.rpc.isStarting = false;
      return node;
    } catch (error) {
      await node.close();
      throw error;
    }
  }

  get port(): number {
    return this.listener.port;
  }

  get address(): Address {
    return advertisedAddress(this.options.settings, this.port);
  }

  /** Hands the regions to other servers first, if there are any. */
  async close(): Promise<void> {
    this.stopping.abort();
    try {
      await this.membership?.leave();
    } finally {
      await this.life;
      await this.rpc.drain(DRAIN_MS);
      await this.listener?.close();
      this.scanners.revokeAll();
    }
  }

  private async live(first: Session, onReady: () => void): Promise<void> {
    for (let session: Session | undefined = first; session; session = await this.rejoin()) {
      this.membership = new Membership(this, session);
      try {
        await this.membership.run(onReady);
      } finally {
        this.membership = undefined;
      }
      if (!this.stopping.signal.aborted)
        this.options.settings.logger.warn({}, "the ZooKeeper lease has ended; joining again");
    }
  }

  private async rejoin(): Promise<Session | undefined> {
    const { signal } = this.stopping;
    for (let attempt = 1; !signal.aborted; attempt++) {
      try {
        const session = await this.options.coordinator.openSession();
        if (!signal.aborted) {
          this.options.settings.logger.info({}, "has a ZooKeeper session again");
          return session;
        }
        await session.close();
      } catch (error) {
        if (attempt === 1) this.options.settings.logger.warn({ cause: messageOf(error) }, "waiting for ZooKeeper");
        await sleep(REJOIN_MS, undefined, { signal }).catch(ignore);
      }
    }
    return undefined;
  }
}
