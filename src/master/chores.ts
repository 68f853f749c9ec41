import { hasCode } from "../model/errors.ts";
import { foldersInUse, nameOf, withFolders } from "./catalog.ts";
import { planBalance, regionsWithNewFolders } from "./chore-plans.ts";
import type { MasterContext } from "./context.ts";
import { Normalizer } from "./normalizer.ts";
import type { Operations } from "./operations.ts";
import type { Procedures } from "./procedures.ts";
import { splitSizeBytes } from "./region-changes.ts";
import { withoutExpiredSnapshots } from "./snapshot-changes.ts";
import { Sweeper, TRASH_MS } from "./sweep.ts";

/** A sweep reads every manifest, so it leaves the start alone, and takes at most this share of the time. */
const FIRST_SWEEP_MS = 1000;
const SWEEP_SHARE = 1 / 4;
/** One that nothing has asked for waits this long for each folder, if that is longer than usual. */
const IDLE_SWEEP_MS_PER_FOLDER = 100;
/** While more regions than this open or close, a sweep would only slow them down. */
const MAX_CHANGING_AT_SWEEP = 100;
/** Noting folders rewrites the catalog, so it waits this long for each region that may soon have one too. */
const NOTE_MS_PER_CHANGING = 10;
const MAX_NOTE_MS = 10_000;
const BALANCE_MS = 60_000;
const NORMALIZE_MS = 300_000;
/** While a disk is full a needless file must go soon, and while damage is in the way its repair must be seen soon. */
const URGENT_SWEEP_MS = 1000;
const RESERVE_MS = 1000;
const RETRY_MS = 1000;

/** What the master does unasked: it notes new folders, splits, balances, normalizes, and looks after the disk's room. */
export class Chores {
  readonly sweeper: Sweeper;
  readonly normalizer: Normalizer;
  lacksReserve = false;
  private reserveAtMs = 0;
  private sweptAtMs = 0;
  private notedAtMs = 0;
  private sweepAtMs = performance.now() + FIRST_SWEEP_MS;
  private maySweepAtMs = 0;
  private retired: readonly string[] = [];
  private normalizeAtMs = performance.now() + NORMALIZE_MS;
  private balanceAtMs = 0;
  /** The servers that the last balancing could use. Any other is owed its share. */
  private balancedOver = new Set<string>();
  private readonly running = new Map<string, Promise<void>>();
  private readonly retryAtMs = new Map<string, number>();
  /** The size at which a region could not be split, as one of a single row cannot. It is tried again at twice that. */
  private readonly unsplittable = new Map<string, number>();

  constructor(
    private readonly context: MasterContext,
    private readonly operations: Operations,
    private readonly procedures: Procedures,
  ) {
    this.normalizer = new Normalizer(context, operations, procedures);
    this.sweeper = new Sweeper(context, () => operations.snapshotMark);
  }

  /** Call it after each change of the catalog. */
  noteChange(): void {
    const before = new Set(this.retired);
    this.retired = this.context.catalog.current.retired;
    if (this.retired.some((name) => !before.has(name))) this.sweepAtMs = 0;
  }

  /** Starts whatever is due. */
  review(): void {
    const { catalog, assigner, publishStates } = this.context;
    this.start("publish the tables' states", publishStates);
    const nowMs = performance.now();
    if (nowMs >= this.reserveAtMs) this.start("set aside room on the disk", () => this.fillReserve());
    if (withoutExpiredSnapshots(catalog.current, Date.now()) !== catalog.current)
      this.start("delete expired snapshots", () =>
        catalog.update((current) => withoutExpiredSnapshots(current, Date.now())),
      );
    if (!assigner.placement.isComplete) return;
    if (this.sweeper.obstacle !== undefined || assigner.placement.reports().some(({ fullDisk }) => fullDisk))
      this.sweepAtMs = Math.min(this.sweepAtMs, this.sweptAtMs + URGENT_SWEEP_MS);
    this.noteFolders();
    if (catalog.current.switches.split) this.splitLargeRegions();
    if (nowMs >= this.normalizeAtMs) {
      this.normalizeAtMs = nowMs + NORMALIZE_MS;
      this.start("normalize the tables", () => this.normalizer.run(catalog.current.tables.map(nameOf)));
    }
    const isSweepDue = nowMs >= Math.max(this.sweepAtMs, this.maySweepAtMs);
    if (isSweepDue && assigner.placement.changing <= MAX_CHANGING_AT_SWEEP)
      this.start("remove unused files", () => this.sweep());
    const eligible = assigner.placement.eligible();
    const isBalanceDue = nowMs >= this.balanceAtMs || eligible.some((server) => !this.balancedOver.has(server));
    if (isBalanceDue && catalog.current.switches.balancer && this.balance() !== undefined) {
      this.balanceAtMs = nowMs + BALANCE_MS;
      this.balancedOver = new Set(eligible);
    }
  }

  /** Sets regions moving and returns their names, or undefined if some are moving already. */
  balance(): string[] | undefined {
    const { catalog, assigner, logger } = this.context;
    const moves = planBalance(catalog.current, assigner.placement);
    if (moves === undefined) return undefined;
    if (moves.size > 0) {
      logger.info({ regions: moves.size }, "moving regions to balance the servers");
      for (const [region, server] of moves) assigner.placement.destinations.set(region, server);
      assigner.wake();
    }
    return [...moves.keys()];
  }

  async close(): Promise<void> {
    await Promise.all(this.running.values());
  }

  private noteFolders(): void {
    const { catalog, assigner } = this.context;
    const waitMs = Math.min(assigner.placement.changing * NOTE_MS_PER_CHANGING, MAX_NOTE_MS);
    if (performance.now() < this.notedAtMs + waitMs) return;
    const names = regionsWithNewFolders(catalog.current, assigner.placement);
    if (names.size === 0) return;
    this.notedAtMs = performance.now();
    this.start("store the catalog", () => catalog.update((current) => withFolders(current, names)));
  }

  private splitLargeRegions(): void {
    const { catalog, assigner } = this.context;
    const sizeOf = (name: string): number => assigner.placement.stateOf(name)?.storedBytes ?? 0;
    for (const table of catalog.current.tables.filter(({ isEnabled }) => isEnabled)) {
      const limitBytes = splitSizeBytes(table);
      const region = table.regions.find(
        ({ name, origins }) => !origins && sizeOf(name) > Math.max(limitBytes, 2 * (this.unsplittable.get(name) ?? 0)),
      );
      if (region === undefined) continue;
      this.start(`split a region of ${nameOf(table)}`, async () => {
        try {
          const options = { kind: "SplitTableRegion", table: region.table, isNeverPolled: true };
          await this.procedures.run(options, () => this.operations.split(region.table, region.name));
          this.balanceAtMs = 0;
        } catch (error) {
          if (!hasCode(error, "DoNotRetryRegionException", "UnknownRegionException", "TableNotEnabledException"))
            throw error;
          this.unsplittable.set(region.name, sizeOf(region.name));
        }
      });
    }
  }

  private async fillReserve(): Promise<void> {
    this.reserveAtMs = performance.now() + RESERVE_MS;
    this.lacksReserve = !(await this.context.catalog.fillReserve());
  }

  private async sweep(): Promise<void> {
    const startMs = performance.now();
    this.sweptAtMs = startMs;
    const idleMs = foldersInUse(this.context.catalog.current).size * IDLE_SWEEP_MS_PER_FOLDER;
    this.sweepAtMs = startMs + Math.max(TRASH_MS / 2, idleMs);
    const { removed, hasMore } = await this.sweeper.sweep();
    this.maySweepAtMs = startMs + (performance.now() - startMs) / SWEEP_SHARE;
    if (hasMore) this.sweepAtMs = 0;
    else if (this.sweeper.hasTrash) this.sweepAtMs = Math.min(this.sweepAtMs, performance.now() + TRASH_MS);
    for (const name of removed) {
      this.context.assigner.placement.destinations.delete(name);
      this.unsplittable.delete(name);
    }
  }

  /** One of each kind at a time. */
  private start(what: string, chore: () => Promise<void>): void {
    if (this.running.has(what) || performance.now() < (this.retryAtMs.get(what) ?? 0)) return;
    this.retryAtMs.delete(what);
    const run = chore().catch((error: unknown) => {
      this.retryAtMs.set(what, performance.now() + RETRY_MS);
      if (!hasCode(error, "PleaseHoldException")) this.context.logger.warn({ err: error }, `cannot ${what}`);
    });
    this.running.set(
      what,
      run.finally(() => this.running.delete(what)),
    );
  }
}
