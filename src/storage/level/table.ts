import { LocalReader } from "../../files/local-reader.ts";
import { DamageError, damageOfRead } from "../damage.ts";
import type { Cached, IndexCache } from "../row-files/index-cache.ts";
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

/** A look-up reads its block into this. */
const scratch = Buffer.allocUnsafeSlow(64 * 1024);

export const tableFileName = (number: number): string => `${String(number).padStart(6, "0")}.ldb`;

/** Reads a table, and checks every block that it reads, which LevelDB as `level` builds it never does. */
export class Table implements Cached {
  private readonly reader: LocalReader;
  private loadedIndex: TableIndex | undefined;

  constructor(
    readonly path: string,
    readonly sizeBytes: number,
    private readonly cache: IndexCache,
  ) {
    this.reader = new LocalReader(path);
  }

  get index(): TableIndex {
    return this.loadedIndex ?? this.loadIndex();
  }

  /** The block with the key's newest entry selected, which is valid until the next call. `hash` is its `bloomHash`. */
  find(key: Buffer, hash: number): Block | undefined {
    const { index } = this;
    const number = index.blockFor(key);
    if (!index.filters.mayHold(index.starts[number] as number, hash)) return undefined;
    const block = this.blockAt(number, scratch);
    const entry = block.lowerBound(key);
    return entry < block.count && block.select(entry).compareKey(key) === 0 ? block : undefined;
  }

  /** Reads into `reusable`, if the block fits. */
  blockAt(number: number, reusable?: Buffer): Block {
    const { starts } = this.index;
    return new Block(this.readBlock({ start: starts[number] as number, end: starts[number + 1] as number }, reusable));
  }

  /** Reads some blocks on another thread, only to bring them into the page cache. */
  async warm(from: number, to: number): Promise<void> {
    const { starts, count } = this.index;
    const [start, end] = [starts[Math.max(0, from)] as number, starts[Math.min(to, count)] as number];
    await this.reader.read(Buffer.allocUnsafeSlow(end - start), start).catch((error: unknown) => {
      throw damageOfRead(error, this.path);
    });
  }

  /** Checks every block against its checksum. */
  verify(): void {
    this.cache.drop(this);
    for (let number = 0; number < this.index.count; number++) this.blockAt(number, scratch);
  }

  dropCached(): void {
    this.loadedIndex = undefined;
  }

  /** Gives back its descriptor and its memory. A later read takes them again. */
  close(): void {
    this.reader.close();
    this.cache.drop(this);
  }

  private read({ start, end }: FileRange, reusable?: Buffer): Buffer {
    const length = end - start;
    const target =
      reusable && reusable.length >= length ? reusable.subarray(0, length) : Buffer.allocUnsafeSlow(length);
    try {
      return this.reader.readNow(target, start);
    } catch (error) {
      throw damageOfRead(error, this.path);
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

    this.cache.add(this, index.sizeBytes);
    this.loadedIndex = index;
    return index;
  }

  private readBlock(range: FileRange, reusable?: Buffer): Buffer {
    if (!(range.end <= this.sizeBytes)) throw new DamageError(this.path, "its footer points past its end");
    const block = this.read(range, reusable);
    if (!isSoundBlock(block)) throw new DamageError(this.path, `the block at byte ${range.start} fails its checksum`);
    return block;
  }
}
