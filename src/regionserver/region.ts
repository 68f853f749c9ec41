import { toStringBinary } from "../model/bytes.ts";
import { HBaseError } from "../model/errors.ts";
import { containsRow, type RegionInfo, regionName } from "../model/region.ts";
import type { Clock } from "../storage/clock.ts";
import { rowKey, rowText } from "../storage/keys.ts";
import type { Key } from "../storage/record.ts";
import type { Store } from "../storage/store.ts";
import type { Families } from "./families.ts";
import type { ReadableRegion, RegionSnapshot } from "./read/readable-region.ts";
import { StoreSnapshot } from "./read/stored-rows.ts";
import { explainStorageError, notServing } from "./region-errors.ts";
import { FreshTime } from "./write/fresh-time.ts";
import { RowLocks } from "./write/row-locks.ts";

/** A region that is open and serving: its store, with what reads and writes share. */
export class Region implements ReadableRegion {
  readonly clock: Clock;
  readonly freshTime: FreshTime;
  /** The keys of the rows in which a write has left hidden or surplus puts, since `tidyRows` last began on them. */
  readonly untidy = new Set<Key>();
  readonly locks = new RowLocks();
  reads = 0;
  writes = 0;
  isClosed = false;

  constructor(
    readonly info: RegionInfo,
    public families: Families,
    readonly store: Store,
  ) {
    this.clock = store.clock;
    this.freshTime = new FreshTime(store.clock);
  }

  get source(): Store {
    return this.store;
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
    const waiting = this.store.admit() ?? this.freshTime.waitFor(rows);
    return waiting && this.explained(waiting);
  }

  /** Resolves once all writes so far are in the journal. */
  committed(): Promise<void> | undefined {
    const { committed } = this.store;
    return committed && this.explained(committed);
  }

  snapshot(): RegionSnapshot {
    return new StoreSnapshot(this.store.view(), this.info, this.store.files.manifest.rewrittenStamp);
  }

  explain(error: unknown): unknown {
    return explainStorageError(error, this.info);
  }

  private explained(promise: Promise<void>): Promise<void> {
    return promise.catch((error: unknown) => {
      throw this.explain(error);
    });
  }
}
