import { setTimeout as sleep } from "node:timers/promises";
import { ignore } from "../model/deferred.ts";
import type { RegionInfo } from "../model/region.ts";
import type { Assignment, Epoch, RegionReport, TableLayout } from "../model/region-control.ts";
import { wantsCompression } from "../model/schema.ts";
import type { TaskQueue } from "../model/task-queue.ts";
import { DamageError } from "../storage/damage.ts";
import { cloneDatabase } from "../storage/level/clone.ts";
import { readManifest, sizeOfTables } from "../storage/level/manifest.ts";
import { fillFromOrigins } from "../storage/origins.ts";
import type { RegionFolders } from "../storage/region-folders.ts";
import { databaseFolder, Store, type StoreOptions } from "../storage/store.ts";
import { copyUntrimmedMark, isUntrimmed, markUntrimmed } from "../storage/trim.ts";
import { Families } from "./families.ts";
import type { ScannerLeases } from "./read/scanner-leases.ts";
import { Region } from "./region.ts";
import { explainStorageError, notServing } from "./region-errors.ts";
import { Upkeep } from "./upkeep.ts";

/** How long a failure to open is repeated to callers before the region is tried again. */
const RETRY_MS = 1000;
/** A larger memstore is flushed before the region closes, which leaves the next owner little journal to copy. */
const FLUSH_BEFORE_CLOSE_BYTES = 2 * 1024 * 1024;

/** What all the regions of a server share. */
export interface SlotContext {
  readonly folders: RegionFolders;
  readonly store: Omit<StoreOptions, "verify" | "compression">;
  readonly scanners: ScannerLeases;
  readonly openings: TaskQueue;
  readonly chores: TaskQueue;
}

/**
 * A region that was assigned to this server. Its folder is taken over at once, but its store is opened only by the first
 * call that needs it, so a server starts as quickly with a thousand regions as with one.
 */
export class RegionSlot {
  readonly info: RegionInfo;
  readonly name: string;
  state: RegionReport["state"] = "opening";
  /** Set while the region is loaded and serving. */
  region: Region | undefined;
  upkeep: Upkeep | undefined;
  /** Resolves when the folder has been taken over, or that has failed. */
  readonly opened: Promise<void>;

  private families: Families;
  private folder: Promise<string> | undefined;
  private hasFolder = false;
  private loading: Promise<Region> | undefined;
  private unloading: Promise<void> | undefined;
  private isVerified: boolean;
  private isClosed = false;
  /** As the manifest had it when the folder was taken over. */
  private stored = { storedBytes: 0, tableFiles: 0 };

  constructor(
    private readonly assignment: Assignment,
    layout: TableLayout,
    private readonly epoch: Epoch,
    private readonly context: SlotContext,
  ) {
    this.info = assignment.info;
    this.name = assignment.name;
    this.families = new Families(layout);
    this.isVerified = assignment.isHandover;
    this.opened = this.takeOver()
      .then(ignore, ignore)
      .then(() => {
        if (this.state === "opening") this.state = "open";
      });
  }

  get report(): RegionReport {
    const { name, state, hasFolder, region } = this;
    const { storedBytes, tableFiles } = this.upkeep ?? this.stored;
    return {
      name,
      state,
      hasFolder,
      layoutVersion: this.families.layout.version,
      familyCount: this.families.all.length,
      tableFiles,
      storedBytes,
      memstoreBytes: region?.store.memstoreBytes ?? 0,
      reads: region?.reads ?? 0,
      writes: region?.writes ?? 0,
    };
  }

  load(): Promise<Region> {
    this.loading ??= this.openStore().catch((error: unknown) => {
      if (!this.isClosed) this.context.store.logger.error({ err: error, region: this.name }, "cannot open a region");
      setTimeout(() => {
        this.loading = undefined;
      }, RETRY_MS).unref();
      throw explainStorageError(error, this.info);
    });
    return this.loading;
  }

  setLayout(layout: TableLayout): void {
    const before = this.families.layout;
    if (layout.version <= before.version) return;
    this.families = new Families(layout);
    if (this.region) this.region.families = this.families;
    if (before.familyIds.every((id) => layout.familyIds.includes(id))) return;
    this.load()
      .then((region) => markUntrimmed(region.store.folder))
      .then(() => this.upkeep?.trimSoon(), ignore);
  }

  /** Clones the acknowledged writes into a new store. */
  async snapshot(name: string, epoch: Epoch): Promise<void> {
    const { store } = await this.load();
    await this.context.folders.addEpoch(name, epoch, (target) =>
      store.flushAnd(async () => {
        await cloneDatabase(databaseFolder(store.folder), databaseFolder(target));
        await copyUntrimmedMark(store.folder, target);
      }),
    );
  }

  /** Goes on serving through the slow part, so that the pause does not grow with the region. */
  async close(): Promise<void> {
    this.state = "closing";
    await this.opened;
    await this.upkeep?.finish();
    const store = this.region?.store;
    if (store && store.memstoreBytes > FLUSH_BEFORE_CLOSE_BYTES) await store.flush().catch(ignore);
    await this.abandon();
  }

  /** Stops serving at once. */
  async abandon(): Promise<void> {
    this.isClosed = true;
    this.unload();
    await this.opened;
    await this.loading?.catch(ignore);
    await this.unloading;
  }

  private takeOver(): Promise<string> {
    this.folder ??= this.context.openings
      .run(() => this.prepareFolder())
      .catch((error: unknown) => {
        this.folder = undefined;
        throw error;
      });
    return this.folder;
  }

  private async prepareFolder(): Promise<string> {
    const { folders } = this.context;
    const { origins } = this.assignment;
    this.checkWanted();
    const folder = await folders.takeOver(this.name, this.epoch, (target) => {
      if (origins === undefined) throw new DamageError(`${folders.path}/${this.name}`, "it is missing");
      const { familyIds, nextFamilyId } = this.families.layout;
      return fillFromOrigins(
        folders,
        origins,
        target,
        { range: this.info, familyIds, nextFamilyId },
        this.storeOptions(true),
      );
    });
    this.hasFolder = true;
    this.checkWanted();
    await folders.removeEarlier(this.name, folder);
    const { tables = [] } = (await readManifest(databaseFolder(folder)).catch(ignore)) ?? {};
    this.stored = { storedBytes: sizeOfTables(tables), tableFiles: tables.length };
    // The daughters of a split must shed their parent's other half even if no one calls them.
    if (origins?.length) void sleep(0).then(() => this.load().catch(ignore));
    return folder;
  }

  private async openStore(): Promise<Region> {
    const folder = await this.takeOver();
    await this.unloading;
    this.checkWanted();
    const store = await Store.open(folder, this.storeOptions(!this.isVerified));
    try {
      const region = new Region(this.info, this.families, store, this.context.store.budget, () =>
        this.reloadAfterDamage(region),
      );
      const upkeep = new Upkeep(region, this.context.chores, this.context.store.logger, this.isVerified);
      const [needsTrim] = await Promise.all([isUntrimmed(folder), upkeep.measure()]);
      this.checkWanted();
      region.families = this.families;
      this.region = region;
      this.upkeep = upkeep;
      if (needsTrim) upkeep.trimSoon();
      return region;
    } catch (error) {
      this.isVerified = false;
      await store.close();
      throw error;
    }
  }

  /** A compaction would copy damaged bytes under fresh checksums. So the region stops, and opens only if all is sound. */
  private reloadAfterDamage(region: Region): void {
    if (this.region !== region) return;
    this.isVerified = false;
    this.loading = undefined;
    this.unload();
  }

  private unload(): void {
    const { region, upkeep } = this;
    if (region === undefined) return;
    region.isClosed = true;
    this.region = undefined;
    this.upkeep = undefined;
    this.context.scanners.revokeAll(region);
    this.unloading = Promise.allSettled([upkeep?.finish(), region.store.close()]).then(ignore);
  }

  private storeOptions(verify: boolean): StoreOptions {
    return { ...this.context.store, verify, compression: wantsCompression(this.families.layout.schema) };
  }

  private checkWanted(): void {
    this.context.store.checkOwnership();
    if (this.isClosed) throw notServing(this.name);
  }
}
