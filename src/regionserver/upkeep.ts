import { ignore } from "../model/deferred.ts";
import type { Logger } from "../model/logger.ts";
import type { TaskQueue } from "../model/task-queue.ts";
import { ownSpans } from "../storage/keys.ts";
import { trim } from "../storage/trim.ts";
import { dropExpiredNonces, majorCompact, mergeLevels, tidyRows } from "./housekeeping.ts";
import type { Region } from "./region.ts";
import { NONCE_LIFETIME_MS } from "./write/nonces.ts";

const DAY_MS = 24 * 3_600_000;
/** A memstore that has taken no write for this long is flushed, unless it is tiny: that frees memory for busy ones. */
const IDLE_FLUSH_MS = 10_000;
const IDLE_FLUSH_BYTES = 1024 * 1024;
/** A region that is searched once for each this many bytes, with no write in between, is worth arranging for reads. */
const BYTES_PER_SEARCH = 16 * 1024;
const MIN_SEARCHES = 2000;

/** Decides when a loaded region's background work is due. A server does one such chore at a time. */
export class Upkeep {
  /** The region's own rows in LevelDB. */
  storedBytes = 0;
  tableFiles = 0;
  /** The major compactions that are running or waiting. */
  compactions = 0;

  private readonly dueAtMs: { nonces: number; scrub: number; compaction: number };
  private measuredFlushCount = -1;
  private seenVersion = -1;
  private seenAtMs = 0;
  private running: Promise<unknown> | undefined;
  private isFinished = false;

  /** `needsScrub` if the store was opened without a check of its tables. */
  constructor(
    private readonly region: Region,
    private readonly chores: TaskQueue,
    private readonly logger: Logger,
    needsScrub: boolean,
  ) {
    const nowMs = performance.now();
    this.dueAtMs = {
      nonces: nowMs + NONCE_LIFETIME_MS / 2,
      scrub: nowMs + (needsScrub ? 0 : DAY_MS),
      compaction: nowMs + this.compactionPeriodMs(),
    };
  }

  tick(nowMs: number): void {
    const { region, dueAtMs } = this;
    const { store } = region;
    if (store.version !== this.seenVersion) {
      this.seenVersion = store.version;
      this.seenAtMs = nowMs;
    } else if (nowMs - this.seenAtMs > IDLE_FLUSH_MS && store.unflushedBytes > IDLE_FLUSH_BYTES) {
      this.seenAtMs = nowMs;
      this.inBackground("flush", () => store.flush());
    }
    if (store.searches > Math.max(MIN_SEARCHES, this.storedBytes / BYTES_PER_SEARCH) && this.chores.isIdle) {
      store.searches = 0;
      this.inBackground("merge the levels", () => mergeLevels(region));
    }
    if (region.untidy.size > 0 && this.chores.isIdle) this.inBackground("drop deleted cells", () => tidyRows(region));
    if (store.flushCount !== this.measuredFlushCount) this.measure().catch(ignore);
    if (nowMs >= dueAtMs.nonces) {
      dueAtMs.nonces = nowMs + NONCE_LIFETIME_MS / 2;
      this.inBackground("drop expired nonces", () => dropExpiredNonces(region));
    }
    if (nowMs >= dueAtMs.scrub) {
      dueAtMs.scrub = nowMs + DAY_MS;
      this.inBackground("check the tables", async () => store.database?.scrub());
    }
    if (nowMs >= dueAtMs.compaction) {
      dueAtMs.compaction = nowMs + this.compactionPeriodMs();
      this.compact(true).catch(ignore);
    }
  }

  trimSoon(): void {
    this.inBackground("trim", () => trim(this.region.store, this.region.extent));
  }

  /** LevelDB does minor compactions by itself, so a wish for one only flushes. */
  async compact(major: boolean, family?: Buffer): Promise<void> {
    if (!major) return this.region.store.flush();
    this.compactions++;
    try {
      await this.run("compact", () => majorCompact(this.region, family));
    } finally {
      this.compactions--;
    }
  }

  async measure(): Promise<void> {
    const { store, extent } = this.region;
    this.measuredFlushCount = store.flushCount;
    this.tableFiles = store.database?.tableCount ?? 0;
    const sizes = await Promise.all(ownSpans(extent).map((span) => store.database?.sizeOf(span) ?? 0));
    this.storedBytes = sizes.reduce((sum, size) => sum + size, 0);
  }

  /** Resolves when no chore of this region is running. */
  async idle(): Promise<void> {
    await this.running?.catch(ignore);
  }

  /** Starts no further chore, and waits for one that is running. */
  finish(): Promise<void> {
    this.isFinished = true;
    return this.idle();
  }

  /** Weekly, as in HBase, and daily where cells expire. The spread keeps regions from all being due at once. */
  private compactionPeriodMs(): number {
    const expires = this.region.families.all.some((family) => family.ttlSeconds !== undefined);
    return (expires ? 1 : 7) * DAY_MS * (0.5 + Math.random());
  }

  private inBackground(what: string, chore: () => Promise<void>): void {
    this.run(what, chore).catch(ignore);
  }

  private run(what: string, chore: () => Promise<void>): Promise<void> {
    return this.chores.run(async () => {
      if (this.isFinished) return;
      try {
        this.running = chore().then(() => this.measure());
        await this.running;
      } catch (error) {
        if (!this.region.isClosed) this.logger.warn({ err: error, folder: this.region.store.folder }, `cannot ${what}`);
        throw this.region.explain(error);
      }
    });
  }
}
