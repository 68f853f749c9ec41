import type { Files } from "../files/files.ts";
import { ignore } from "../model/deferred.ts";
import { isDiskFull, messageOf } from "../model/errors.ts";
import type { Logger } from "../model/logger.ts";
import { TaskQueue } from "../model/task-queue.ts";
import type { Flushable, MemoryBudget } from "./memstore/memory-budget.ts";
import { FLOOR_BYTES, JOURNAL_RESERVE_BYTES, withReserve } from "./reserve.ts";

/** What writes leave free, beyond the room to flush them. */
const MARGIN_BYTES = 2 * FLOOR_BYTES;
/** The disk is measured again once writes have taken this share of the room, since others take some too. */
const SHARE_PER_MEASURE = 1 / 2;
/** How long a refusal by the system is reported, if no write succeeds meanwhile. */
const REFUSAL_MS = 60_000;
const FLUSHES_AT_ONCE = 4;
const DRAIN_RETRY_MS = 5000;

const kibibytes = (bytes: number): string => `${Math.ceil(bytes / 1024)} KiB`;

const noRoom = (freeBytes: number, neededBytes: number): Error =>
  Object.assign(new Error(`${kibibytes(freeBytes)} are free, and ${kibibytes(neededBytes)} are needed`), {
    code: "ENOSPC",
  });

/**
 * Stops a server's writes while the disk still has room to flush them. A journal that had taken the last byte could
 * never be shortened, since all tables share it, so dropping one of them would free nothing.
 */
export class DiskSpace {
  /** As last measured. */
  freeBytes = Number.POSITIVE_INFINITY;
  /** Set while writes are refused. */
  shortage: Error | undefined;
  /** A quota fails writes although the disk shows room. */
  private refusal: { error: unknown; atMs: number } | undefined;
  /** What writes may take as last measured, and what they have taken since. */
  private roomBytes = Number.POSITIVE_INFINITY;
  private takenBytes = 0;
  private reviewing: Promise<void> | undefined;
  /** Writes wait meanwhile, so that the journal's last segment can go too. */
  private isDraining = false;
  private mayUseReserve = false;
  private drainAtMs = 0;

  /** `shortenJournal` resolves when the journal has removed what it no longer needs. */
  constructor(
    private readonly files: Files,
    private readonly budget: MemoryBudget,
    private readonly logger: Logger,
    private readonly shortenJournal: () => Promise<void>,
  ) {}

  /** Why the disk counts as full, if it does. */
  get fullness(): string | undefined {
    const { refusal } = this;
    const error = this.shortage ?? (refusal && performance.now() < refusal.atMs + REFUSAL_MS && refusal.error);
    if (error) return messageOf(error);
    for (const { flushFailure } of this.budget.stores) if (isDiskFull(flushFailure)) return messageOf(flushFailure);
    return undefined;
  }

  /** Undefined if a write may go ahead now. Rejects if the disk is full. */
  admit(): Promise<void> | undefined {
    if (!this.shortage && !this.isDraining && this.takenBytes <= this.roomBytes * SHARE_PER_MEASURE) return undefined;
    return this.review().then(() => (this.shortage ? Promise.reject(this.shortage) : undefined));
  }

  /** Runs an append to the journal, unless the disk could not also hold the row file that it will become. */
  append(bytes: number, write: () => void): void {
    this.takenBytes += 2 * bytes;
    if (this.takenBytes > this.roomBytes + FLOOR_BYTES)
      throw noRoom(this.freeBytes, this.freeBytes - this.roomBytes + this.takenBytes);
    try {
      write();
      this.refusal = undefined;
    } catch (error) {
      if (isDiskFull(error)) this.refusal = { error, atMs: performance.now() };
      throw error;
    }
  }

  /** Rejects unless there is room for more files of this size, so that work which cannot end is not begun. */
  async checkRoomFor(bytes: number): Promise<void> {
    const freeBytes = await this.files.freeBytes();
    if (!this.mayUseReserve && freeBytes < bytes + FLOOR_BYTES) throw noRoom(freeBytes, bytes + FLOOR_BYTES);
  }

  /** What work that can wait may take. */
  async spareBytes(): Promise<number> {
    return (await this.files.freeBytes()) - this.budget.usedBytes - MARGIN_BYTES;
  }

  /** Measures the disk, and makes room if it can. Call it every second or so. Never rejects. */
  review(): Promise<void> {
    this.reviewing ??= this.reviewNow().finally(() => {
      this.reviewing = undefined;
    });
    return this.reviewing;
  }

  private async reviewNow(): Promise<void> {
    let roomBytes = await this.measure();
    // Twice, since writes that had been let in may arrive during the first.
    for (let round = 0; round < 2 && roomBytes < this.budget.usedBytes; round++) {
      this.isDraining = true;
      await this.drain();
      roomBytes = await this.measure();
    }
    this.isDraining = false;
    const wasShort = this.shortage !== undefined;
    this.roomBytes = roomBytes;
    this.takenBytes = 0;
    this.shortage = roomBytes < 0 ? noRoom(this.freeBytes, this.freeBytes - roomBytes) : undefined;
    if (this.shortage && !wasShort)
      this.logger.error({ cause: this.shortage.message }, "the disk is full; refusing writes until there is room");
    if (this.shortage || !wasShort) return;
    this.logger.info({}, "the disk has room again");
    for (const store of this.budget.stores) if (store.flushFailure !== undefined) store.flush().catch(ignore);
  }

  /** A disk that cannot be measured holds up no write. */
  private async measure(): Promise<number> {
    this.freeBytes = await this.files.freeBytes().catch(() => Number.POSITIVE_INFINITY);
    return this.freeBytes - this.budget.usedBytes - MARGIN_BYTES;
  }

  /** Flushes every store, which frees the journal. To flush only some would take room and might free none. */
  private async drain(): Promise<void> {
    const stores = [...this.budget.stores].filter((store) => store.needsJournal);
    const fits = this.budget.usedBytes < this.freeBytes + JOURNAL_RESERVE_BYTES;
    if (fits && performance.now() >= this.drainAtMs) {
      const queue = new TaskQueue(FLUSHES_AT_ONCE);
      let hasFailed = false;
      const flush = async (store: Flushable): Promise<void> => {
        if (hasFailed) return;
        await withReserve(this.files, "journal", () => store.flush()).catch(() => {
          hasFailed = true;
        });
      };
      this.mayUseReserve = true;
      await Promise.all(stores.map((store) => queue.run(() => flush(store))));
      this.mayUseReserve = false;
      if (hasFailed) this.drainAtMs = performance.now() + DRAIN_RETRY_MS;
    }
    await this.shortenJournal();
  }
}
