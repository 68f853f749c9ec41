import { ignore } from "../model/deferred.ts";
import type { Logger } from "../model/logger.ts";
import type { TaskQueue } from "../model/task-queue.ts";
import { hashOfKey } from "../storage/key-hash.ts";
import type { Region } from "./region.ts";
import { compactWideRows, tidyRows } from "./row-compactions.ts";

const DAY_MS = 24 * 3_600_000;
/** A memstore that has taken no write for this long is flushed, unless it is tiny: that frees memory for busy ones. */
const IDLE_FLUSH_MS = 10_000;
const IDLE_FLUSH_BYTES = 1024 * 1024;
/** A region that has had no call for this long gives back the indexes of its files. */
const REST_MS = 60_000;
/** How often a region without calls looks for compactions that are due, or that it can try again. */
const REVIEW_MS = 5000;
/** Damaged files are checked again after this long, then after twice that, and so on: they may have been put back. */
const FIRST_RECHECK_MS = 2000;

/** A time by the wall clock, as a manifest has it. Its age also grows while that clock is behind. */
class Moment {
  private readonly monotonicMs: number;

  constructor(private readonly wallMs = Date.now()) {
    this.monotonicMs = performance.now() - Math.max(0, Date.now() - wallMs);
  }

  get ageMs(): number {
    return Math.max(Date.now() - this.wallMs, performance.now() - this.monotonicMs);
  }
}

/** Decides when a region's background work is due. The schedule is in its manifest, so it outlives a restart or a move. */
export class Chores {
  /** The major compactions that are running or waiting. */
  majorCompactions = 0;

  private compacted: Moment;
  private checked: Moment;
  private recheckMs = FIRST_RECHECK_MS;
  private isChecking = false;
  /** From a half to one and a half, so that a table's regions are not all due at once. */
  private readonly spread: number;
  private seen = { stamp: -1, reads: -1, writtenAtMs: 0, calledAtMs: 0, reviewedAtMs: 0, isResting: false };

  /** `rowWork` lets one region at a time go through its rows on the main thread. */
  constructor(
    private readonly region: Region,
    private readonly rowWork: TaskQueue,
    private readonly logger: Logger,
  ) {
    const { manifest, name } = region.store.files;
    this.compacted = new Moment(manifest.compactedAtMs);
    this.checked = new Moment(manifest.checkedAtMs);
    this.spread = 1 + hashOfKey(name) / 2 ** 32;
  }

  tick(nowMs: number): void {
    const { region } = this;
    const { files } = region.store;
    this.followCalls(nowMs);
    if (region.untidy.size > 0 && this.rowWork.isIdle)
      this.inBackground("drop deleted cells", () => this.rowWork.run(() => tidyRows(region)));
    const checkPeriodMs = files.damage ? this.recheckMs : DAY_MS * this.spread;
    if (!this.isChecking && this.checked.ageMs > checkPeriodMs)
      this.inBackground("check the row files", () => this.check());
    if (this.majorCompactions === 0 && this.compacted.ageMs > this.compactionPeriodMs()) {
      this.compacted = new Moment();
      if (this.mayShrink()) this.compact(true).catch(ignore);
    }
  }

  /** A minor compaction joins all files too, but keeps the delete markers. */
  async compact(major: boolean, family?: Buffer): Promise<void> {
    const { region } = this;
    const { store } = region;
    this.majorCompactions += Number(major);
    try {
      await this.reporting("compact", async () => {
        const markerRules = major ? await this.rowWork.run(() => compactWideRows(region, family)) : undefined;
        await store.flush();
        await store.compactor.compactAll(markerRules);
        if (major) this.compacted = new Moment();
      });
    } finally {
      this.majorCompactions -= Number(major);
    }
  }

  private followCalls(nowMs: number): void {
    const { seen, region } = this;
    const { store, reads } = region;
    const [isWritten, isRead] = [store.stamp !== seen.stamp, reads !== seen.reads];
    seen.stamp = store.stamp;
    seen.reads = reads;
    if (isWritten) seen.writtenAtMs = nowMs;
    if (isWritten || isRead) seen.calledAtMs = nowMs;
    if (isRead || nowMs - seen.reviewedAtMs > REVIEW_MS) {
      seen.reviewedAtMs = nowMs;
      store.compactor.review();
    }
    if (nowMs - seen.writtenAtMs > IDLE_FLUSH_MS && store.unflushedBytes > IDLE_FLUSH_BYTES) {
      seen.writtenAtMs = nowMs;
      store.flush().catch(ignore);
    }
    const isResting = nowMs - seen.calledAtMs > REST_MS;
    if (isResting && !seen.isResting) store.files.rest();
    seen.isResting = isResting;
  }

  /** Known damage makes the next owner check at once, so that it does not report the region as sound. */
  private async check(): Promise<void> {
    const { files, compactor } = this.region.store;
    this.isChecking = true;
    try {
      if (files.manifest.files.length === 0) return;
      await compactor.check();
      const checkedAtMs = files.damage ? 0 : Date.now();
      if (checkedAtMs !== files.manifest.checkedAtMs) await files.update(() => ({ checkedAtMs }));
    } finally {
      this.recheckMs = files.damage ? Math.min(2 * this.recheckMs, DAY_MS) : FIRST_RECHECK_MS;
      this.checked = new Moment();
      this.isChecking = false;
    }
  }

  private get expires(): boolean {
    return this.region.families.all.some((family) => family.ttlSeconds !== undefined);
  }

  /** Weekly, as in HBase, and daily where cells expire. */
  private compactionPeriodMs(): number {
    return (this.expires ? 1 : 7) * DAY_MS * this.spread;
  }

  private mayShrink(): boolean {
    const { store } = this.region;
    const { files, rewrittenStamp } = store.files.manifest;
    const isAsCompacted = store.stamp === rewrittenStamp && files.every((file) => !file.isShared && file.isPlain);
    return files.length + store.memstoreBytes > 0 && (this.expires || !isAsCompacted);
  }

  private inBackground(what: string, chore: () => Promise<void>): void {
    this.reporting(what, chore).catch(ignore);
  }

  private async reporting(what: string, chore: () => Promise<void>): Promise<void> {
    const { region } = this;
    try {
      await chore();
    } catch (error) {
      region.checkServing();
      this.logger.warn({ err: error, region: region.store.files.name }, `cannot ${what}`);
      throw region.explain(error);
    }
  }
}
