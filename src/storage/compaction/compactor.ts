import { type Deferred, deferred, ignore } from "../../model/deferred.ts";
import type { TaskQueue } from "../../model/task-queue.ts";
import { DamageError } from "../damage.ts";
import type { UsedFile } from "../file-set.ts";
import { convertStep } from "../format-1/conversion.ts";
import {
  type FileEntry,
  holdsDroppedFamily,
  type Manifest,
  newIndexId,
  pathsOf,
  sizeOfFiles,
} from "../manifests/manifest.ts";
import type { RegionFiles } from "../manifests/region-files.ts";
import type { WrittenFile } from "../row-files/row-file-writer.ts";
import type { MarkerRules } from "../rows/row-compaction.ts";
import type { StoreContext } from "../store-context.ts";
import { type Candidate, pickCompaction } from "./policy.ts";

/** A larger compaction waits in the lane of the large ones. */
const SMALL_BYTES = 1024 * 1024 * 1024;
/** With this many files, writers wait for the compactions to catch up. */
const BLOCKING_FILES = 64;
/** With this many, compactions no longer yield to calls. */
const HURRIED_FILES = 32;
/** What indexing, and a compaction that no one asked for, leave free on the disk. */
const SPARE_BYTES = 16 * 1024 * 1024;
/** Work that lacks room waits this long. After a failure it waits twice as long each time. */
const RETRY_MS = 5000;
const MAX_RETRY_MS = 10 * 60_000;
/** About what the index takes for a key, with LevelDB's log. */
const INDEX_KEY_BYTES = 100;
/** How often files of format 1 that wait for room on the disk look for it. */
const CONVERT_RETRY_MS = 15_000;

type Lane = keyof StoreContext["background"]["lanes"];

/** Runs a store's work on the background thread: compactions and indexing when they are due, and what it is asked for. */
export class Compactor {
  /** The paths of the files that are being compacted. */
  private readonly busy = new Set<string>();
  /** The lanes in which it has work that it chose itself, waiting or running. */
  private readonly queued = new Set<Lane>();
  private readonly running = new Set<Promise<unknown>>();
  private readonly closing = new AbortController();
  /** Stops the compactions that no one asked for. */
  private unasked = new AbortController();
  private askedCount = 0;
  private retryAtMs = 0;
  private retryMs = RETRY_MS;
  private convertAtMs = 0;
  private progress: Deferred | undefined;

  constructor(
    private readonly context: StoreContext,
    private readonly files: RegionFiles,
    private readonly isBeingWritten: () => boolean,
  ) {}

  get isCompacting(): boolean {
    return this.busy.size > 0;
  }

  /** What a writer should wait for, if anything. Compactions that fail hold up no one. */
  get backlog(): Promise<void> | undefined {
    if (this.files.set.files.length < BLOCKING_FILES || !this.queued.has("small")) return undefined;
    this.progress ??= deferred();
    return this.progress.promise;
  }

  /** Starts whatever is due. */
  review(): void {
    if (this.closing.signal.aborted || performance.now() < this.retryAtMs) return;
    if (this.files.set.files.length >= HURRIED_FILES) this.context.background.pace.hurry();
    if (this.pickOld()) this.whenFree("large", "convert files of format 1", () => this.convertOld());
    if (this.pick(SMALL_BYTES)) this.whenFree("small", "compact", () => this.compactDue(SMALL_BYTES));
    else if (this.pick(Infinity)) this.whenFree("large", "compact", () => this.compactDue(Infinity));
    else if (!this.isCompacting && this.files.index.pending(this.files.set).length > 0)
      this.whenFree("index", "index", () => this.extendIndex());
  }

  /** Rewrites every file into one. `markerRules` make it a major compaction. */
  async compactAll(markerRules?: MarkerRules): Promise<void> {
    const { lanes } = this.context.background;
    await this.inLane(sizeOfFiles(this.files.manifest.files) > SMALL_BYTES ? lanes.large : lanes.small, async () => {
      this.askedCount++;
      try {
        this.unasked.abort();
        this.unasked = new AbortController();
        while (this.isCompacting) await this.nextProgress();
        const { files, stamp } = this.files.manifest;
        if (markerRules) await this.compact(files, this.closing.signal, { markerRules, stamp });
        else if (files.length > 1) await this.compact(files, this.closing.signal);
      } finally {
        this.askedCount--;
      }
    });
  }

  /** Checks every checksum of the files and the index, and notes the damage. */
  async check(): Promise<void> {
    const { background } = this.context;
    const { signal } = this.closing;
    await this.inLane(background.lanes.index, () => this.files.index.check(signal));
    await this.inLane(background.lanes.large, async () => {
      const set = this.files.set.retain();
      try {
        for (const { entry, file } of set.files) {
          await background.run("checkFile", entry, signal).then(
            () => file.setDamage(undefined),
            (error: unknown) => (error instanceof DamageError ? file.setDamage(error) : Promise.reject(error)),
          );
        }
      } finally {
        set.release();
      }
    });
  }

  /** Stops the jobs that run. Those that still wait for their lane will do nothing. */
  async close(): Promise<void> {
    this.closing.abort();
    this.unasked.abort();
    await Promise.allSettled(this.running);
    this.noteProgress();
  }

  private pick(maxBytes: number): FileEntry[] | undefined {
    const { files } = this.files.set;
    if (this.askedCount > 0 || files.length === 0) return undefined;
    const window = pickCompaction(files.map(this.candidateOf), maxBytes, this.isBeingWritten());
    return window && files.slice(window.from, window.to).map(({ entry }) => entry);
  }

  private pickOld(): UsedFile | undefined {
    if (this.askedCount > 0 || performance.now() < this.convertAtMs) return undefined;
    return this.files.set.files.find(({ entry, file }) => entry.format1 && !file.damage);
  }

  private readonly candidateOf = ({ entry, file, seeks }: UsedFile): Candidate => ({
    bytes: entry.ownBytes,
    recordBytes: ownRecordBytes(entry),
    supersededBytes: entry.supersededBytes,
    seeks,
    holdsDroppedFamily: holdsDroppedFamily(entry, this.files.layout),
    isBlocked: this.busy.has(entry.path) || file.damage !== undefined || entry.format1 !== undefined,
  });

  /** The files are picked again now that the lane is free, since more may have come meanwhile. */
  private async compactDue(maxBytes: number): Promise<void> {
    const freeBytes = await this.context.disk.spareBytes();
    const inputs = this.pick(Math.min(maxBytes, freeBytes - SPARE_BYTES));
    const { signal } = this.unasked;
    if (inputs === undefined) {
      if (this.pick(maxBytes)) this.retryAtMs = performance.now() + RETRY_MS;
      return;
    }
    await this.compact(inputs, signal).catch((error: unknown) => (signal.aborted ? undefined : Promise.reject(error)));
  }

  /** It keeps the lane to the end, since each region that is half converted takes room on the disk. */
  private async convertOld(): Promise<void> {
    const { signal } = this.unasked;
    // Its own files share no rows, so joining them meanwhile would only take the room that it needs.
    const held: string[] = [];
    const hold = (path: string): void => {
      this.busy.add(path);
      held.push(path);
    };
    try {
      for (let next = this.pickOld(); next; next = this.pickOld()) {
        hold(next.entry.path);
        if (!(await convertStep(this.context, this.files, next.entry, signal, hold)))
          this.convertAtMs = performance.now() + CONVERT_RETRY_MS;
      }
    } catch (error) {
      this.noteDamage(error);
      if (!signal.aborted) throw error;
    } finally {
      for (const path of held) this.busy.delete(path);
    }
  }

  private async compact(
    inputs: readonly FileEntry[],
    signal: AbortSignal,
    major?: { markerRules: MarkerRules; stamp: number },
  ): Promise<void> {
    const { files } = this;
    const { counts } = this.context;
    const [{ rows, layout }, nowMs] = [files, Date.now()];
    const isBottom = inputs.at(-1)?.rank === files.manifest.files.at(-1)?.rank;
    const order = { inputs, rows, layout, isBottom, nowMs, markerRules: major?.markerRules };
    for (const { path } of inputs) this.busy.add(path);
    try {
      await files.takeGeneration();
      await files.withNewFile(async (path) => {
        const output = await this.context.background.run("compact", { ...order, path }, signal);
        await files.update((manifest) => ({
          files: this.withOutput(manifest, inputs, output, isBottom),
          // The index has no entries for the oldest file, and now mostly needless ones.
          ...(isBottom && { indexId: newIndexId() }),
          ...(major && { compactedAtMs: nowMs, majorCompactedAtMs: nowMs, rewrittenStamp: major.stamp }),
        }));
        counts.compactions++;
        counts.compactedBytes += output?.sizeBytes ?? 0;
        this.retryMs = RETRY_MS;
      });
    } catch (error) {
      if (!signal.aborted) counts.failedCompactions++;
      this.noteDamage(error);
      throw error;
    } finally {
      for (const { path } of inputs) this.busy.delete(path);
      this.noteProgress();
    }
  }

  private withOutput(
    { files }: Manifest,
    inputs: readonly FileEntry[],
    output: WrittenFile | undefined,
    isBottom: boolean,
  ): FileEntry[] {
    const [first] = inputs;
    // Not by its rank, which a conversion from format 1 may have changed.
    const at = Math.max(
      0,
      files.findIndex(({ path, rows }) => path === first?.path && rows.start === first.rows.start),
    );
    const rank = files[at]?.rank ?? 0;
    if (output === undefined) return files.toSpliced(at, inputs.length);
    // What the inputs had made needless, but for that which lay in them and has now gone.
    const left = inputs.reduce((sum, input) => sum + input.supersededBytes - ownRecordBytes(input), output.recordBytes);
    return files.toSpliced(at, inputs.length, this.files.entryFor(output, rank, isBottom ? 0 : Math.max(0, left)));
  }

  private async extendIndex(): Promise<void> {
    const freeBytes = await this.context.disk.spareBytes();
    const { index, layout } = this.files;
    const set = this.files.set.retain();
    try {
      const pending = index.pending(set);
      const neededBytes = pending.reduce((sum, { keyCount }) => sum + keyCount * INDEX_KEY_BYTES, SPARE_BYTES);
      if (freeBytes < neededBytes) this.retryAtMs = performance.now() + RETRY_MS;
      else if (pending.length > 0) await index.extend(pending, layout, this.closing.signal);
    } catch (error) {
      this.noteDamage(error);
      throw error;
    } finally {
      set.release();
    }
  }

  private noteDamage(error: unknown): void {
    if (!(error instanceof DamageError)) return;
    const { files } = this.context.folders;
    for (const { entry, file } of this.files.set.files)
      if (pathsOf([entry]).some((path) => files.describe(path) === error.file)) file.setDamage(error);
  }

  private whenFree(lane: Lane, what: string, work: () => Promise<void>): void {
    if (this.queued.has(lane)) return;
    this.queued.add(lane);
    this.inLane(this.context.background.lanes[lane], work)
      .catch((error: unknown) => {
        if (this.closing.signal.aborted) return;
        this.retryAtMs = performance.now() + this.retryMs;
        this.retryMs = Math.min(2 * this.retryMs, MAX_RETRY_MS);
        this.context.logger.warn({ err: error, region: this.files.name }, `cannot ${what}`);
      })
      .finally(() => {
        this.queued.delete(lane);
        this.noteProgress();
        this.review();
      });
  }

  private inLane(lane: TaskQueue, work: () => Promise<void>): Promise<void> {
    return lane.run(async () => {
      this.closing.signal.throwIfAborted();
      const done = work();
      this.running.add(done);
      await done.finally(() => this.running.delete(done));
    });
  }

  private nextProgress(): Promise<void> {
    this.progress ??= deferred();
    return this.progress.promise.catch(ignore);
  }

  private noteProgress(): void {
    this.progress?.resolve();
    this.progress = undefined;
  }
}

const ownRecordBytes = ({ recordBytes, ownBytes, sizeBytes }: FileEntry): number =>
  Math.round((recordBytes * ownBytes) / sizeBytes);
