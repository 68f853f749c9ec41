import { toStringBinary } from "../model/bytes.ts";
import { HBaseError } from "../model/errors.ts";
import { containsRow, type RegionInfo, regionName } from "../model/region.ts";
import { type Extent, rowKey, rowText } from "../storage/keys.ts";
import type { MemoryBudget } from "../storage/memory-budget.ts";
import type { Key } from "../storage/record.ts";
import type { Store } from "../storage/store.ts";
import type { Families } from "./families.ts";
import type { ReadableRegion, RegionSnapshot } from "./read/readable-region.ts";
import { StoreSnapshot } from "./read/stored-rows.ts";
import { explainStorageError, notServing } from "./region-errors.ts";
import { RegionClock } from "./write/region-clock.ts";
import { RowLocks } from "./write/row-locks.ts";

/** A region that is loaded and serving: its store, with what reads and writes share. */
export class Region implements ReadableRegion {
  readonly clock: RegionClock;
  /** The keys of the rows in which a write has left hidden or surplus puts, since `tidyRows` last began on them. */
  readonly untidy = new Set<Key>();
  readonly locks = new RowLocks();
  reads = 0;
  writes = 0;
  isClosed = false;
  /** Tells this opening's read points from those of earlier ones. */
  private readonly firstReadPoint = Date.now() * 1000;

  constructor(
    readonly info: RegionInfo,
    public families: Families,
    readonly store: Store,
    private readonly budget: MemoryBudget,
    private readonly onDamage: () => void,
  ) {
    this.clock = new RegionClock(store);
  }

  get source(): Store {
    return this.store;
  }

  get extent(): Extent {
    const { familyIds, nextFamilyId } = this.families.layout;
    return { range: this.info, familyIds, nextFamilyId };
  }

  checkServing(): void {
    if (this.isClosed) throw notServing(toStringBinary(regionName(this.info)));
  }

  checkRow(row: Buffer): void {
    if (containsRow(this.info, row)) return;
    const region = toStringBinary(regionName(this.info));
    throw new HBaseError(
      "WrongRegionException",
      `Requested row out of range: '${toStringBinary(row)}' is not in region ${region}`,
    );
  }

  prepareRows(rows: readonly Buffer[]): Promise<void> | undefined {
    if (!this.store.isCold) return undefined;
    return this.store.warm(rows.flatMap((row) => this.families.all.map(({ id }) => rowKey(id, rowText(row)))));
  }

  /** What to wait for before writing, if anything. Calls that wait go on in the order in which they came. */
  admit(rows: readonly Buffer[]): Promise<void> | undefined {
    const waiting = this.budget.waitForRoom() ?? this.clock.waitForFreshTime(rows);
    return waiting && this.explained(waiting);
  }

  /** Resolves once all writes so far are in the journal. */
  committed(): Promise<void> | undefined {
    const { committed } = this.store;
    return committed && this.explained(committed);
  }

  snapshot(): RegionSnapshot {
    return new StoreSnapshot(this.store.view(), this.firstReadPoint + this.store.version, this.info);
  }

  explain(error: unknown): unknown {
    return explainStorageError(error, this.info, this.onDamage);
  }

  private explained(promise: Promise<void>): Promise<void> {
    return promise.catch((error: unknown) => {
      throw this.explain(error);
    });
  }
}
