import { DamageError } from "../damage.ts";
import { sharedKeys, spaceOf } from "../keys.ts";
import { type Key, type KeySpan, keyOf } from "../record.ts";
import { RecordCursor } from "../record-cursor.ts";
import type { ReadTimer } from "../row-files/read-timer.ts";
import type { ReadContext } from "../row-files/row-file.ts";
import type { Sample, SortedFile } from "../row-files/sorted-file.ts";
import type { Run } from "../run.ts";
import type { OldStore } from "./entry.ts";
import { JournalLayer } from "./journal-layer.ts";
import type { Layer } from "./layer.ts";
import { TableLayer } from "./table-layer.ts";

const KEYS_PER_BATCH = 4096;

/** Reads files of format 1 as if they were one row file. It reads nothing until it is asked for a key. */
export class OldFile implements SortedFile {
  damage: DamageError | undefined;
  /** Newest first. */
  readonly layers: readonly Layer[];

  /** What it holds outside `spaces` is of dropped families, and may be any mix of old and new. */
  constructor(
    private readonly context: ReadContext,
    { folder, journals, levels }: OldStore,
    private readonly spaces: readonly Key[],
  ) {
    this.layers = [
      ...(journals.length > 0 ? [new JournalLayer(context.files, journals)] : []),
      ...levels.map((level) => new TableLayer(context, folder, level)),
    ];
  }

  find(key: Key): Buffer | undefined {
    return this.spaces.includes(spaceOf(key)) ? this.findAnywhere(key) : undefined;
  }

  findAnywhere(key: Key): Buffer | undefined {
    return this.noting(() => {
      let record: Buffer | undefined;
      for (const layer of this.layers) record ??= layer.find(key);
      return record;
    });
  }

  async warm(key: Key): Promise<void> {
    await Promise.all(this.layers.map((layer) => layer.warm(key)));
  }

  overlaps(span: KeySpan): boolean {
    return this.noting(() => this.layers.some((layer) => layer.overlaps(span)));
  }

  run(span: KeySpan, direction: 1 | -1): Run {
    const { timer } = this.context;
    let cursor = this.cursor(span, direction, timer);
    return {
      get head(): Buffer | undefined {
        return cursor.record;
      },
      isReady: () => this.noting(() => cursor.isReady()),
      fill: () => cursor.fill().catch((error: unknown) => Promise.reject(this.note(error))),
      advance: () => cursor.advance(),
      seek: (key) => {
        cursor = this.cursor(
          sharedKeys(span, direction > 0 ? { ...span, from: key } : { ...span, to: key }),
          direction,
          timer,
        );
      },
    };
  }

  *keys(span: KeySpan): Iterable<readonly Key[]> {
    const cursor = this.cursor(span, 1, undefined);
    let keys: Key[] = [];
    for (; ; cursor.advance()) {
      this.noting(() => cursor.isReady());
      if (cursor.record === undefined) break;
      if (keys.push(keyOf(cursor.record)) < KEYS_PER_BATCH) continue;
      yield keys;
      keys = [];
    }
    yield keys;
  }

  sizeOf(span: KeySpan): number {
    return this.noting(() => this.layers.reduce((sum, layer) => sum + layer.sizeOf(span), 0));
  }

  samples(span: KeySpan, count: number): Sample[] {
    const bytes = this.sizeOf(span) / count;
    const samples: Sample[] = [];
    let offset = bytes / 2;
    for (const layer of bytes > 0 ? this.layers : []) {
      const size = layer.sizeOf(span);
      for (; offset < size; offset += bytes) samples.push({ key: this.noting(() => layer.keyAt(span, offset)), bytes });
      offset -= size;
    }
    return samples.filter(({ key }) => key >= span.from && key < span.to).sort((a, b) => (a.key < b.key ? -1 : 1));
  }

  *verify(): Iterable<void> {
    try {
      for (const layer of this.layers) yield* layer.verify();
    } catch (error) {
      throw this.note(error);
    }
  }

  setDamage(damage: DamageError | undefined): void {
    if (damage) {
      this.note(damage);
    } else if (this.damage) {
      // It has been put back, and what is open or cached is of the damaged one.
      this.close();
      this.damage = undefined;
    }
  }

  close(): void {
    for (const layer of this.layers) layer.close();
  }

  /** Tombstones too. A seek makes a new cursor, so this one never asks its runs for one. */
  private cursor(span: KeySpan, direction: 1 | -1, timer: ReadTimer | undefined): RecordCursor {
    const runs =
      span.from < span.to ? this.noting(() => this.layers.map((each) => each.run(span, direction, timer))) : [];
    return new RecordCursor(runs as Run[], direction, (record) => record);
  }

  private noting<T>(read: () => T): T {
    try {
      return read();
    } catch (error) {
      throw this.note(error);
    }
  }

  private note(error: unknown): unknown {
    if (error instanceof DamageError && this.damage === undefined) {
      this.damage = error;
      this.context.onDamage(error);
    }
    return error;
  }
}
