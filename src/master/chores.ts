import { hasCode } from "../model/errors.ts";
import { nameOf, withFolders } from "./catalog.ts";
import { planBalance, regionsWithNewFolders, unusedFolders } from "./chore-plans.ts";
import type { MasterContext } from "./context.ts";
import type { Operations } from "./operations.ts";
import { splitSizeBytes } from "./region-changes.ts";

const SWEEP_MS = 60_000;
const BALANCE_MS = 5 * 60_000;
const RETRY_MS = 1000;

/** What the master does unasked: it notes new folders, splits large regions, balances, and removes unused folders. */
export class Chores {
  private sweepAtMs = 0;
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
  ) {}

  sweepSoon(): void {
    this.sweepAtMs = 0;
  }

  /** Starts whatever is due. */
  review(): void {
    const { catalog, assigner, publishStates } = this.context;
    this.start("publish the tables' states", publishStates);
    if (!assigner.placement.isComplete) return;
    const nowMs = performance.now();
    this.noteFolders();
    if (catalog.current.switches.split) this.splitLargeRegions();
    if (nowMs >= this.sweepAtMs) this.start("remove unused folders", () => this.sweep());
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
    const names = regionsWithNewFolders(catalog.current, assigner.placement);
    if (names.size > 0) this.start("store the catalog", () => catalog.update((current) => withFolders(current, names)));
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
          await this.operations.split(region.table, region.name);
          this.balanceAtMs = 0;
        } catch (error) {
          if (!hasCode(error, "DoNotRetryRegionException", "UnknownRegionException", "TableNotEnabledException"))
            throw error;
          this.unsplittable.set(region.name, sizeOf(region.name));
        }
      });
    }
  }

  private async sweep(): Promise<void> {
    const { catalog, assigner, folders, logger, checkLease } = this.context;
    this.sweepAtMs = performance.now() + SWEEP_MS;
    // Listed first: a folder that existed, and was then unused while this master held its lease, is unused for good.
    const present = await folders.names();
    const drafted = new Set([...this.operations.drafts].flatMap((draft) => draft.folders));
    const finished = present.filter((name) => !drafted.has(name));
    const { free, held } = unusedFolders(catalog.current, assigner.placement, finished);
    checkLease();
    if (held.length > 0) this.sweepSoon();
    assigner.placement.forget(free);
    for (const name of free) {
      this.unsplittable.delete(name);
      // One that cannot be removed must not keep those after it.
      await folders
        .remove(name)
        .catch((error: unknown) => logger.warn({ err: error, folder: name }, "cannot remove an unused folder"));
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
