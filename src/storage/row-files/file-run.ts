import type { Key, KeySpan } from "../record.ts";
import type { Run } from "../run.ts";
import type { Block } from "./block.ts";
import type { ChunkBuffers } from "./chunk-buffers.ts";
import type { Group } from "./group.ts";
import type { ReadTimer } from "./read-timer.ts";

/** After a seek one block is read, and from then on half as much again each time, up to this. */
const MAX_CHUNK_BYTES = 64 * 1024;
/** Where each read waits for the disk, they double, up to this. */
const MAX_COLD_CHUNK_BYTES = 512 * 1024;
const SECOND_CHUNK_BYTES = 14 * 1024;

/** What a run needs of its row file. */
interface GroupSource {
  readonly groups: readonly Group[];
  readonly timer: ReadTimer;
  groupFor(key: Key): number;
  read(target: Buffer, position: number): Buffer;
  readInBackground(start: number, end: number): Promise<Buffer>;
}

/** Walks a span of a row file. Its records are views of the blocks that it reads. */
export class FileRun implements Run {
  head: Buffer | undefined;
  private isSettled = false;
  private groupNumber = 0;
  private blockNumber = 0;
  private block: Block | undefined;
  private entry = 0;
  /** The entry at which the walk leaves this block, and whether the span ends there. */
  private lastEntry = 0;
  private endsInBlock = false;
  /** The key that a seek has yet to find. */
  private target: Key | undefined;
  /** Neighbouring blocks that were read with one call. */
  private chunk: { start: number; end: number; bytes: Buffer } | undefined;
  private chunkBytes = 0;
  private buffer: Buffer | undefined;

  constructor(
    private readonly file: GroupSource,
    private readonly span: KeySpan,
    private readonly direction: 1 | -1,
    private readonly buffers: ChunkBuffers,
  ) {
    this.seek(direction > 0 ? span.from : span.to);
  }

  seek(key: Key): void {
    const { from, to } = this.span;
    const above = key < from ? from : key;
    const target = above > to ? to : above;
    const { groups } = this.file;
    this.groupNumber = this.file.groupFor(target);
    const group = groups[this.groupNumber];
    const isInside = group !== undefined && group.firstKey < target;
    this.target = isInside ? target : undefined;
    this.block = undefined;
    this.isSettled = false;
    this.chunkBytes = 0;
    if (isInside) this.blockNumber = group.blockIndex.blockFor(target);
    else this.enterGroup(this.direction > 0 ? this.groupNumber : this.groupNumber - 1);
  }

  advance(): void {
    this.entry += this.direction;
    this.isSettled = false;
  }

  isReady(): boolean {
    while (!this.isSettled) {
      if (this.block && (this.lastEntry - this.entry) * this.direction > 0) {
        this.head = this.block.recordAt(this.entry);
        this.isSettled = true;
      } else if (!this.enterNextBlock()) {
        return false;
      }
    }
    return true;
  }

  async fill(): Promise<void> {
    if (this.isReady()) return;
    const [start, end] = this.nextChunk(this.file.groups[this.groupNumber] as Group, 2, MAX_COLD_CHUNK_BYTES);
    this.chunk = { start, end, bytes: await this.file.readInBackground(start, end) };
  }

  /** A group that lies outside the span ends the walk, without a look at it. */
  private enterGroup(number: number): void {
    const group = this.file.groups[number];
    const isWanted = group !== undefined && group.firstKey < this.span.to && group.lastKey >= this.span.from;
    this.blockNumber = isWanted && this.direction < 0 ? group.blockIndex.count - 1 : 0;
    this.groupNumber = isWanted ? number : -1;
  }

  private leaveBlock(group: Group): void {
    this.block = undefined;
    this.blockNumber += this.direction;
    if (this.endsInBlock) this.groupNumber = -1;
    else if (this.blockNumber < 0 || this.blockNumber >= group.blockIndex.count)
      this.enterGroup(this.groupNumber + this.direction);
  }

  /** False if that takes a read which must wait for the disk. */
  private enterNextBlock(): boolean {
    if (this.block) this.leaveBlock(this.file.groups[this.groupNumber] as Group);
    const group = this.groupNumber < 0 ? undefined : this.file.groups[this.groupNumber];
    if (group === undefined) {
      this.head = undefined;
      this.isSettled = true;
      return true;
    }
    const block = this.loadedBlock(group) ?? this.load(group);
    if (block === undefined) return false;
    const { target, span } = this;
    if (this.direction > 0) {
      this.entry = target === undefined ? 0 : block.lowerBound(target);
      this.endsInBlock = block.compareKey(block.count - 1, span.to) >= 0;
      this.lastEntry = this.endsInBlock ? block.lowerBound(span.to) : block.count;
    } else {
      this.entry = (target === undefined ? block.count : block.lowerBound(target)) - 1;
      this.endsInBlock = block.compareKey(0, span.from) <= 0;
      this.lastEntry = (this.endsInBlock ? block.lowerBound(span.from) : 0) - 1;
    }
    this.target = undefined;
    this.block = block;
    return true;
  }

  private loadedBlock(group: Group): Block | undefined {
    const { chunk, blockNumber } = this;
    const start = group.startOf(blockNumber);
    const end = group.startOf(blockNumber + 1);
    if (chunk === undefined || start < chunk.start || end > chunk.end) return undefined;
    return group.blockIn(chunk.bytes.subarray(start - chunk.start, end - chunk.start), blockNumber);
  }

  private load(group: Group): Block | undefined {
    if (this.file.timer.isCold) return undefined;
    const [start, end] = this.nextChunk(group, 1.5, MAX_CHUNK_BYTES);
    this.buffer = this.buffers.take(end - start, this.buffer);
    this.chunk = { start, end, bytes: this.file.read(this.buffer.subarray(0, end - start), start) };
    return this.loadedBlock(group);
  }

  /** The present block, and as many after or before it as fit the chunk's size. */
  private nextChunk(group: Group, growth: number, maxBytes: number): [start: number, end: number] {
    const { count } = group.blockIndex;
    let [first, next] = [this.blockNumber, this.blockNumber + 1];
    const fits = (from: number, to: number): boolean => group.startOf(to) - group.startOf(from) <= this.chunkBytes;
    if (this.direction > 0) while (next < count && fits(first, next + 1)) next++;
    else while (first > 0 && fits(first - 1, next)) first--;
    this.chunkBytes = Math.min(Math.max(growth * this.chunkBytes, SECOND_CHUNK_BYTES), maxBytes);
    return [group.startOf(first), group.startOf(next)];
  }
}
