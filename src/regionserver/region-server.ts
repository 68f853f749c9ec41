import type { Session } from "../coordination/session.ts";
import { type Deferred, deferred } from "../model/deferred.ts";
import { HBaseError } from "../model/errors.ts";
import type { Logger } from "../model/logger.ts";
import type { Epoch, Orders, RegionHost, Report, SnapshotMark } from "../model/region-control.ts";
import type { ServerName } from "../model/server-name.ts";
import { TaskQueue } from "../model/task-queue.ts";
import { finishesWithin } from "../model/timing.ts";
import type { DataFolder } from "../storage/data-folder.ts";
import type { Durability } from "../storage/journal/group-commit.ts";
import type { MemoryBudget } from "../storage/memstore/memory-budget.ts";
import { findSplitPoint } from "../storage/split-point.ts";
import { openStorage, type Storage } from "../storage/storage.ts";
import type { ScannerLeases } from "./read/scanner-leases.ts";
import type { Region } from "./region.ts";
import { notServing } from "./region-errors.ts";
import { RegionSlot, type SlotContext } from "./region-slot.ts";

/**
 * How long `sync` waits for its orders to be carried out. The master asks again for what is not done by then. A report
 * lists every region, so it waits a millisecond more for each that is under way, up to the second of these.
 */
const SYNC_WAIT_MS = 100;
const MAX_SYNC_WAIT_MS = 700;
const TICK_MS = 500;
/** The regions without calls take turns, so many in a tick. */
const QUIET_REGIONS_PER_TICK = 250;
const MAX_TRANSITIONS = 16;

interface RegionServerOptions {
  readonly name: ServerName;
  readonly session: Session;
  readonly folder: DataFolder;
  readonly budget: MemoryBudget;
  readonly scanners: ScannerLeases;
  readonly durability: Durability;
  readonly logger: Logger;
  readonly memoryBytes: number;
  readonly httpPort: number;
}

/** The regions that one session of a server holds. It decides nothing: it opens and closes what the master says. */
export class RegionServer implements RegionHost {
  readonly slots = new Map<string, RegionSlot>();
  readonly storage: Storage;
  private readonly context: SlotContext;
  private readonly ticker: NodeJS.Timeout;
  private readonly underWay = new Set<Promise<void>>();
  private latestEpoch: Epoch = "";
  private lastSyncMs = 0;
  private ticks = 0;
  private rate = { atMs: 0, requests: 0, perSecond: 0 };
  private handedOver: Deferred | undefined;
  private closed: Promise<void> | undefined;

  constructor(readonly options: RegionServerOptions) {
    const { folder, budget, durability, logger, scanners } = options;
    this.storage = openStorage(folder, { budget, durability, logger, checkOwnership: this.checkLease });
    this.context = {
      storage: this.storage,
      scanners,
      transitions: new TaskQueue(MAX_TRANSITIONS),
      rowWork: new TaskQueue(),
    };
    this.ticker = setInterval(() => this.tick(), TICK_MS).unref();
    void this.storage.disk.review();
  }

  /** Without its lease a server may have been replaced, so it must neither change a region nor answer for one. */
  readonly checkLease = (): void => {
    if (!this.options.session.hasLease())
      throw new HBaseError("NotServingRegionException", "this server has lost its lease");
  };

  slot(name: string): RegionSlot {
    const slot = this.slots.get(name);
    if (slot === undefined) throw notServing(`Region ${name}`);
    return slot;
  }

  /** A promise only if the region is not open yet. Call `checkServing` after awaiting it. */
  region(name: string): Region | Promise<Region> {
    const slot = this.slot(name);
    return slot.region ?? slot.load();
  }

  async sync(orders: Orders): Promise<Report> {
    this.checkLease();
    if (this.closed) throw new HBaseError("RegionServerStoppedException", "this server is stopping");
    if (orders.epoch <= this.latestEpoch)
      throw new HBaseError("DoNotRetryIOException", "these orders have been overtaken");
    this.latestEpoch = orders.epoch;
    this.lastSyncMs = performance.now();
    this.carryOut(orders);
    const waitMs = Math.min(SYNC_WAIT_MS + this.underWay.size, MAX_SYNC_WAIT_MS);
    if (this.underWay.size > 0) await finishesWithin(Promise.all(this.underWay), waitMs);
    if (this.slots.size === 0 || !orders.hasPeers) this.handedOver?.resolve();
    return this.report();
  }

  report(): Report {
    return {
      regions: [...this.slots.values()].map((slot) => slot.report),
      isStopping: this.handedOver !== undefined,
      requestsPerSecond: this.rate.perSecond,
      usedMemoryBytes: process.memoryUsage.rss(),
      memoryLimitBytes: this.options.memoryBytes,
      httpPort: this.options.httpPort,
      fullDisk: this.storage.disk.fullness,
      journal: this.storage.journal.id,
      filesBeingRead: this.storage.openFiles.beingRead,
    };
  }

  flush(name: string): Promise<void> {
    return this.withRegion(name, (region) => region.store.flush());
  }

  splitPoint(name: string): Promise<Buffer | undefined> {
    return this.withRegion(name, async (region) => {
      // The slow part of closing comes first, while the region is still listed in hbase:meta.
      await region.store.flush();
      return findSplitPoint(region.store);
    });
  }

  snapshot(name: string, part: string, mark: SnapshotMark): Promise<void> {
    return this.withRegion(name, (region) => region.store.snapshot(part, mark));
  }

  /** Resolves when the master has taken every region away, has nowhere to put them, or has fallen silent. */
  async handOver(silenceMs: number): Promise<void> {
    this.handedOver ??= deferred();
    const startMs = performance.now();
    const isAttended = (): boolean => performance.now() - Math.max(this.lastSyncMs, startMs) < silenceMs;
    while (this.slots.size > 0 && this.options.session.hasLease() && isAttended()) {
      if (await finishesWithin(this.handedOver.promise, TICK_MS)) return;
    }
  }

  /** With the lease still held, every memstore is flushed, so that no journal is left. */
  close(): Promise<void> {
    this.closed ??= this.closeAll();
    return this.closed;
  }

  private async closeAll(): Promise<void> {
    clearInterval(this.ticker);
    const isOwner = this.options.session.hasLease();
    await Promise.all([...this.slots.values()].map((slot) => (isOwner ? slot.close() : slot.abandon())));
    await Promise.all(this.underWay);
    this.slots.clear();
    await this.storage.close();
  }

  private carryOut({ layouts, open, close }: Orders): void {
    const layoutOf = new Map(layouts.map((layout) => [layout.schema.name, layout]));
    for (const assignment of open) {
      const layout = layoutOf.get(assignment.info.table);
      if (layout === undefined || this.slots.has(assignment.name)) continue;
      const slot = new RegionSlot(assignment, layout, this.context);
      this.slots.set(slot.name, slot);
      this.track(slot.opened);
    }
    for (const slot of layouts.length > 0 ? this.slots.values() : []) {
      const layout = layoutOf.get(slot.info.table);
      if (layout) slot.setLayout(layout);
    }
    for (const name of close) {
      const slot = this.slots.get(name);
      if (slot && slot.state !== "closing") this.track(slot.close().then(() => void this.slots.delete(name)));
    }
  }

  private track(work: Promise<void>): void {
    this.underWay.add(work);
    void work.then(() => this.underWay.delete(work));
  }

  private async withRegion<T>(name: string, work: (region: Region) => Promise<T>): Promise<T> {
    const region = await this.region(name);
    try {
      return await work(region);
    } catch (error) {
      region.checkServing();
      throw region.explain(error);
    }
  }

  private tick(): void {
    const nowMs = performance.now();
    void this.storage.disk.review();
    let requests = 0;
    const turns = Math.ceil(this.slots.size / QUIET_REGIONS_PER_TICK);
    let turn = this.ticks++;
    for (const slot of this.slots.values()) {
      const calls = slot.region ? slot.region.reads + slot.region.writes : 0;
      if (turn++ % turns === 0 || calls !== slot.callsAtTick) slot.tick(nowMs);
      slot.callsAtTick = calls;
      requests += calls;
    }
    const perSecond = Math.max(0, Math.round((1000 * (requests - this.rate.requests)) / (nowMs - this.rate.atMs)));
    this.rate = { atMs: nowMs, requests, perSecond };
  }
}
