import type { Key } from "./record.ts";

/** The records and tombstones of one span in key order, each key once: a walk through a memstore or a row file. */
export interface Run {
  /** Once `isReady`: the current record, or undefined at the end. */
  readonly head: Buffer | undefined;
  /** False until `fill` has been awaited. */
  isReady(): boolean;
  fill(): Promise<void>;
  advance(): void;
  /** Goes to the first record at or after `key`; in reverse, to the last one before it. It never leaves its span. */
  seek(key: Key): void;
}
