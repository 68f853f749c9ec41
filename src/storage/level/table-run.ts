import type { DiskPace } from "../disk-pace.ts";
import { type Key, keyToBytes } from "../record.ts";
import type { Run } from "../run.ts";
import type { Block } from "./block.ts";
import type { ChunkBuffers } from "./chunk-buffers.ts";
import type { Chunk, Table } from "./table.ts";
import { tableIndexFor } from "./table-set.ts";

/** After a seek one block is read, and from then on half as much again each time, up to this. */
const MAX_CHUNK_BYTES = 256 * 1024;
const SECOND_CHUNK_BYTES = 20 * 1024;

/** Walks tables that are in key order. Its records are views of the blocks that it reads. */
export class TableRun implements Run {
  head: Buffer | undefined;
  private isSettled = false;
  private tableIndex = 0;
  private blockNumber = 0;
  private block: Block | undefined;
  private entry = 0;
  /** The key that a seek has yet to find within its block. */
  private target: Buffer | undefined;
  private loaded: { table: Table; chunk: Chunk; bytes: Buffer } | undefined;
  private chunkBytes = 0;

  constructor(
    private readonly tables: readonly Table[],
    private readonly direction: 1 | -1,
    private readonly pace: DiskPace,
    private readonly buffers: ChunkBuffers,
  ) {}

  seek(key: Key): void {
    const target = keyToBytes(key);
    this.tableIndex = tableIndexFor(this.tables, key);
    this.blockNumber = (this.tables[this.tableIndex] as Table).index.blockFor(target);
    this.target = target;
    this.block = undefined;
    this.isSettled = false;
    this.chunkBytes = 0;
  }

  advance(): void {
    this.entry += this.direction;
    this.isSettled = false;
  }

  isReady(): boolean {
    while (!this.isSettled) {
      const { block, entry } = this;
      if (block && entry >= 0 && entry < block.count) {
        this.head = (this.tables[this.tableIndex] as Table).recordIn(block.select(entry));
        this.isSettled = true;
      } else if (!this.enterNextBlock()) {
        return false;
      }
    }
    return true;
  }

  async fill(): Promise<void> {
    if (this.isReady()) return;
    const table = this.tables[this.tableIndex] as Table;
    const chunk = this.nextChunk(table);
    this.loaded = { table, chunk, bytes: await table.readInBackground(chunk) };
  }

  /** False if that takes a read which must wait for the disk. */
  private enterNextBlock(): boolean {
    if (this.block) this.blockNumber += this.direction;
    this.block = undefined;
    let table = this.tables[this.tableIndex];
    if (table && (this.blockNumber < 0 || this.blockNumber >= table.index.count)) {
      this.tableIndex += this.direction;
      table = this.tables[this.tableIndex];
      this.blockNumber = this.direction > 0 || !table ? 0 : table.index.count - 1;
    }
    if (table === undefined) {
      this.head = undefined;
      this.isSettled = true;
      return true;
    }
    const block = this.loadedBlock(table) ?? this.load(table);
    if (block === undefined) return false;
    const edge = this.direction > 0 ? 0 : block.count;
    this.entry = (this.target ? block.lowerBound(this.target) : edge) - (this.direction > 0 ? 0 : 1);
    this.target = undefined;
    this.block = block;
    return true;
  }

  private loadedBlock(table: Table): Block | undefined {
    if (this.loaded?.table !== table) return undefined;
    const { chunk, bytes } = this.loaded;
    const isInChunk = this.blockNumber >= chunk.first && this.blockNumber < chunk.first + chunk.count;
    return isInChunk ? table.blockIn(chunk, bytes, this.blockNumber) : undefined;
  }

  private load(table: Table): Block | undefined {
    if (this.pace.isCold) return undefined;
    const chunk = this.nextChunk(table);
    const startMs = performance.now();
    this.loaded = { table, chunk, bytes: table.read(chunk, this.buffers.take(chunk.end - chunk.start)) };
    this.pace.noteRead(performance.now() - startMs);
    return this.loadedBlock(table);
  }

  private nextChunk(table: Table): Chunk {
    const chunk = table.chunkAt(this.blockNumber, this.direction, this.chunkBytes);
    this.chunkBytes = Math.min(Math.max(1.5 * this.chunkBytes, SECOND_CHUNK_BYTES), MAX_CHUNK_BYTES);
    return chunk;
  }
}
