import { CellType } from "../../model/cell.ts";
import { compareQualifiers, compareTimestamps, type KeyValue } from "../../model/key-value.ts";
import { encodeTag, findTag, TagType, ttlOf } from "./tags.ts";

// A column with a long history fills many pages. A branch's entry sums up such a page and all below it, so that a walk
// can pass over them unread. That keeps the cost of a read or a write flat, however long the history is.
//
//   summary := puts:u32 markers:u8 newest:i64 oldest:i64 firstExpiryMs:f64 lastExpiryMs:f64
//
// Invariant: a summary is exact, and all its cells have the qualifier of its entry. An entry need not have one.

export interface PageSummary {
  readonly puts: number;
  /** The `markerBit` of each type of marker among the cells. */
  readonly markers: number;
  readonly newest: bigint;
  readonly oldest: bigint;
  /** When the first put outlives its own TTL. */
  readonly firstExpiryMs: number;
  /** When the last does, of those without a version marker beside them. */
  readonly lastExpiryMs: number;
}

/** Decides on a walk's behalf whether to pass over pages unread. If so, it accounts for their cells. */
export interface PageJudge {
  passes(summary: PageSummary, entry: KeyValue): boolean;
}

const SUMMARY_BYTES = 37;
const NEVER = Number.POSITIVE_INFINITY;

const markerBit = (type: CellType): number => 1 << (type / 2);

export const holdsMarker = (summary: PageSummary, type: CellType): boolean => (summary.markers & markerBit(type)) !== 0;

export function summaryOf(entry: KeyValue): PageSummary | undefined {
  const bytes = findTag(entry, TagType.Summary);
  return (
    bytes && {
      puts: bytes.readUInt32BE(0),
      markers: bytes.readUInt8(4),
      newest: bytes.readBigInt64BE(5),
      oldest: bytes.readBigInt64BE(13),
      firstExpiryMs: bytes.readDoubleBE(21),
      lastExpiryMs: bytes.readDoubleBE(29),
    }
  );
}

export function isPassed(entry: KeyValue, judge: PageJudge | undefined): boolean {
  const summary = judge && summaryOf(entry);
  return summary !== undefined && (judge as PageJudge).passes(summary, entry);
}

/** The tag for the entry of a page with these cells, if they are all of the entry's column. */
export function summaryTag(entry: KeyValue, cells: readonly KeyValue[], isBranch: boolean): Buffer | undefined {
  if ([cells[0], cells.at(-1)].some((cell) => compareQualifiers(cell as KeyValue, entry) !== 0)) return undefined;
  const summary = isBranch ? sumUpBranch(cells) : sumUpLeaf(cells);
  if (summary === undefined) return undefined;
  const bytes = Buffer.allocUnsafe(SUMMARY_BYTES);
  let at = bytes.writeUInt8(summary.markers, bytes.writeUInt32BE(summary.puts));
  at = bytes.writeBigInt64BE(summary.oldest, bytes.writeBigInt64BE(summary.newest, at));
  bytes.writeDoubleBE(summary.lastExpiryMs, bytes.writeDoubleBE(summary.firstExpiryMs, at));
  return encodeTag(TagType.Summary, bytes);
}

function sumUpLeaf(cells: readonly KeyValue[]): PageSummary {
  const [newest, oldest] = [(cells[0] as KeyValue).timestamp, (cells.at(-1) as KeyValue).timestamp];
  const sum = { puts: 0, markers: 0, newest, oldest, firstExpiryMs: NEVER, lastExpiryMs: -NEVER };
  let previous: KeyValue | undefined;
  for (const cell of cells) {
    if (cell.type === CellType.Put) {
      const ttlMs = ttlOf(cell);
      const expiryMs = ttlMs === undefined ? NEVER : Number(cell.timestamp + ttlMs);
      const isDeleted = previous?.type === CellType.Delete && compareTimestamps(previous, cell) === 0;
      sum.puts++;
      sum.firstExpiryMs = Math.min(sum.firstExpiryMs, expiryMs);
      if (!isDeleted) sum.lastExpiryMs = Math.max(sum.lastExpiryMs, expiryMs);
    } else {
      sum.markers |= markerBit(cell.type);
    }
    previous = cell;
  }
  return sum;
}

function sumUpBranch(entries: readonly KeyValue[]): PageSummary | undefined {
  const parts = entries.map(summaryOf);
  if (!parts.every((part) => part !== undefined)) return undefined;
  return parts.reduce((newer, older) => ({
    puts: newer.puts + older.puts,
    markers: newer.markers | older.markers,
    newest: newer.newest,
    oldest: older.oldest,
    firstExpiryMs: Math.min(newer.firstExpiryMs, older.firstExpiryMs),
    lastExpiryMs: Math.max(newer.lastExpiryMs, older.lastExpiryMs),
  }));
}
