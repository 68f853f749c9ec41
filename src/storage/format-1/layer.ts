import type { Key, KeySpan } from "../record.ts";
import type { ReadTimer } from "../row-files/read-timer.ts";
import type { Run } from "../run.ts";

/** Reads an OldLayer. It gives records of today's form. */
export interface Layer {
  find(key: Key): Buffer | undefined;
  warm(key: Key): Promise<void>;
  overlaps(span: KeySpan): boolean;
  /** Without a `timer` the run is always ready, and waits for the disk itself. */
  run(span: KeySpan, direction: 1 | -1, timer: ReadTimer | undefined): LayerRun;
  sizeOf(span: KeySpan): number;
  /** A key about `offset` bytes into a span, which has more than that. */
  keyAt(span: KeySpan, offset: number): Key;
  verify(): Iterable<void>;
  close(): void;
}

export type LayerRun = Omit<Run, "seek">;
