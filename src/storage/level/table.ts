import fs from "node:fs";
import { LRUCache } from "lru-cache";
import { ignore } from "../../model/deferred.ts";
import { DamageError } from "../damage.ts";
import type { DiskPace } from "../disk-pace.ts";
import { allocateRecord, isIntact, type Key, RecordKind } from "../record.ts";
import { BLOCK_TRAILER_BYTES, Block, isSoundBlock } from "./block.ts";
import { BloomFilters } from "./bloom.ts";
import { FieldReader } from "./format.ts";
import { type FileRange, readHandle, TableIndex } from "./table-index.ts";

// One of LevelDB's table files, which never change once written.
//
//   table  := dataBlock* filterBlock metaIndex index footer
//   footer := handle(metaIndex) handle(index) padding magic:u64

const FOOTER_BYTES = 48;
const MAGIC = 0xdb47_7524_8b80_fb57n;
const VERIFY_CHUNK_BYTES = 1024 * 1024;

/** Indexes and filters take about a hundredth of their tables. Past this, the one loaded longest ago is dropped. */
const MAX_INDEX_BYTES = 128 * 1024 * 1024;
const indexed = new LRUCache<Table, number>({
  maxSize: MAX_INDEX_BYTES,
  sizeCalculation: (bytes) => bytes,
  dispose: (_, table) => table.dropIndex(),
});

/** A look-up reads its block into this, and copies one record out. */
const scratch = Buffer.allocUnsafeSlow(64 * 1024);

/** Neighbouring data blocks, to be read with one call. */
export interface Chunk extends FileRange {
  readonly first: number;
  readonly count: number;
}

/** An open table. It stays readable after LevelDB has removed the file, until its last user releases it. */
export class Table {
  private descriptor: number;
  private users = 1;
  private loadedIndex: TableIndex | undefined;
  private cachedFirstKey: Key | undefined;

  constructor(
    readonly path: string,
    readonly sizeBytes: number,
  ) {
    this.descriptor = fs.openSync(path, "r");
  }

  retain(): this {
    this.users++;
    return this;
  }

  release(): void {
    if (--this.users > 0) return;
    indexed.delete(this);
    // On another thread, since closing a removed file frees its blocks.
    fs.close(this.descriptor, ignore);
    // A late read must fail, and not meet whichever file gets the number next.
    this.descriptor = -1;
  }

  get index(): TableIndex {
    return this.loadedIndex ?? this.loadIndex();
  }

  dropIndex(): void {
    this.loadedIndex = undefined;
  }

  get firstKey(): Key {
    this.cachedFirstKey ??= new Block(this.readBlock(this.chunkAt(0, 1, 0))).select(0).key.toString("latin1");
    return this.cachedFirstKey;
  }

  /** The key's record or tombstone. `hash` is its `bloomHash`. */
  find(key: Buffer, hash: number, pace: DiskPace): Buffer | undefined {
    const chunk = this.chunkFor(key, hash);
    if (chunk === undefined) return undefined;
    const startMs = performance.now();
    const block = new Block(this.checked(this.read(chunk, scratch), chunk.start));
    pace.noteRead(performance.now() - startMs);
    const entry = block.lowerBound(key);
    if (entry === block.count || block.select(entry).compareKey(key) !== 0) return undefined;
    const record = this.recordIn(block);
    return chunk.end - chunk.start <= scratch.length ? Buffer.from(record) : record;
  }

  /** The one block that may hold a key, unless its filter rules that out. */
  chunkFor(key: Buffer, hash: number): Chunk | undefined {
    const { index } = this;
    const number = index.blockFor(key);
    return index.filters.mayHold(index.starts[number] as number, hash) ? this.chunkAt(number, 1, 0) : undefined;
  }

  /** Block `number`, and as many after or before it as fit into `maxBytes`. */
  chunkAt(number: number, direction: number, maxBytes: number): Chunk {
    const { starts, count } = this.index;
    let first = number;
    let next = number + 1;
    const fits = (from: number, to: number): boolean => (starts[to] as number) - (starts[from] as number) <= maxBytes;
    if (direction > 0) while (next < count && fits(first, next + 1)) next++;
    else while (first > 0 && fits(first - 1, next)) first--;
    return { first, count: next - first, start: starts[first] as number, end: starts[next] as number };
  }

  /** Reads into `reusable`, if the bytes fit. They are fewer if the file is cut short. */
  read({ start, end }: FileRange, reusable?: Buffer): Buffer {
    const bytes = reusable && reusable.length >= end - start ? reusable : Buffer.allocUnsafeSlow(end - start);
    return bytes.subarray(0, fs.readSync(this.descriptor, bytes, 0, end - start, start));
  }

  /** As `read`, but waits for the disk on another thread. */
  async readInBackground(chunk: Chunk): Promise<Buffer> {
    const bytes = Buffer.allocUnsafeSlow(chunk.end - chunk.start);
    this.retain();
    try {
      const count = await new Promise<number>((resolve, reject) =>
        fs.read(this.descriptor, bytes, 0, bytes.length, chunk.start, (error, read) =>
          error ? reject(error) : resolve(read),
        ),
      );
      return bytes.subarray(0, count);
    } finally {
      this.release();
    }
  }

  /** Checks and returns block `number` of a chunk that has been read. */
  blockIn(chunk: Chunk, bytes: Buffer, number: number): Block {
    const { starts } = this.index;
    const start = starts[number] as number;
    return new Block(
      this.checked(bytes.subarray(start - chunk.start, (starts[number + 1] as number) - chunk.start), start),
    );
  }

  /** The record or tombstone of the entry that is selected in one of this table's blocks. */
  recordIn(block: Block): Buffer {
    if (block.isDeletion) return allocateRecord(RecordKind.Tombstone, block.key.toString("latin1"), 0);
    const record = block.value;
    // The block's checksum is not enough: a compaction copies damage, unchecked, into blocks with fresh ones.
    if (!isIntact(record)) throw new DamageError(this.path, "a record fails its checksum");
    return record;
  }

  /** Checks every block against its checksum. */
  async verify(): Promise<void> {
    for (let number = 0; number < this.index.count; ) {
      const chunk = this.chunkAt(number, 1, VERIFY_CHUNK_BYTES);
      const bytes = await this.readInBackground(chunk);
      for (; number < chunk.first + chunk.count; number++) this.blockIn(chunk, bytes, number);
    }
  }

  private loadIndex(): TableIndex {
    const footer = this.read({ start: this.sizeBytes - FOOTER_BYTES, end: this.sizeBytes });
    if (footer.length < FOOTER_BYTES) throw new DamageError(this.path, `it is shorter than ${this.sizeBytes} bytes`);
    if (footer.readBigUInt64LE(FOOTER_BYTES - 8) !== MAGIC) throw new DamageError(this.path, "its footer is wrong");
    const handles = new FieldReader(footer);
    const filterRange = readHandle(new FieldReader(new Block(this.readBlock(readHandle(handles))).select(0).value));
    const filters = new BloomFilters(this.readBlock(filterRange).subarray(0, -BLOCK_TRAILER_BYTES));
    const index = new TableIndex(new Block(this.readBlock(readHandle(handles))), filters);

    indexed.set(this, index.sizeBytes);
    this.loadedIndex = index;
    return index;
  }

  private readBlock(range: FileRange): Buffer {
    if (!(range.end <= this.sizeBytes)) throw new DamageError(this.path, "its footer points past its end");
    return this.checked(this.read(range), range.start);
  }

  private checked(block: Buffer, start: number): Buffer {
    if (!isSoundBlock(block)) throw new DamageError(this.path, `the block at byte ${start} fails its checksum`);
    return block;
  }
}
