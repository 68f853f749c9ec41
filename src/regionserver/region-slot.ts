import { ignore } from "../model/deferred.ts";
import { messageOf } from "../model/errors.ts";
import type { RegionInfo } from "../model/region.ts";
import type { Assignment, RegionReport, TableLayout } from "../model/region-control.ts";
import type { TaskQueue } from "../model/task-queue.ts";
import { sizeOfFiles } from "../storage/manifests/manifest.ts";
import { openStore } from "../storage/open-store.ts";
import type { StoreContext } from "../storage/store-context.ts";
import { Chores } from "./chores.ts";
import { Families } from "./families.ts";
import type { ScannerLeases } from "./read/scanner-leases.ts";
import { RecentRate } from "./recent-rate.ts";
import { Region } from "./region.ts";
import { explainStorageError, notServing } from "./region-errors.ts";

/** How long a failure to open is repeated to callers before the region is tried again; and without a call, how long. */
const RETRY_MS = 1000;
const UNASKED_RETRY_MS = 10_000;
/** A larger memstore is flushed while the region still serves, which leaves little to flush in its pause. */
const FLUSH_BEFORE_CLOSE_BYTES = 1024 * 1024;

/** What all the regions of a server share. */
export interface SlotContext {
  readonly storage: StoreContext;
  readonly scanners: ScannerLeases;
  /** Limits how many regions open or close at once. */
  readonly transitions: TaskQueue;
  readonly rowWork: TaskQueue;
}

/** A region that was assigned to this server, from its opening to its closing. */
export class RegionSlot {
  readonly info: RegionInfo;
  readonly name: string;
  state: RegionReport["state"] = "opening";
  /** Set while the region serves. */
  region: Region | undefined;
  chores: Chores | undefined;
  /** Its reads and writes when the server last looked. */
  callsAtTick = 0;
  /** Resolves when the first try to open it has ended. */
  readonly opened: Promise<void>;

  private readonly rate = new RecentRate();
  private families: Families;
  private loading: Promise<Region> | undefined;
  private failure: { message: string; atMs: number } | undefined;
  /** Whether it has a manifest of its own, and whether that must be written again before anyone waits for it. */
  private isStored = false;
  private needsClaim = false;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly assignment: Assignment,
    layout: TableLayout,
    private readonly context: SlotContext,
  ) {
    this.info = assignment.info;
    this.name = assignment.name;
    this.families = new Families(layout);
    this.opened = this.load()
      .then(ignore, ignore)
      .then(() => {
        if (this.state === "opening") this.state = "open";
      });
  }

  get report(): RegionReport {
    const { name, state, region } = this;
    const files = region?.store.files;
    return {
      name,
      state,
      hasFolder: this.isStored,
      layoutVersion: this.families.layout.version,
      familyCount: this.families.all.length,
      rowFiles: files?.manifest.files.length ?? 0,
      storedBytes: sizeOfFiles(files?.manifest.files ?? []),
      memstoreBytes: region?.store.memstoreBytes ?? 0,
      reads: region?.reads ?? 0,
      writes: region?.writes ?? 0,
      rowsPerSecond: this.rate.perSecond,
      majorCompactedAtMs: files?.manifest.majorCompactedAtMs,
      damage: files ? files.damage : this.failure?.message,
    };
  }

  load(): Promise<Region> {
    const { failure } = this;
    if (failure && performance.now() > failure.atMs + RETRY_MS) this.loading = undefined;
    if (this.loading) return this.loading;
    // A journal that failed a moment ago is not read again for each of its regions.
    const freeSinceMs = failure?.atMs ?? performance.now();
    if (failure) failure.atMs = Number.POSITIVE_INFINITY;
    this.loading = this.context.transitions
      .run(() => this.open(freeSinceMs))
      .catch((error: unknown) => {
        this.failure = { message: messageOf(error), atMs: performance.now() };
        if (!this.closing && this.failure.message !== failure?.message)
          this.context.storage.logger.error({ err: error, region: this.name }, "cannot open a region");
        throw explainStorageError(error, this.info);
      });
    return this.loading;
  }

  tick(nowMs: number): void {
    if (this.state !== "open") return;
    if (this.failure && nowMs > this.failure.atMs + UNASKED_RETRY_MS) this.load().catch(ignore);
    if (this.region && this.needsClaim && !this.context.storage.disk.shortage)
      void this.context.transitions.run(this.claimOnce(this.region));
    this.chores?.tick(nowMs);
    if (this.region) this.rate.note(nowMs, this.region.reads + this.region.writes);
  }

  setLayout(layout: TableLayout): void {
    if (layout.version <= this.families.layout.version) return;
    this.families = new Families(layout);
    const { region } = this;
    if (region === undefined) return;
    region.families = this.families;
    region.store.files.layout = layout;
    void this.context.transitions.run(() => region.store.storeLayout().catch(ignore));
  }

  /** Goes on serving through the slow part, so that the pause does not grow with the region. */
  async close(): Promise<void> {
    this.state = "closing";
    await this.opened;
    await this.context.transitions.run(async () => {
      const store = this.region?.store;
      if (store && store.memstoreBytes > FLUSH_BEFORE_CLOSE_BYTES) await store.flush().catch(ignore);
      await this.stop(true);
    });
    await this.loading?.catch(ignore);
  }

  /** Stops serving at once, and writes nothing more. */
  async abandon(): Promise<void> {
    await this.stop(false);
    await this.loading?.catch(ignore);
  }

  private stop(flushes: boolean): Promise<void> {
    const { region } = this;
    this.region = undefined;
    this.chores = undefined;
    if (region) {
      region.isClosed = true;
      this.context.scanners.revokeAll(region);
    }
    this.closing ??= region?.store.close(flushes) ?? Promise.resolve();
    return this.closing;
  }

  private async open(freeSinceMs: number): Promise<Region> {
    const { storage, rowWork } = this.context;
    this.checkWanted();
    const opened = await openStore(storage, { ...this.assignment, layout: this.families.layout, freeSinceMs });
    const { store } = opened;
    // The origins go once we report a manifest, and one that the catalog has not noted may never have been synced.
    const isStored = opened.isStored && this.assignment.origins === undefined;
    const region = new Region(this.info, this.families, store);
    this.isStored = isStored;
    // A standalone server leaves a region that was closed in good order as it is, until it is written.
    this.needsClaim = !store.files.hasManifest || !storage.isExclusive || store.files.manifest.journal !== undefined;
    if (!isStored) await this.claimOnce(region)();
    try {
      this.checkWanted();
    } catch (error) {
      await store.close(true);
      throw error;
    }
    // Its manifest has the later layout if the catalog was put back from a backup.
    if (store.files.layout.version > this.families.layout.version) this.families = new Families(store.files.layout);
    store.files.layout = this.families.layout;
    region.families = this.families;
    this.failure = undefined;
    this.region = region;
    this.chores = new Chores(region, rowWork, storage.logger);
    if (this.needsClaim) void this.context.transitions.run(this.claimOnce(region));
    return region;
  }

  /** The region serves reads even if this fails, as on a full disk. It is then tried again at the next tick. */
  private claimOnce({ store }: Region): () => Promise<void> {
    this.needsClaim = false;
    return () =>
      store.claim().then(
        () => {
          this.isStored = true;
        },
        () => {
          this.needsClaim = true;
        },
      );
  }

  private checkWanted(): void {
    this.context.storage.checkOwnership();
    if (this.closing) throw notServing(this.name);
  }
}
