import { stat } from "node:fs/promises";
import type { FileReader } from "../files/files.ts";
import { LocalReader } from "../files/local-reader.ts";
import { EMPTY } from "../model/bytes.ts";
import { badRequest, hasCode, messageOf } from "../model/errors.ts";
import { cellEnd, compareInRow, KeyValue } from "../model/key-value.ts";
import type { KeyRange } from "../model/region.ts";
import { findBlock, type IndexEntry, parseRootIndex } from "./block-index.ts";
import { type BlockFile, BlockReader } from "./block-reader.ts";
import { unpackerOf } from "./compression.ts";
import { decodeBlock } from "./encodings.ts";
import { type FileInfo, parseFileInfo } from "./file-info.ts";
import { cellOfKey } from "./keys.ts";
import { damaged, interpreting } from "./refusal.ts";
import { MAX_TRAILER_BYTES, parseTrailer, type Trailer } from "./trailer.ts";

const ALL_ROWS: KeyRange = { startKey: EMPTY, endKey: EMPTY };
/** What else lies among the data blocks: parts of the index and of Bloom filters, and users' metadata. */
const OTHER_MAGICS = ["IDXLEAF2", "IDXINTE2", "BLMFBLK2", "METABLKc"];

/**
 * One of HBase's sorted files of cells, in version 2 or 3. It holds no descriptor, so it needs no closing. A file that
 * is damaged or cannot be read here is refused with a DoNotRetryIOException that names it.
 */
export class HFile {
  /** The keys of the first and the last cell, as cells without a value. An empty file has none. */
  readonly firstKey: KeyValue | undefined;
  readonly lastKey: KeyValue | undefined;
  readonly cellCount: number;
  /** Of the newest write in it, if a region server wrote it. */
  readonly sequenceId: bigint | undefined;

  private constructor(
    private readonly file: BlockFile,
    private readonly trailer: Trailer,
    private readonly index: readonly IndexEntry[],
    private readonly info: FileInfo,
  ) {
    this.firstKey = interpreting(file.name, "its index", () => index[0] && cellOfKey(index[0].key));
    this.lastKey = info.lastKey;
    this.cellCount = trailer.cellCount;
    this.sequenceId = info.sequenceId;
    const isEmpty = this.lastKey === undefined;
    if (isEmpty !== (this.firstKey === undefined) || isEmpty !== (this.cellCount === 0)) {
      throw damaged(file.name, "its trailer contradicts its description");
    }
  }

  /** `name` is for messages. */
  static async open(name: string, reader: Pick<FileReader, "read">, fileBytes: number): Promise<HFile> {
    const tailBytes = Math.min(fileBytes, MAX_TRAILER_BYTES);
    const tail = await reader.read(Buffer.allocUnsafe(tailBytes), fileBytes - tailBytes);
    const trailer = parseTrailer(name, tail, fileBytes);
    const file = { name, reader, end: trailer.offset, unpack: await unpackerOf(name, trailer.compression) };
    const blocks = new BlockReader(file);
    const root = await blocks.read(trailer.rootIndexOffset);
    const description = await blocks.read(trailer.fileInfoOffset);
    if (root.magic !== "IDXROOT2" || description.magic !== "FILEINF2") {
      throw damaged(name, "its trailer points to the wrong blocks");
    }
    const info = description.parse(parseFileInfo);
    const index = root.parse((data) => parseRootIndex(data, trailer.rootEntryCount));
    return new HFile(file, trailer, index, info);
  }

  static async openLocal(path: string): Promise<HFile> {
    const stats = await stat(path).catch((error) => {
      throw badRequest(`Cannot read ${path}: ${hasCode(error, "ENOENT") ? "there is no such file" : messageOf(error)}`);
    });
    if (!stats.isFile()) throw badRequest(`${path} is not an HFile, nor a file at all`);
    return HFile.open(path, new LocalReader(path), stats.size);
  }

  /**
   * The cells of a range of rows, a block at a time, back to back in the layout of model/key-value.ts. The buffers are
   * the caller's to keep, and none is empty. The cells are well formed, of one family, and in order; of several with
   * one key, the one written last comes first. Damage shows only when its block is reached.
   */
  async *cells({ startKey, endKey }: KeyRange = ALL_ROWS): AsyncGenerator<Buffer> {
    const { file, info } = this;
    if (this.lastKey === undefined || this.lastKey.compareRow(startKey) < 0) return;
    const firstOffset = await findBlock(this.index, startKey, new BlockReader(file));
    const blocks = new BlockReader(file);
    let last: KeyValue | undefined;
    let count = 0;
    for (let offset = firstOffset; offset < this.trailer.rootIndexOffset; ) {
      const block = await blocks.read(offset);
      offset = block.end;
      if (OTHER_MAGICS.includes(block.magic)) continue;
      if (block.magic !== info.format.encoding.magic) {
        throw damaged(file.name, `the block before byte ${offset} is of the wrong kind`);
      }
      const decoded = block.parse((data) => decodeBlock(data, info.format, last));
      const { cells } = decoded;
      last = decoded.lastCell;
      count += decoded.count;
      const isLast = endKey.length > 0 && last.compareRow(endKey) >= 0;
      const wanted = cells.subarray(startOfRow(cells, startKey), isLast ? startOfRow(cells, endKey) : cells.length);
      if (wanted.length > 0) yield wanted;
      if (isLast) return;
    }
    const endsRight = last !== undefined && compareInRow(last, this.lastKey) === 0 && last.row.equals(this.lastKey.row);
    if (!endsRight || (firstOffset === 0 && count !== this.cellCount)) {
      throw damaged(file.name, "its cells are not those that its trailer and its description promise");
    }
  }
}

/** Where the first cell of `row` or a later one starts, or else the end. */
function startOfRow(cells: Buffer, row: Buffer): number {
  let at = 0;
  while (at < cells.length && new KeyValue(cells, at).compareRow(row) < 0) at = cellEnd(cells, at);
  return at;
}
