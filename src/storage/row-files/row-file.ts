import type { FileReader, Files } from "../../files/files.ts";
import { copyOf, viewOf } from "../../model/bytes.ts";
import { bisect } from "../../model/search.ts";
import { DamageError, damageOfRead } from "../damage.ts";
import { packr } from "../documents.ts";
import type { Key, KeySpan } from "../record.ts";
import type { Run } from "../run.ts";
import { Block } from "./block.ts";
import type { ChunkBuffers } from "./chunk-buffers.ts";
import { FileRun } from "./file-run.ts";
import { Group, type PartSource } from "./group.ts";
import type { IndexCache } from "./index-cache.ts";
import { CHECKSUM_BYTES, isSoundPart, PAYLOAD_AT, payloadOf, type Summary } from "./parts.ts";
import type { ReadTimer } from "./read-timer.ts";
import type { WrittenFile } from "./row-file-writer.ts";
import type { Sample, SortedFile } from "./sorted-file.ts";

/** A look-up reads its block into this, and copies one record out. */
const scratch = new ArrayBuffer(32 * 1024);
/** The next look-up often wants the same block: for the next page of a wide row, or the next of some sorted keys. */
let inScratch: { readonly group: Group; readonly number: number; readonly block: Block } | undefined;

/** What the open files of one thread share. */
export interface ReadContext {
  readonly files: Files;
  readonly cache: IndexCache;
  readonly timer: ReadTimer;
  /** Told of the first damage that reads meet in each file. */
  readonly onDamage: (error: DamageError) => void;
}

/** Reads a row file (see parts.ts). It reads nothing until it is asked for a key. */
export class RowFile implements SortedFile, PartSource {
  damage: DamageError | undefined;
  readonly cache: IndexCache;
  readonly timer: ReadTimer;
  private readonly reader: FileReader;
  private readonly name: string;
  private loadedGroups: Group[] | undefined;
  private lastKeys: Block | undefined;

  constructor(
    private readonly context: ReadContext,
    private readonly written: WrittenFile,
  ) {
    this.cache = context.cache;
    this.timer = context.timer;
    this.reader = context.files.open(written.path);
    this.name = context.files.describe(written.path);
  }

  get groups(): readonly Group[] {
    this.loadedGroups ??= this.readSummary().groups.map((bounds) => new Group(this, bounds));
    return this.loadedGroups;
  }

  /** The index of the first group that ends at or after `key`. */
  groupFor(key: Key): number {
    this.lastKeys ??= Block.ofKeys(this.groups.map(({ lastKey }) => lastKey));
    return this.lastKeys.lowerBound(key);
  }

  find(key: Key, hash: number): Buffer | undefined {
    const group = this.groupThatMayHold(key, hash);
    return group && this.findIn(group, key);
  }

  findIn(group: Group, key: Key): Buffer | undefined {
    const block = this.blockAt(group, group.blockIndex.blockFor(key));
    const index = block.lowerBound(key);
    if (index === block.count || block.compareKey(index, key) !== 0) return undefined;
    return block.bytes.length <= scratch.byteLength ? copyOf(block.recordAt(index)) : block.recordAt(index);
  }

  /** 0 if it surely lacks the key. */
  blockBytesOf(key: Key, hash: number): number {
    const group = this.groupThatMayHold(key, hash);
    if (group === undefined) return 0;
    const number = group.blockIndex.blockFor(key);
    return group.startOf(number + 1) - group.startOf(number);
  }

  async warm(key: Key, hash: number): Promise<void> {
    const group = this.groupThatMayHold(key, hash);
    if (group === undefined) return;
    const number = group.blockIndex.blockFor(key);
    await this.readInBackground(group.startOf(number), group.startOf(number + 1));
  }

  overlaps(span: KeySpan): boolean {
    const first = this.groups[this.groupFor(span.from)];
    return first !== undefined && first.firstKey < span.to;
  }

  run(span: KeySpan, direction: 1 | -1, buffers: ChunkBuffers): Run {
    return new FileRun(this, span, direction, buffers);
  }

  *keys(span: KeySpan): Iterable<readonly Key[]> {
    for (const group of this.groups.slice(this.groupFor(span.from))) {
      if (group.firstKey >= span.to) return;
      yield group.listKeys().flatMap(({ keys }) => keys.filter((key) => key >= span.from && key < span.to));
    }
  }

  sizeOf(span: KeySpan): number {
    return this.offsetOf(span.to) - this.offsetOf(span.from);
  }

  samples(span: KeySpan, count: number): Sample[] {
    const { groups } = this;
    const start = this.offsetOf(span.from);
    const bytes = (this.offsetOf(span.to) - start) / count;
    return Array.from({ length: bytes > 0 ? count : 0 }, (_, index) => {
      const offset = start + (index + 0.5) * bytes;
      const group = groups[bisect(0, groups.length - 1, (at) => (groups[at] as Group).end <= offset)] as Group;
      const number = bisect(0, group.blockIndex.count - 1, (at) => group.startOf(at + 1) <= offset);
      return { key: this.blockAt(group, number).keyAt(0), bytes };
    });
  }

  *verify(): Iterable<void> {
    const { sizeBytes, summaryAt } = this.written;
    for (const [start, end] of [
      [summaryAt, sizeBytes] as const,
      ...this.groups.map((g) => [g.start, g.end] as const),
    ]) {
      const bytes = this.read(Buffer.allocUnsafeSlow(end - start), start);
      if (bytes.length < end - start) throw this.cutShort();
      for (let at = 0; at < bytes.length; ) {
        const length = at + PAYLOAD_AT <= bytes.length ? PAYLOAD_AT + bytes.readUInt32LE(at) + CHECKSUM_BYTES : 0;
        if (!isSoundPart(bytes.subarray(at, at + length))) throw this.damaged(start + at, "part");
        at += length;
      }
      yield;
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
    this.reader.close();
    for (const group of this.loadedGroups ?? []) group.dropCached();
    this.loadedGroups = undefined;
    this.lastKeys = undefined;
  }

  /** Fewer bytes if the file is cut short. */
  read(target: Buffer, position: number): Buffer {
    const startMs = performance.now();
    try {
      return this.reader.readNow(target, position);
    } catch (error) {
      throw this.explain(error);
    } finally {
      this.timer.noteRead(performance.now() - startMs);
    }
  }

  async readInBackground(start: number, end: number): Promise<Buffer> {
    try {
      return await this.reader.read(Buffer.allocUnsafeSlow(end - start), start);
    } catch (error) {
      throw this.explain(error);
    }
  }

  readPart(start: number, end: number, what: string): Buffer {
    const part = this.read(Buffer.allocUnsafeSlow(end - start), start);
    if (part.length < end - start) throw this.cutShort();
    if (!isSoundPart(part)) throw this.damaged(start, what);
    return part;
  }

  damaged(start: number, what: string): DamageError {
    return this.note(new DamageError(this.name, `the ${what} at byte ${start} fails its checksum`));
  }

  /** Unless it is larger than `scratch`, it lasts only until the next call. */
  private blockAt(group: Group, number: number): Block {
    if (inScratch?.group === group && inScratch.number === number) return inScratch.block;
    const start = group.startOf(number);
    const length = group.startOf(number + 1) - start;
    if (length > scratch.byteLength) return group.blockIn(this.read(Buffer.allocUnsafeSlow(length), start), number);
    inScratch = undefined;
    const block = group.blockIn(this.read(viewOf(scratch, 0, length), start), number);
    if (this.damage === undefined) inScratch = { group, number, block };
    return block;
  }

  private groupThatMayHold(key: Key, hash: number): Group | undefined {
    const group = this.groups[this.groupFor(key)];
    return group && key >= group.firstKey && group.mayHold(hash) ? group : undefined;
  }

  /** Where the block starts that holds the first record at or after `key`. */
  private offsetOf(key: Key): number {
    const group = this.groups[this.groupFor(key)];
    if (group === undefined) return this.written.summaryAt;
    return key <= group.firstKey ? group.start : group.startOf(group.blockIndex.blockFor(key));
  }

  private readSummary(): Summary {
    const { summaryAt, sizeBytes } = this.written;
    const secondAt = (summaryAt + sizeBytes) / 2;
    try {
      return packr.unpack(payloadOf(this.readPart(summaryAt, secondAt, "summary")));
    } catch (error) {
      if (!(error instanceof DamageError)) throw error;
      return packr.unpack(payloadOf(this.readPart(secondAt, sizeBytes, "summary")));
    }
  }

  private cutShort(): DamageError {
    return this.note(new DamageError(this.name, `it is shorter than ${this.written.sizeBytes} bytes`));
  }

  private explain(error: unknown): unknown {
    const explained = damageOfRead(error, this.name);
    return explained instanceof DamageError ? this.note(explained) : explained;
  }

  /** The descriptor is closed, so that the next read finds a file that has been put back. */
  private note(damage: DamageError): DamageError {
    this.reader.close();
    if (this.damage === undefined) this.context.onDamage(damage);
    this.damage ??= damage;
    return damage;
  }
}
