import { packr } from "../../storage/documents.ts";
import { type Key, keyOf, kindOf, RecordKind } from "../../storage/record.ts";
import { Block } from "../../storage/row-files/block.ts";
import { BlockIndex } from "../../storage/row-files/block-index.ts";
import { decodeKeyList } from "../../storage/row-files/key-list.ts";
import {
  CHECKSUM_BYTES,
  type GroupBounds,
  isSoundPart,
  PAYLOAD_AT,
  PartType,
  payloadOf,
  type Summary,
  typeOfPart,
} from "../../storage/row-files/parts.ts";
import type { DamagedFile } from "./damaged-file.ts";

// Goes through a row file (storage/row-files/parts.ts) of which any part may be unsound. It never searches for the next
// sound part, since a user's value may look like one. It goes only where a summary, an index or a length leads.

/** Keys that the file had and that cannot be named: from `first` to `last`, or without `last` to the file's end. */
export interface Gap {
  readonly first: Key;
  readonly last: Key | undefined;
  /** The Bloom filter that had them, if that is sound. */
  readonly filter: Buffer | undefined;
}

/** Records and lost keys come in key order. */
export type Find = { readonly record: Buffer } | { readonly lostKey: Key } | { readonly gap: Gap };

/** A block that may be unsound, with its keys if they are known. Without a part it stands for any number of blocks. */
interface Place {
  readonly part?: Buffer;
  readonly keys?: readonly Key[];
}

interface GroupParts {
  readonly blocks: Iterable<Place>;
  readonly filter?: Buffer | undefined;
  readonly firstKey?: Key | undefined;
  readonly lastKey?: Key | undefined;
}

/** No part is near this size, since no value is. A longer length is damage, and is not read. */
const MAX_PART_BYTES = 512 * 1024 * 1024;
/** Enough for the summaries of a file of 100 GiB. */
const SUMMARY_SEARCH_BYTES = 16 * 1024 * 1024;

const soundPayload = (part: Buffer): Buffer | undefined => (isSoundPart(part) ? payloadOf(part) : undefined);

/** From either copy. */
export function readSummary(file: DamagedFile, summaryAt: number, sizeBytes: number): Summary | undefined {
  const secondAt = Math.floor((summaryAt + sizeBytes) / 2);
  const payload = soundPayload(file.read(summaryAt, secondAt)) ?? soundPayload(file.read(secondAt, sizeBytes));
  return payload && packr.unpack(payload);
}

/** For a file that no manifest describes: where its summaries start, or else its end. */
export function findSummaries(file: DamagedFile): number {
  const { sizeBytes } = file;
  const tail = file.read(Math.max(0, sizeBytes - SUMMARY_SEARCH_BYTES), sizeBytes);
  for (let length = PAYLOAD_AT + CHECKSUM_BYTES; 2 * length <= tail.length; length++) {
    const isSummary = (at: number): boolean =>
      tail[at + PAYLOAD_AT - 1] === PartType.Summary && isSoundPart(tail.subarray(at, at + length));
    if (isSummary(tail.length - length) || isSummary(tail.length - 2 * length)) return sizeBytes - 2 * length;
  }
  return sizeBytes;
}

export function* walkFile(file: DamagedFile, written: { summaryAt: number; sizeBytes: number }): Generator<Find> {
  const { summaryAt, sizeBytes } = written;
  const summary = readSummary(file, summaryAt, sizeBytes);
  let last: Key = "";
  let open: Omit<Gap, "last"> | undefined;
  function* reach(key: Key | undefined): Generator<Find> {
    if (open) yield { gap: { ...open, last: key } };
    open = undefined;
    last = key ?? last;
  }

  const groups = summary ? listedGroups(file, summary.groups) : walkedGroups(file, summaryAt, summaryAt < sizeBytes);
  for (const { blocks, filter, firstKey, lastKey } of groups) {
    if (open) open = { ...open, filter: undefined };
    last = firstKey ?? last;
    for (const { part, keys } of blocks) {
      if (part && isSoundPart(part)) {
        const block = Block.of(part);
        yield* reach(block.keyAt(0));
        for (let index = 0; index < block.count; index++) {
          const record = block.recordAt(index);
          yield kindOf(record) === RecordKind.Lost ? { lostKey: keyOf(record) } : { record };
        }
        last = block.keyAt(block.count - 1);
      } else if (keys) {
        yield* reach(keys[0]);
        for (const lostKey of keys) yield { lostKey };
        last = keys.at(-1) as Key;
      } else {
        open ??= { first: last, filter };
      }
    }
    if (lastKey !== undefined) yield* reach(lastKey);
  }
  yield* reach(undefined);
}

function* listedGroups(file: DamagedFile, groups: readonly GroupBounds[]): Generator<GroupParts> {
  for (const [firstKey, lastKey, ...offsets] of groups) yield { ...partsOf(file, ...offsets), firstKey, lastKey };
}

/** Without a summary, the parts' own lengths lead from each to the next. `isEndKnown` if the groups end at `end`. */
function* walkedGroups(file: DamagedFile, end: number, isEndKnown: boolean): Generator<GroupParts> {
  let start = 0;
  let [indexAt, filterAt] = [0, 0];
  for (const { at, next, type } of headersIn(file, 0, end)) {
    if (type === PartType.BlockIndex) indexAt = at;
    if (type === PartType.Filter) filterAt = at;
    if (type !== PartType.KeyList || indexAt <= start || filterAt <= indexAt) continue;
    yield partsOf(file, start, indexAt, filterAt, at, next);
    start = next;
  }
  if (start < end || !isEndKnown) yield { blocks: [...walkedBlocks(file, start, Math.min(end, start + 2 ** 22)), {}] };
}

function* headersIn(
  file: DamagedFile,
  start: number,
  end: number,
): Generator<{ at: number; next: number; type: number }> {
  for (let at = start; at < end; ) {
    const header = file.read(at, at + PAYLOAD_AT);
    const length = header.length === PAYLOAD_AT ? header.readUInt32LE(0) : 0;
    const next = at + PAYLOAD_AT + length + CHECKSUM_BYTES;
    if (length === 0 || length > MAX_PART_BYTES || next > Math.min(end, file.sizeBytes)) return;
    yield { at, next, type: typeOfPart(header) };
    at = next;
  }
}

function* walkedBlocks(file: DamagedFile, start: number, end: number): Generator<Place> {
  let reached = start;
  for (const { at, next, type } of headersIn(file, start, end)) {
    yield type < PartType.BlockIndex ? { part: file.read(at, next) } : {};
    reached = next;
  }
  if (reached < end) yield {};
}

function partsOf(
  file: DamagedFile,
  ...[start, indexAt, filterAt, keyListAt, end]: [number, number, number, number, number]
): GroupParts {
  const filter = soundPayload(file.read(filterAt, keyListAt));
  const keyList = soundPayload(file.read(keyListAt, end));
  const listed = keyList ? decodeKeyList(keyList) : blockEnds(soundPayload(file.read(indexAt, filterAt)));
  if (listed === undefined) return { blocks: walkedBlocks(file, start, indexAt), filter };
  const bytes = file.read(start, indexAt);
  const blocks = listed.map((block, index) => ({
    ...block,
    part: bytes.subarray(listed[index - 1]?.end ?? 0, block.end),
  }));
  return { blocks, filter };
}

function blockEnds(blockIndex: Buffer | undefined): { end: number }[] | undefined {
  const index = blockIndex && new BlockIndex(blockIndex);
  return index && Array.from({ length: index.count }, (_, number) => ({ end: index.endOf(number) }));
}
