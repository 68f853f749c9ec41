import { BufferPool } from "../../model/buffer-pool.ts";
import { hashOfBytes } from "../key-hash.ts";
import { bodyStart, KEY_START, type Key, keyOf } from "../record.ts";
import { trailerBytes, writeTrailer } from "./block.ts";
import { encodeBlockIndex } from "./block-index.ts";
import { Codec, compressorOf } from "./codecs.ts";
import { buildFilter } from "./filter.ts";
import { KeyListWriter } from "./key-list.ts";
import { CHECKSUM_BYTES, encodePart, type GroupBounds, PAYLOAD_AT, PartType, payloadOf, sealPart } from "./parts.ts";

const KIB = 1024;
/** A get reads and checks a whole block, and one bad bit costs its records. Smaller ones take more memory to index. */
const BLOCK_BYTES = 5 * KIB;
const COMPRESSED_BLOCK_BYTES = 16 * KIB;
const GROUP_BYTES = 2048 * KIB;
const FIRST_BUFFER_BYTES = 64 * KIB;

const pool = new BufferPool(3 * GROUP_BYTES);

/** A group as it goes into its file. */
export interface BuiltGroup {
  readonly pieces: readonly Buffer[];
  readonly bounds: GroupBounds;
  /** Call it once the pieces are written. */
  recycle(): void;
}

/** Gathers the records of one group, and lays them out as its blocks while they come. */
export class GroupBuilder {
  private bytes: Buffer;
  private length = PAYLOAD_AT;
  private readonly hashes: number[] = [];
  private readonly keyList = new KeyListWriter();
  private readonly blockBytes: number;

  private blockStart = 0;
  private recordEnds: number[] = [];
  private lastStart = 0;
  private lastKeyLength = 0;

  private readonly blockEnds: number[] = [];
  private readonly firstKeys: Key[] = [];
  private readonly lastKeys: Key[] = [];
  private readonly keyCounts: number[] = [];

  /** A group that follows a full one is likely to fill too, and any other to stay small. */
  constructor(
    first: Buffer,
    private readonly codec: Codec,
    followsFullGroup: boolean,
  ) {
    this.bytes = pool.take(followsFullGroup ? GROUP_BYTES : FIRST_BUFFER_BYTES);
    this.blockBytes = codec === Codec.None ? BLOCK_BYTES : COMPRESSED_BLOCK_BYTES;
    this.add(first);
  }

  hasRoomFor(record: Buffer): boolean {
    return this.lengthWith(record) <= GROUP_BYTES;
  }

  add(record: Buffer): void {
    if (this.lengthWith(record) > this.bytes.length) this.grow(Math.max(this.lengthWith(record), GROUP_BYTES));
    if (this.recordEnds.length > 0 && this.length + record.length - this.blockStart > this.blockBytes) this.endBlock();
    if (this.recordEnds.length === 0) this.firstKeys.push(keyOf(record));
    const keyEnd = bodyStart(record);
    this.hashes.push(hashOfBytes(record, KEY_START, keyEnd));
    this.keyList.add(record, this.bytes, this.lastStart, this.lastKeyLength);
    this.lastStart = this.length;
    this.lastKeyLength = keyEnd - KEY_START;
    this.bytes.set(record, this.length);
    this.length += record.length;
    this.recordEnds.push(this.length - this.blockStart - PAYLOAD_AT);
  }

  /** `start` is where the group will lie in its file. */
  async finish(start: number): Promise<BuiltGroup> {
    this.endBlock();
    const blocks =
      this.codec === Codec.None ? this.bytes.subarray(0, this.blockStart) : await this.compress(this.codec);
    const { firstKeys, lastKeys } = this;
    const indexed = this.blockEnds.map((end, at) => ({
      firstKey: firstKeys[at] as Key,
      lastKey: lastKeys[at] as Key,
      end,
    }));
    const blockIndex = encodePart(PartType.BlockIndex, encodeBlockIndex(indexed));
    const filter = encodePart(PartType.Filter, buildFilter(this.hashes));
    const keyList = encodePart(PartType.KeyList, this.keyList.finish(this.blockEnds, this.keyCounts));
    const indexAt = start + blocks.length;
    const filterAt = indexAt + blockIndex.length;
    const keyListAt = filterAt + filter.length;
    const [firstKey, lastKey] = [firstKeys[0] as Key, lastKeys.at(-1) as Key];
    return {
      pieces: [blocks, Buffer.concat([blockIndex, filter, keyList])],
      bounds: [firstKey, lastKey, start, indexAt, filterAt, keyListAt, keyListAt + keyList.length],
      recycle: () => this.recycle(),
    };
  }

  /** At worst the record ends one block and fills another. */
  private lengthWith(record: Buffer): number {
    const ends = trailerBytes(this.recordEnds.length) + trailerBytes(1) + 2 * CHECKSUM_BYTES + PAYLOAD_AT;
    return this.length + record.length + ends;
  }

  private grow(bytes: number): void {
    const larger = bytes > GROUP_BYTES ? Buffer.allocUnsafeSlow(bytes) : pool.take(bytes);
    this.bytes.copy(larger, 0, 0, this.length);
    this.recycle();
    this.bytes = larger;
  }

  private recycle(): void {
    if (this.bytes.length <= GROUP_BYTES) pool.give(this.bytes);
  }

  private endBlock(): void {
    const { bytes, lastStart } = this;
    this.lastKeys.push(bytes.toString("latin1", lastStart + KEY_START, lastStart + KEY_START + this.lastKeyLength));
    this.keyCounts.push(this.recordEnds.length);
    this.blockStart = sealPart(bytes, this.blockStart, writeTrailer(bytes, this.length, this.recordEnds), Codec.None);
    this.blockEnds.push(this.blockStart);
    this.length = this.blockStart + PAYLOAD_AT;
    this.recordEnds = [];
  }

  /** A block that would not get smaller stays as it is. One at a time, which leaves the thread pool to the disk. */
  private async compress(codec: Exclude<Codec, Codec.None>): Promise<Buffer> {
    const parts: Buffer[] = [];
    let [from, end] = [0, 0];
    for (const [index, to] of this.blockEnds.entries()) {
      const plain = this.bytes.subarray(from, to);
      const compressed = encodePart(codec, await compressorOf(codec).compress(payloadOf(plain)));
      parts.push(compressed.length < plain.length ? compressed : plain);
      from = to;
      end += Math.min(compressed.length, plain.length);
      this.blockEnds[index] = end;
    }
    return Buffer.concat(parts);
  }
}
