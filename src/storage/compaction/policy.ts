import { sumOf } from "../../model/sum.ts";

// Which of a region's files to compact into one. It does no I/O and reads no clock.
//
// Only neighbours in age may be joined. Files wait in tiers until enough of one size have gathered, so that a load
// rewrites each row once or twice. They are joined sooner where that pays: for space, or for the scans that read them.

const MIB = 1024 * 1024;

/** A tier is compacted once it has this many files, and the result is that many times the largest of them. */
const TIER_FILES = 12;
const MIN_GROWTH = 9;
/** Files that are this small together cost nothing to join. */
const TINY_BYTES = MIB;
const TINY_FILES = 4;
/** Past this many, the smallest neighbours are joined whatever their sizes. */
const MAX_FILES = 40;
/**
 * When this share of a region's records has been overwritten or deleted, all its files are compacted. Under writes that
 * comes round again and again, so it waits until it frees a byte for each that it writes.
 */
const MAX_GARBAGE_SHARE = 1 / 3;
const MAX_GARBAGE_SHARE_UNDER_WRITES = 1 / 2;
/** One more file for a scan to start in is worth as much as compacting this many bytes. */
const SEEK_BYTES = 16 * 1024;

export interface Candidate {
  readonly bytes: number;
  /** Before compression, as the next is. */
  readonly recordBytes: number;
  readonly supersededBytes: number;
  readonly seeks: number;
  readonly holdsDroppedFamily: boolean;
  /** It is being compacted, or is damaged. */
  readonly isBlocked: boolean;
}

/** Includes `from` and excludes `to`. */
export interface Window {
  readonly from: number;
  readonly to: number;
}

/** `all` are newest first. The result has at most `maxBytes`. */
export function pickCompaction(
  all: readonly Candidate[],
  maxBytes: number,
  isBeingWritten = false,
): Window | undefined {
  const blocked = all.findIndex((file) => file.isBlocked);
  const files = blocked < 0 ? all : all.slice(0, blocked);
  const bytesIn = ({ from, to }: Window): number => sumOf(files.slice(from, to), (file) => file.bytes);
  const windows = [
    droppedFamily(files),
    blocked < 0 ? garbage(files, isBeingWritten ? MAX_GARBAGE_SHARE_UNDER_WRITES : MAX_GARBAGE_SHARE) : undefined,
    scanned(files),
    tier(files, maxBytes),
  ];
  return windows.find((window) => window && bytesIn(window) <= maxBytes);
}

function droppedFamily(files: readonly Candidate[]): Window | undefined {
  const from = files.findIndex((file) => file.holdsDroppedFamily);
  return from < 0 ? undefined : { from, to: files.findLastIndex((file) => file.holdsDroppedFamily) + 1 };
}

function garbage(files: readonly Candidate[], maxShare: number): Window | undefined {
  const garbageBytes = sumOf(files, (file) => file.supersededBytes);
  const isDue = garbageBytes > Math.max(TINY_BYTES, maxShare * sumOf(files, (file) => file.recordBytes));
  return isDue && files.length > 1 ? { from: 0, to: files.length } : undefined;
}

/** The newest files, as far down as scans have already spent more on them than joining them will cost. */
function scanned(files: readonly Candidate[]): Window | undefined {
  let best: Window | undefined;
  let [gain, bestGain] = [-TINY_BYTES, 0];
  for (const [index, file] of files.entries()) {
    gain -= file.bytes;
    if (gain > bestGain) [best, bestGain] = [{ from: 0, to: index + 1 }, gain];
    gain += file.seeks * SEEK_BYTES;
  }
  return best;
}

/** The longest window that is due. */
function tier(files: readonly Candidate[], maxBytes: number): Window | undefined {
  let best: Window | undefined;
  let smallest: { window: Window; bytes: number } | undefined;
  for (let from = 0; from < files.length; from++) {
    let [bytes, largest] = [0, 0];
    for (let to = from + 1; to <= files.length; to++) {
      const count = to - from;
      bytes += (files[to - 1] as Candidate).bytes;
      largest = Math.max(largest, (files[to - 1] as Candidate).bytes);
      if (bytes > maxBytes) break;
      const isDue = bytes <= TINY_BYTES ? count >= TINY_FILES : count >= TIER_FILES && bytes >= MIN_GROWTH * largest;
      if (isDue && count > (best ? best.to - best.from : 0)) best = { from, to };
      if (count === TIER_FILES && !(smallest && smallest.bytes <= bytes)) smallest = { window: { from, to }, bytes };
    }
  }
  return best ?? (files.length > MAX_FILES ? smallest?.window : undefined);
}
