import type { FileSet } from "./file-set.ts";
import type { Memstore } from "./memstore/memstore.ts";
import type { MemstoreCopy } from "./memstore/memstore-copy.ts";
import { type Key, type KeySpan, type RecordSource, readable } from "./record.ts";
import { RecordCursor } from "./record-cursor.ts";
import { ChunkBuffers } from "./row-files/chunk-buffers.ts";

/** A store as it was at one moment. It holds memory and files until it is closed, also if its store closes first. */
export class StoreView implements RecordSource {
  isClosed = false;
  readonly buffers = new ChunkBuffers();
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
  cursor(span: KeySpan, direction: 1 | -1 = 1, select = readable): RecordCursor {
    const unflushed = this.copies.filter((copy) => !copy.isEmpty).map((copy) => copy.run(span, direction));
    return new RecordCursor([...unflushed, ...this.files.runs(span, direction, this.buffers)], direction, select);
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    for (const memstore of this.memstores) memstore.unpin();
    this.files.release();
  }
}
