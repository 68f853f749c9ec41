import type { Appender, Files, Note } from "../../files/files.ts";
import { ignore } from "../../model/deferred.ts";
import { encodeMark, markPath, segmentPath } from "./frames.ts";

interface Segment {
  readonly start: number;
  end: number;
  /** Until it is complete and synced. */
  appender: Appender | undefined;
}

/** The files of a journal that is being written. */
export class Segments {
  end = 0;
  synced = 0;
  /**
   * Set by a sync that fails. The system may have dropped what it could not write before `end`, and a second sync would
   * not say so. So every sync fails with this error until the journal, which needs those bytes no longer, clears it.
   */
  failure: { readonly error: unknown; readonly end: number } | undefined;
  private readonly segments: Segment[] = [];
  private mark: Note | undefined;
  private syncing: Promise<void> | undefined;
  private nextSync: Promise<void> | undefined;

  constructor(
    private readonly files: Files,
    private readonly id: string,
  ) {}

  /** Where the segment starts that takes the appends. */
  get currentStart(): number {
    return this.segments.at(-1)?.start ?? 0;
  }

  /** May be called again after a failure. */
  async create(): Promise<void> {
    await this.files.create(markPath(this.id), encodeMark({ segment: 0, position: 0 }));
    this.mark ??= this.files.note(markPath(this.id));
  }

  /** If it throws, none of the bytes counts. */
  append(bytes: Buffer): void {
    const current = this.segments.at(-1) as Segment;
    current.appender?.append(bytes);
    this.end += bytes.length;
    current.end = this.end;
  }

  /** Starts another segment with `bytes`. If it throws, the last one goes on. */
  roll(bytes: Buffer): void {
    // This takes away what a failed append has left, so that no two segments in use overlap.
    this.segments.at(-1)?.appender?.append(Buffer.alloc(0));
    const appender = this.files.append(segmentPath(this.id, this.end));
    try {
      appender.append(bytes);
    } catch (error) {
      // The file that stays is passed over by readers.
      appender.close();
      throw error;
    }
    this.segments.push({ start: this.end, end: this.end + bytes.length, appender });
    this.end += bytes.length;
  }

  /** Syncs all that has been appended. Callers that come while one sync runs share the next. */
  sync(): Promise<void> {
    if (this.syncing === undefined) {
      this.syncing = this.syncNow().finally(() => {
        this.syncing = undefined;
      });
      return this.syncing;
    }
    this.nextSync ??= this.syncing.catch(ignore).then(() => {
      this.nextSync = undefined;
      return this.sync();
    });
    return this.nextSync;
  }

  /** The starts of the complete segments that hold no position for which `isNeeded` is true. */
  needless(isNeeded: (from: number, to: number) => boolean): number[] {
    return this.segments.slice(0, -1).flatMap(({ start, end }) => (isNeeded(start, end) ? [] : [start]));
  }

  /** Only after a sync that began once they were complete. */
  async remove(starts: readonly number[]): Promise<void> {
    for (const start of starts) {
      await this.files.remove(segmentPath(this.id, start));
      this.segments.splice(
        this.segments.findIndex((segment) => segment.start === start),
        1,
      );
    }
  }

  async close(): Promise<void> {
    await (this.nextSync ?? this.syncing)?.catch(ignore);
    for (const segment of this.segments.splice(0)) segment.appender?.close();
    this.mark?.close();
    this.mark = undefined;
  }

  private async syncNow(): Promise<void> {
    const { end, currentStart } = this;
    if (this.failure) throw this.failure.error;
    if (end === this.synced) return;
    try {
      for (const segment of this.segments.filter(({ appender }) => appender)) {
        await segment.appender?.sync();
        if (segment.start === currentStart) break;
        segment.appender?.close();
        segment.appender = undefined;
      }
    } catch (error) {
      this.failure = { error, end: this.end };
      throw error;
    }
    this.synced = end;
    try {
      this.mark?.set(encodeMark({ segment: currentStart, position: end }));
    } catch {
      // An earlier mark is true as well.
    }
  }
}
