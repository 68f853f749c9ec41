import type { FileSet } from "./file-set.ts";
import type { Memstore, MemstoreCopy } from "./memstore/memstore.ts";
import { type Key, type KeySpan, type RecordSource, readable } from "./record.ts";
import { RecordCursor } from "./record-cursor.ts";
import { FRESH_BUFFERS } from "./row-files/chunk-buffers.ts";
import type { Run } from "./run.ts";

/** A store as it was at one moment. It holds memory and files until it is closed, also if its store closes first. */
export class StoreView implements RecordSource {
  isClosed = false;
  private readonly copies: MemstoreCopy[];

  /** `memstores` are newest first. The view releases `files`. No record in it has a higher stamp than `stamp`. */
  constructor(
    private readonly memstores: readonly Memstore[],
    private readonly files: FileSet,
    readonly stamp: number,
  ) {
    this.copies = memstores.map((memstore) => memstore.pin());
  }

  get holdsFlushedMemory(): boolean {
    return this.memstores.some((memstore) => memstore.isRetired);
  }

  /** Without the index, which may have moved on. */
  get(key: Key): Buffer | undefined {
    let record: Buffer | undefined;
    for (const copy of this.copies) record ??= copy.get(key);
    record ??= this.files.find(key);
    return record && readable(record);
  }

  /** The span lies within one space, and within the store's rows. `select` is that of RecordCursor. */
  cursor(span: KeySpan, direction: 1 | -1 = 1, select = readable, buffers = FRESH_BUFFERS): RecordCursor {
    const runs: Run[] = [];
    for (const copy of this.copies) runs.push(...copy.runs(span, direction));
    runs.push(...this.files.runs(span, direction, buffers));
    return new RecordCursor(runs, direction, select);
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    for (const memstore of this.memstores) memstore.unpin();
    this.files.release();
  }
}
