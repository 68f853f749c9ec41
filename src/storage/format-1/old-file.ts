import { DamageError } from "../damage.ts";
import { sharedKeys, spaceOf } from "../keys.ts";
import { type Key, type KeySpan, keyOf } from "../record.ts";
import type { ReadContext } from "../row-files/row-file.ts";
import type { Sample, SortedFile } from "../row-files/sorted-file.ts";
import type { Run } from "../run.ts";
import type { OldLayer } from "./entry.ts";
import { JournalLayer } from "./journal-layer.ts";
import type { Layer, LayerRun } from "./layer.ts";
import { TableLayer } from "./table-layer.ts";

const KEYS_PER_BATCH = 4096;

/** Reads a layer of format 1 as if it were one row file. It reads nothing until it is asked for a key. */
export class OldFile implements SortedFile {
  damage: DamageError | undefined;
  private readonly layer: Layer;

  /** What it holds outside `spaces` is of dropped families, and may be any mix of old and new. */
  constructor(
    private readonly context: ReadContext,
    old: OldLayer,
    private readonly spaces: readonly Key[],
  ) {
    const { journals, stamp } = old;
    this.layer = journals.length > 0 ? new JournalLayer(context.files, journals, stamp) : new TableLayer(context, old);
  }

  find(key: Key): Buffer | undefined {
    return this.spaces.includes(spaceOf(key)) ? this.findAnywhere(key) : undefined;
  }

  findAnywhere(key: Key): Buffer | undefined {
    return this.noting(() => this.layer.find(key));
  }

  warm(key: Key): Promise<void> {
    return this.layer.warm(key);
  }

  overlaps(span: KeySpan): boolean {
    return this.noting(() => this.layer.overlaps(span));
  }

  run(span: KeySpan, direction: 1 | -1): Run {
    const start = (keys: KeySpan): LayerRun => this.noting(() => this.layer.run(keys, direction, this.context.timer));
    let run = start(span);
    return {
      get head(): Buffer | undefined {
        return run.head;
      },
      isReady: () => this.noting(() => run.isReady()),
      fill: () => run.fill().catch((error: unknown) => Promise.reject(this.note(error))),
      advance: () => run.advance(),
      seek(key) {
        run = start(sharedKeys(span, direction > 0 ? { ...span, from: key } : { ...span, to: key }));
      },
    };
  }

  *keys(span: KeySpan): Iterable<readonly Key[]> {
    const run = this.noting(() => this.layer.run(span, 1, undefined));
    let keys: Key[] = [];
    for (; this.noting(() => run.isReady()) && run.head; run.advance()) {
      if (keys.push(keyOf(run.head)) < KEYS_PER_BATCH) continue;
      yield keys;
      keys = [];
    }
    yield keys;
  }

  sizeOf(span: KeySpan): number {
    return this.noting(() => this.layer.sizeOf(span));
  }

  samples(span: KeySpan, count: number): Sample[] {
    const bytes = this.sizeOf(span) / count;
    return Array.from({ length: bytes > 0 ? count : 0 }, (_, index) => ({
      key: this.noting(() => this.layer.keyAt(span, (index + 0.5) * bytes)),
      bytes,
    })).filter(({ key }) => key >= span.from && key < span.to);
  }

  *verify(): Iterable<void> {
    try {
      yield* this.layer.verify();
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
    this.layer.close();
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
