import type { Session } from "../coordination/session.ts";
import { type Deferred, deferred, ignore } from "../model/deferred.ts";
import { messageOf } from "../model/errors.ts";
import type { Logger } from "../model/logger.ts";
import { type Epoch, epochOf, type RegionHost, type Report } from "../model/region-control.ts";
import { parseServerName, type ServerName } from "../model/server-name.ts";
import { finishesWithin } from "../model/timing.ts";
import type { ConnectedHost } from "../protocol/region-control.ts";
import { Znode } from "../protocol/znodes.ts";
import type { CatalogStore } from "./catalog-store.ts";
import { outOfOffice } from "./office.ts";
import { type Changes, Placement } from "./placement.ts";

/** How often a server with nothing to do is asked for a report, and how soon after a failure. */
const POLL_MS = 500;
const RETRY_MS = 100;
/** A report lists every region. So a server with many is asked less often, which keeps an idle one nearly idle. */
const POLL_MS_PER_REGION = 0.5;
const MAX_POLL_MS = 2500;
/** A server that has died or frozen leaves after one session timeout. One that is silent for this many never will. */
const EVICT_AFTER_TIMEOUTS = 2;

export interface AssignerOptions {
  readonly session: Session;
  readonly connect: (name: ServerName) => ConnectedHost;
  readonly logger: Logger;
}

interface Link {
  readonly host: ConnectedHost;
  /** When the last orders were answered, or failed. Undefined if a report is wanted at once. */
  askedAtMs: number | undefined;
  /** When orders began to fail, if they still do. */
  silentSinceMs: number | undefined;
  pollMs: number;
}

/** Carries Placement's orders to the region servers and their reports back, until the two agree with the catalog. */
export class Assigner {
  readonly placement: Placement;
  /** Called after reports have come in. */
  onReport: () => void = ignore;

  private readonly links = new Map<string, Link>();
  private readonly poller = setInterval(() => this.reconcile(), RETRY_MS).unref();
  private changed: Deferred | undefined;
  private epochCount = 0;
  private isScheduled = false;
  private hasNews = false;
  private isClosed = false;

  /** `inherited` are the servers that were live when this master had won its election. */
  constructor(
    private readonly catalog: CatalogStore,
    inherited: readonly string[],
    private readonly options: AssignerOptions,
  ) {
    this.placement = new Placement(inherited);
    for (const server of inherited) this.link(server);
    this.wake();
  }

  private nextEpoch(): Epoch {
    return epochOf(this.catalog.term, ++this.epochCount);
  }

  setServers(live: readonly string[]): void {
    if (this.isClosed) return;
    const joined = live.filter((server) => !this.links.has(server));
    for (const [server, { host }] of this.links) {
      if (live.includes(server)) continue;
      this.options.logger.info({ server }, "a region server has left");
      this.links.delete(server);
      this.placement.serverLeft(server);
      void host.close();
    }
    for (const server of joined) {
      this.options.logger.info({ server }, "a region server has joined");
      this.link(server);
      this.placement.serverJoined(server);
    }
    this.wake();
  }

  /** Call it when the catalog or the destinations have changed. */
  wake(): void {
    this.placement.decommissioned = this.catalog.current.decommissioned;
    this.changed?.resolve();
    this.changed = undefined;
    if (this.isScheduled) return;
    this.isScheduled = true;
    setImmediate(() => this.reconcile());
  }

  /** Resolves with whether `isDone` came true in time. Rejects if this master loses its office. */
  async waitUntil(isDone: () => boolean, timeoutMs: number = Number.POSITIVE_INFINITY): Promise<boolean> {
    const deadlineMs = performance.now() + timeoutMs;
    while (!isDone()) {
      if (this.isClosed) throw outOfOffice();
      const leftMs = deadlineMs - performance.now();
      if (leftMs <= 0) return false;
      this.changed ??= deferred();
      await finishesWithin(this.changed.promise, Math.min(leftMs, POLL_MS));
    }
    return true;
  }

  /** The server that has a region open and answers, if there is one. */
  hostOf(region: string): RegionHost | undefined {
    const { placement } = this;
    if (this.isClosed || !placement.isOpen(region) || !placement.isReachable(region)) return undefined;
    return this.links.get(placement.holderOf(region) as string)?.host;
  }

  /** Resolves once every server that this master found has reported or left, so that it knows who holds what. */
  async complete(): Promise<void> {
    await this.waitUntil(() => this.placement.isComplete);
  }

  /** Resolves once every reachable server has reported anew. */
  async refresh(): Promise<void> {
    for (const link of this.links.values()) link.askedAtMs = undefined;
    this.wake();
    const isAwaited = (link: Link): boolean => link.askedAtMs === undefined && link.silentSinceMs === undefined;
    await this.waitUntil(() => ![...this.links.values()].some(isAwaited), POLL_MS);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    clearInterval(this.poller);
    this.changed?.resolve();
    await Promise.all([...this.links.values()].map(({ host }) => host.close()));
  }

  /** The roster lists only names that parse. */
  private link(server: string): void {
    const host = this.options.connect(parseServerName(server) as ServerName);
    this.links.set(server, { host, askedAtMs: undefined, silentSinceMs: undefined, pollMs: POLL_MS });
  }

  /** Its cost grows with the regions, so the reports of one turn share one pass. */
  private reconcile(): void {
    if (this.isClosed || !this.options.session.hasLease()) return;
    if (this.hasNews) this.onReport();
    const wasWoken = this.isScheduled;
    this.hasNews = false;
    this.isScheduled = false;
    if (!wasWoken && ![...this.links.values()].some(isDue)) return;

    for (const [server, changes] of this.placement.plan(this.catalog.current)) {
      const link = this.links.get(server) as Link;
      const hasWork = changes.open.length + changes.close.length + changes.layouts.length > 0;
      const isChanging = (this.placement.servers.get(server)?.changing ?? 0) > 0;
      const isUrgent = link.silentSinceMs === undefined && (hasWork || isChanging);
      if (isUrgent || isDue(link)) void this.send(server, link, changes);
    }
  }

  private async send(server: string, link: Link, changes: Changes): Promise<void> {
    const { logger } = this.options;
    this.placement.ordersSent(server, changes);
    let report: Report | undefined;
    try {
      report = await link.host.sync({ ...changes, epoch: this.nextEpoch() });
      if (link.silentSinceMs !== undefined) logger.info({ server }, "a region server answers again");
      link.silentSinceMs = undefined;
      link.pollMs = Math.min(Math.max(POLL_MS, report.regions.length * POLL_MS_PER_REGION), MAX_POLL_MS);
    } catch (error) {
      const isNews = link.silentSinceMs === undefined && this.links.has(server) && !this.isClosed;
      if (isNews) logger.warn({ server, cause: messageOf(error) }, "a region server does not answer");
      link.silentSinceMs ??= performance.now();
    }
    link.askedAtMs = performance.now();
    this.placement.ordersAnswered(server, report);
    this.evictIfInTheWay(server, link);
    this.hasNews = true;
    this.wake();
  }

  /** A server that reaches ZooKeeper, but that the master cannot reach, would otherwise keep its claims for ever. */
  private evictIfInTheWay(server: string, link: Link): void {
    const { session, logger } = this.options;
    if (link.silentSinceMs === undefined || this.isClosed) return;
    const silentMs = Math.round(performance.now() - link.silentSinceMs);
    if (silentMs < EVICT_AFTER_TIMEOUTS * session.timeoutMs || !this.placement.isInTheWay(server)) return;
    // If this fails, it is tried again after as long a silence.
    link.silentSinceMs = performance.now();
    logger.warn({ server, silentMs }, "evicting a region server that does not answer");
    session
      .evict(`${Znode.regionServers}/${server}`)
      .catch((error: unknown) => logger.warn({ server, cause: messageOf(error) }, "cannot evict a region server"));
  }
}

function isDue({ askedAtMs, silentSinceMs, pollMs }: Link): boolean {
  const pauseMs = silentSinceMs === undefined ? pollMs : RETRY_MS;
  return askedAtMs === undefined || performance.now() - askedAtMs >= pauseMs;
}
