import type { KeyValue } from "../model/key-value.ts";
import { CellBuilder, KEY_AT, KEY_TAIL_BYTES, TIMESTAMP_BYTES } from "./cell-builder.ts";
import { TagDictionary } from "./tag-dictionary.ts";

// The ways in which a data block holds its cells. Each block stands alone.

export interface CellFormat {
  readonly encoding: Encoding;
  readonly hasTags: boolean;
  readonly hasTagDictionary: boolean;
  readonly hasSequenceIds: boolean;
}

interface Encoding {
  /** Of its blocks. */
  readonly magic: string;
  /** The part of a block that holds the cells, and how long they are without an encoding. */
  readonly open: (block: Buffer) => { body: Buffer; plainBytes: number };
  readonly decode: (cells: CellBuilder, format: CellFormat) => void;
}

const PLAIN_MAGIC = "DATABLK*";
const ENCODED_MAGIC = "DATABLKE";
/** A block's claim of more is not taken on trust: the room for its cells grows as they come. */
const TRUSTED_EXPANSION = 16;

export function decodeBlock(block: Buffer, format: CellFormat, before: KeyValue | undefined): CellBuilder {
  const { body, plainBytes } = format.encoding.open(block);
  // Our cells are up to four bytes longer, which is at most a sixth.
  const expectedBytes = Math.ceil(1.17 * Math.min(plainBytes, TRUSTED_EXPANSION * body.length));
  const cells = new CellBuilder(body, expectedBytes, before);
  format.encoding.decode(cells, format);
  if (cells.count === 0) throw new Error("there are no cells");
  return cells;
}

//   cell := keyLength:i32 valueLength:i32 key value [tagsLength:u16 tags] [sequenceId:vlong]
function decodePlain(cells: CellBuilder, { hasTags, hasSequenceIds }: CellFormat): void {
  while (cells.hasMore) {
    const keyLength = cells.readInt32();
    const valueLength = cells.readInt32();
    cells.begin(keyLength, valueLength);
    cells.take(keyLength + valueLength);
    const tagsLength = hasTags ? cells.readInt16() : 0;
    if (tagsLength > 0) {
      cells.addTagsLength(tagsLength);
      cells.take(tagsLength);
    }
    if (hasSequenceIds) cells.skipVlong();
    cells.finish();
  }
}

const dictionaryOf = (format: CellFormat): TagDictionary | undefined =>
  format.hasTagDictionary ? new TagDictionary() : undefined;

//   end := [tagsLength:varint tags] [sequenceId:vlong]
function endCell(cells: CellBuilder, format: CellFormat, dictionary: TagDictionary | undefined): void {
  const tagsLength = format.hasTags ? cells.readVarint() : 0;
  if (tagsLength !== 0) {
    cells.addTagsLength(tagsLength);
    const end = cells.end + tagsLength;
    if (dictionary === undefined) cells.take(tagsLength);
    else while (cells.end < end) dictionary.addTag(cells);
    if (cells.end !== end) throw new Error("a cell's tags are malformed");
  }
  if (format.hasSequenceIds) cells.skipVlong();
  cells.finish();
}

function addShared(cells: CellBuilder, shared: number, previousKeyLength: number): void {
  if (shared > previousKeyLength) throw new Error("a key shares more than the key before it has");
  if (shared !== 0) cells.repeat(cells.previous + KEY_AT, shared);
}

//   cell := restLength:varint valueLength:varint sharedLength:varint restOfKey value end
function decodePrefix(cells: CellBuilder, format: CellFormat): void {
  const dictionary = dictionaryOf(format);
  for (let keyLength = 0; cells.hasMore; ) {
    const restLength = cells.readVarint();
    const valueLength = cells.readVarint();
    const shared = cells.readVarint();
    cells.begin(shared + restLength, valueLength);
    addShared(cells, shared, keyLength);
    cells.take(restLength);
    cells.take(valueLength);
    keyLength = shared + restLength;
    endCell(cells, format, dictionary);
  }
}

/** Adds a key up to its timestamp, where the block leaves out the family, which lies at `familyAt` after its length. */
function addColumn(cells: CellBuilder, keyLength: number, previousKeyLength: number, familyAt: number): void {
  const keyStart = cells.end;
  const shared = cells.readVarint();
  addShared(cells, shared, previousKeyLength);
  if (shared < 2) cells.take(2 - shared);
  const rowEnd = keyStart + 2 + cells.int16At(keyStart);
  if (keyStart + shared < rowEnd) {
    cells.take(rowEnd - cells.end);
    cells.repeat(familyAt, 1 + cells.byteAt(familyAt));
  }
  cells.take(keyStart + keyLength - KEY_TAIL_BYTES - cells.end);
}

/** Bits 4 to 6 of the flags are the number of the timestamp's bytes, less one. */
const Diff = { SameKeyLength: 1, SameValueLength: 2, SameType: 4, TimeIsDifference: 8, TimeIsNegative: 128 } as const;

//   block := familyLength:u8 family cell...
//   cell  := flags:u8 [keyLength:varint] [valueLength:varint] sharedLength:varint restOfRow restOfQualifier
//            timestamp:littleEndian [type:u8] value end
function decodeDiff(cells: CellBuilder, format: CellFormat): void {
  const dictionary = dictionaryOf(format);
  cells.skip(cells.readByte());
  // The timestamp is kept in halves of 32 bits, since a bigint is an allocation.
  let [keyLength, valueLength, type, high, low] = [0, 0, 0, 0, 0];
  while (cells.hasMore) {
    const flags = cells.readByte();
    const previousKeyLength = keyLength;
    if (!(flags & Diff.SameKeyLength)) keyLength = cells.readVarint();
    if (!(flags & Diff.SameValueLength)) valueLength = cells.readVarint();
    cells.begin(keyLength, valueLength);
    addColumn(cells, keyLength, previousKeyLength, 0);

    let givenHigh = 0;
    let givenLow = 0;
    for (let i = 0; i <= ((flags >> 4) & 7); i++) {
      if (i < 4) givenLow |= cells.readByte() << (8 * i);
      else givenHigh |= cells.readByte() << (8 * (i - 4));
    }
    const isDifference = (flags & Diff.TimeIsDifference) !== 0;
    const sign = isDifference === ((flags & Diff.TimeIsNegative) !== 0) ? 1 : -1;
    const lowSum = (isDifference ? low >>> 0 : 0) + sign * (givenLow >>> 0);
    high = ((isDifference ? high : 0) + sign * givenHigh + Math.floor(lowSum / 2 ** 32)) | 0;
    low = lowSum | 0;
    cells.addInt32(high);
    cells.addInt32(low);

    if (!(flags & Diff.SameType)) type = cells.readByte();
    cells.addByte(type);
    cells.take(valueLength);
    endCell(cells, format, dictionary);
  }
}

/** Bits 0 to 2 of the flags are the number of bytes that the timestamp shares with the one before. */
const FastDiff = { SameKeyLength: 8, SameValueLength: 16, SameType: 32, SameValue: 64 } as const;

//   first := 0:u8 keyLength:varint valueLength:varint 0:u8 key value end
//   cell  := flags:u8 [keyLength:varint] [valueLength:varint] sharedLength:varint restOfRow restOfQualifier
//            restOfTimestamp [type:u8] [value] end
function decodeFastDiff(cells: CellBuilder, format: CellFormat): void {
  const dictionary = dictionaryOf(format);
  cells.skip(1);
  let keyLength = cells.readVarint();
  let valueLength = cells.readVarint();
  cells.skip(1);
  cells.begin(keyLength, valueLength);
  cells.take(keyLength + valueLength);
  const familyAt = cells.start + KEY_AT + 2 + cells.int16At(cells.start + KEY_AT);
  endCell(cells, format, dictionary);

  while (cells.hasMore) {
    const flags = cells.readByte();
    const previousKeyLength = keyLength;
    const previousKeyEnd = cells.previous + KEY_AT + keyLength;
    if (!(flags & FastDiff.SameKeyLength)) keyLength = cells.readVarint();
    if (!(flags & FastDiff.SameValueLength)) valueLength = cells.readVarint();
    cells.begin(keyLength, valueLength);
    addColumn(cells, keyLength, previousKeyLength, familyAt);
    cells.repeat(previousKeyEnd - KEY_TAIL_BYTES, flags & 7);
    cells.take(TIMESTAMP_BYTES - (flags & 7));
    cells.addByte(flags & FastDiff.SameType ? cells.byteAt(previousKeyEnd - 1) : cells.readByte());
    if (flags & FastDiff.SameValue) cells.repeat(previousKeyEnd, valueLength);
    else cells.take(valueLength);
    endCell(cells, format, dictionary);
  }
}

const asItIs: Encoding["open"] = (block) => ({ body: block, plainBytes: block.length });

//   block := encoding:i16 plainLength:i32 cell...
const afterLength: Encoding["open"] = (block) => ({ body: block.subarray(6), plainBytes: block.readUInt32BE(2) });

//   block := encoding:i16 cell... rowCount:i32 rowStart:i32... cellsLength:i32
const beforeRowIndex: Encoding["open"] = (block) => asItIs(block.subarray(2, 2 + block.readUInt32BE(block.length - 4)));

export const ENCODINGS: ReadonlyMap<string, Encoding> = new Map([
  ["NONE", { magic: PLAIN_MAGIC, open: asItIs, decode: decodePlain }],
  ["PREFIX", { magic: ENCODED_MAGIC, open: afterLength, decode: decodePrefix }],
  ["DIFF", { magic: ENCODED_MAGIC, open: afterLength, decode: decodeDiff }],
  ["FAST_DIFF", { magic: ENCODED_MAGIC, open: afterLength, decode: decodeFastDiff }],
  ["ROW_INDEX_V1", { magic: ENCODED_MAGIC, open: beforeRowIndex, decode: decodePlain }],
]);
