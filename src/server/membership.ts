import type { Session } from "../coordination/session.ts";
import { checkSameCluster, winElection } from "../master/election.ts";
import type { Master } from "../master/master.ts";
import { serveMasterService } from "../master/rpc/master-service.ts";
import { EMPTY } from "../model/bytes.ts";
import { deferred, ignore } from "../model/deferred.ts";
import { HBaseError } from "../model/errors.ts";
import type { RegionHost } from "../model/region-control.ts";
import { formatServerName, type ServerName } from "../model/server-name.ts";
import { type ConnectedHost, connectToHost, serveRegionHost } from "../protocol/region-control.ts";
import { Znode } from "../protocol/znodes.ts";
import { MetaRegion } from "../regionserver/meta-region.ts";
import { RegionServer } from "../regionserver/region-server.ts";
import type { ServerNode } from "./server-node.ts";
import { serveSplitRelay } from "./split-relay.ts";

export interface Roles {
  readonly master: boolean;
  readonly regionServer: boolean;
}

/** What a node is for the length of one session. */
export class Membership {
  /** Set while this node is the active master. */
  master: Master | undefined;
  regionServer: RegionServer | undefined;
  private readonly name: ServerName;

  constructor(
    private readonly node: ServerNode,
    readonly session: Session,
  ) {
    this.name = { ...node.address, startCode: Date.now() };
  }

  /** Resolves when the session has ended and its work is dropped. */
  async run(onReady: () => void): Promise<void> {
    const { roles, folder } = this.node.options;
    try {
      await checkSameCluster(this.session, folder);
      await this.node.stopRequests.follow(this.session);
      if (roles.regionServer) await this.startRegionServer();
      if (roles.master) await this.startMaster(onReady);
      onReady();
      await this.session.ended;
    } catch (error) {
      // Any call fails when the lease ends under it, and the next session starts afresh.
      if (this.session.hasLease()) throw error;
    } finally {
      await this.session.close();
      this.node.regions.meta = undefined;
      this.node.regions.server = undefined;
      await Promise.all([this.master?.close(), this.regionServer?.close()]);
    }
  }

  /** Ends the session in good order. */
  async leave(): Promise<void> {
    try {
      if (this.master) await this.master.close();
      else if (this.regionServer && !this.node.stopRequests.isShuttingDown) await this.handOver(this.regionServer);
      await this.regionServer?.close();
    } finally {
      await this.session.close();
    }
  }

  /** When the whole cluster is stopping, there is soon no master to wait for. */
  private async handOver(server: RegionServer): Promise<void> {
    const { session } = this;
    const noMaster = deferred();
    const look = async (): Promise<void> => {
      // A standby claims the office before it leaves the list, so in this order it cannot be missed.
      const standbys = await session.children(Znode.backupMasters);
      if (standbys.length === 0 && !(await session.read(Znode.master))) noMaster.resolve();
    };
    for (const path of [Znode.master, Znode.backupMasters]) session.watch(path, () => void look().catch(ignore));
    await Promise.race([server.handOver(session.timeoutMs), noMaster.promise]);
  }

  private async startRegionServer(): Promise<void> {
    const { name, session } = this;
    const { rpc, budget, scanners, regions, options } = this.node;
    const { folder, httpPort, settings } = options;
    const server = new RegionServer({ ...settings, name, session, folder, budget, scanners, httpPort });
    this.regionServer = server;
    regions.server = server;
    serveSplitRelay(rpc, server, session, settings.tls);
    if (!options.roles.master) serveRegionHost(rpc, name, server, server.checkLease);
    await session.claim(`${Znode.regionServers}/${formatServerName(name)}`, Buffer.from(folder.clusterId));
    await session.put(`${Znode.seenServers}/${formatServerName(name)}`, EMPTY);
  }

  private async startMaster(onStandby: () => void): Promise<void> {
    const { session } = this;
    const { folder, httpPort, settings } = this.node.options;
    const ownServer = this.regionServer && this.name;
    // HBase's tools take a region server with the master's name for one that holds no tables.
    const name = ownServer ? { ...ownServer, startCode: ownServer.startCode - 1 } : this.name;
    const stop = (): void => this.node.stopRequests.stop("stopMaster");
    serveMasterService(this.node.rpc, () => {
      if (this.master) return this.master;
      throw new HBaseError("ServerNotRunningYetException", "this master is not the active one");
    });
    const connect = (server: ServerName): ConnectedHost =>
      this.regionServer ? localHost(this.regionServer) : connectToHost(server, settings.tls);
    const options = { name, ownServer, httpPort, session, folder, connect, stop, logger: settings.logger };
    this.master = await winElection(options, onStandby);
    if (this.master) this.node.regions.meta = new MetaRegion(this.master);
  }
}

/** A standalone server's own region server, which goes on when its master hangs up. */
function localHost(server: RegionHost): ConnectedHost {
  return {
    sync: (orders) => server.sync(orders),
    flush: (region) => server.flush(region),
    splitPoint: (region) => server.splitPoint(region),
    snapshot: (region, part, mark) => server.snapshot(region, part, mark),
    close: async () => {},
  };
}
