import { randomBytes } from "node:crypto";
import type { Files } from "../../files/files.ts";
import { ignore } from "../../model/deferred.ts";
import type { Logger } from "../../model/logger.ts";
import { TaskQueue } from "../../model/task-queue.ts";
import type { DiskSpace } from "../disk-space.ts";
import { withReserve } from "../reserve.ts";
import { AppendBuilder, type Checkpoint, type JournalRef, journalFolder } from "./frames.ts";
import { Segments } from "./segments.ts";

const MIB = 1024 * 1024;
const SEGMENT_BYTES = 16 * MIB;
/** Once all is flushed, a segment larger than this is ended early, so that its space comes back. */
const IDLE_SEGMENT_BYTES = 64 * 1024;
/** How long a write that asked for no sync waits for one. */
const SYNC_DELAY_MS = 250;
/** A review reads a manifest for each kept stream, so it waits the second of these for each. */
const KEPT_REVIEW_MS = 500;
const KEPT_STREAM_MS = 2;
/** A release looks at every member. So with many, it waits a millisecond for each so many, and flushes share it. */
const MEMBERS_PER_RELEASE_MS = 50;

/** A region's part in the journal. */
export interface Member {
  /** The position of its first frame that no row file holds yet. */
  readonly neededFrom: number | undefined;
  flush(): Promise<void>;
}

/** The records that one region has for the next append. */
export interface Contribution {
  readonly stream: number;
  readonly records: ReadonlyMap<unknown, Buffer>;
  /** With where the append starts. */
  onAppended(position: number): void;
  onFailed(error: unknown): void;
}

/** What is still needed of a region that closed without a flush. */
interface Kept {
  readonly from: number;
  readonly to: number;
  readonly isStillNamed: () => Promise<boolean>;
}

/**
 * One server's acknowledged writes that are in no row file yet (see frames.ts). All regions append in one go at the end
 * of a turn, so they share one write, one sync, and then one write to each socket. It has no files until a region joins.
 */
export class Journal {
  readonly id = randomBytes(16).toString("hex");
  private readonly segments: Segments;
  private readonly members = new Map<number, Member>();
  private readonly kept = new Map<number, Kept>();
  private readonly due: (() => Contribution | undefined)[] = [];
  private readonly releases = new TaskQueue();
  private created: Promise<void> | undefined;
  private handledFailure: Segments["failure"];
  private lastStream = 0;
  /** Where the first checkpoint of the last segment ends. */
  private rolledAt = 0;
  private syncTimer: NodeJS.Timeout | undefined;
  private keptTimer: NodeJS.Timeout | undefined;
  private isReleaseDue = false;
  private isClosed = false;

  /** Past `maxBytes`, the regions that hold on to its oldest part are flushed. */
  constructor(
    private readonly files: Files,
    private readonly maxBytes: number,
    private readonly logger: Logger,
    private readonly disk: DiskSpace,
  ) {
    this.segments = new Segments(files, this.id);
  }

  get end(): number {
    return this.segments.end;
  }

  /** Resolves to a new stream, once the journal exists for a manifest to name. */
  async join(member: Member): Promise<JournalRef> {
    this.created ??= this.create().catch((error: unknown) => {
      this.created = undefined;
      throw error;
    });
    await this.created;
    this.members.set(++this.lastStream, member);
    return { id: this.id, stream: this.lastStream, from: this.end };
  }

  /** If a manifest may still name the stream, its frames are kept until `isStillNamed` says no. */
  leave(stream: number, isStillNamed?: () => Promise<boolean>): void {
    const from = this.members.get(stream)?.neededFrom ?? this.end;
    this.members.delete(stream);
    if (isStillNamed) {
      this.kept.set(stream, { from, to: this.end, isStillNamed });
      this.keptTimer ??= setTimeout(() => void this.reviewKept(), KEPT_REVIEW_MS).unref();
    }
    this.releaseSoon();
  }

  /** `take` is called at the end of this turn. */
  submit(take: () => Contribution | undefined): void {
    if (this.due.push(take) === 1) setImmediate(() => this.appendDue());
  }

  /** After one has failed, all do until the regions have flushed the writes that it was for. */
  async sync(): Promise<void> {
    const { segments } = this;
    try {
      if (segments.failure && this.neededFrom >= segments.failure.end) {
        // It tells readers to pass over what may be missing.
        segments.append(this.checkpoint());
        segments.failure = undefined;
      }
      await segments.sync();
    } catch (error) {
      if (segments.failure && segments.failure !== this.handledFailure) {
        // A flush that fails tries again by itself.
        this.handledFailure = segments.failure;
        this.logger.error({ err: error }, "cannot sync the journal; flushing every region");
        this.flushMembers(segments.failure.end);
      }
      throw error;
    }
  }

  /** Call it when a member needs less. */
  releaseSoon(): void {
    if (this.isReleaseDue || this.isClosed || this.end === 0) return;
    this.isReleaseDue = true;
    const waitMs = Math.floor((this.members.size + this.kept.size) / MEMBERS_PER_RELEASE_MS);
    if (waitMs === 0) void this.shorten();
    else setTimeout(() => void this.shorten(), waitMs).unref();
  }

  /** Removes the segments that no one needs. Never rejects. */
  shorten(): Promise<void> {
    return this.releases
      .run(() => withReserve(this.files, "journal", () => this.release()))
      .catch((error: unknown) => this.logger.debug({ err: error }, "cannot shorten the journal"));
  }

  /** After every member has left. The journal is removed, unless a manifest may still name it. */
  async close(): Promise<void> {
    this.isClosed = true;
    clearTimeout(this.syncTimer);
    clearTimeout(this.keptTimer);
    await this.releases.run(async () => {});
    if (this.kept.size > 0) await this.segments.sync().catch(ignore);
    await this.segments.close();
    if (this.kept.size === 0) await this.files.remove(journalFolder(this.id)).catch(ignore);
  }

  private async create(): Promise<void> {
    await this.segments.create();
    if (this.end === 0) this.segments.roll(this.checkpoint());
    await this.sync();
  }

  private appendDue(): void {
    const contributions = this.due.splice(0).flatMap((take) => take() ?? []);
    if (contributions.length === 0) return;
    let position: number;
    try {
      if (this.end - this.segments.currentStart > Math.min(SEGMENT_BYTES, this.maxBytes / 4)) this.roll();
      position = this.end;
      const builder = new AppendBuilder(position);
      for (const { stream, records } of contributions) builder.addRecords(stream, records.values());
      const bytes = builder.finish();
      this.disk.append(bytes.length, () => this.segments.append(bytes));
    } catch (error) {
      for (const { onFailed } of contributions) onFailed(error);
      return;
    }
    for (const { onAppended } of contributions) onAppended(position);
    this.syncTimer ??= setTimeout(() => void this.syncLate(), SYNC_DELAY_MS).unref();
  }

  private async syncLate(): Promise<void> {
    await this.sync().catch(ignore);
    const isSynced = this.isClosed || this.segments.synced === this.end;
    this.syncTimer = isSynced ? undefined : setTimeout(() => void this.syncLate(), SYNC_DELAY_MS).unref();
  }

  private startSegment(): void {
    this.segments.roll(this.checkpoint());
    this.rolledAt = this.end;
  }

  private roll(): void {
    this.startSegment();
    this.flushMembers(this.end - this.maxBytes);
  }

  private flushMembers(neededBefore: number): void {
    for (const member of this.members.values()) {
      if ((member.neededFrom ?? this.end) < neededBefore) member.flush().catch(ignore);
    }
  }

  private get neededFrom(): number {
    let from = this.end;
    for (const { neededFrom = from } of this.members.values()) from = Math.min(from, neededFrom);
    return from;
  }

  private checkpoint(): Buffer {
    const kept: Checkpoint["kept"] = [...this.kept].map(([stream, { from, to }]) => [stream, from, to]);
    const builder = new AppendBuilder(this.end);
    builder.addCheckpoint({ neededFrom: this.neededFrom, kept, synced: this.segments.synced });
    return builder.finish();
  }

  /** A segment goes only after a synced checkpoint has said so, or its absence could not be told from a loss. */
  private async release(): Promise<void> {
    this.isReleaseDue = false;
    if (this.isClosed || this.end === 0) return;
    const { segments, neededFrom } = this;
    const kept = [...this.kept.values()].filter(({ from, to }) => from < to);
    // A checkpoint of many kept streams fills a segment by itself, and another would only follow it.
    const rolls = neededFrom === this.end && this.end - this.rolledAt > IDLE_SEGMENT_BYTES;
    if (rolls) this.startSegment();
    const needless = segments.needless(
      (start, end) => end > neededFrom || kept.some(({ from, to }) => from < end && start < to),
    );
    if (needless.length === 0) return;
    if (!rolls) segments.append(this.checkpoint());
    await this.sync();
    await segments.remove(needless);
  }

  private async reviewKept(): Promise<void> {
    for (const [stream, { isStillNamed }] of this.kept) {
      if (!(await isStillNamed().catch(() => true))) this.kept.delete(stream);
    }
    this.releaseSoon();
    const goesOn = this.kept.size > 0 && !this.isClosed;
    const waitMs = KEPT_REVIEW_MS + this.kept.size * KEPT_STREAM_MS;
    this.keptTimer = goesOn ? setTimeout(() => void this.reviewKept(), waitMs).unref() : undefined;
  }
}
