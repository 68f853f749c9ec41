import { compareBytes, prefixEnd } from "../../model/bytes.ts";
import type { FuzzyKey } from "../../model/filter.ts";
import type { KeyValue } from "../../model/key-value.ts";
import { type Direction, type Hint, HintingFilter, Verdict } from "./running-filter.ts";

/** In a mask, marks a byte that the row must match. */
const FIXED = 0;

export class FuzzyRowFilter extends HintingFilter {
  /** For each key that can still match, where it next could. A place is worked out again once the scan reaches it. */
  private candidates: { readonly key: FuzzyKey; row: Buffer | undefined }[];
  private rejected = false;
  private exhausted = false;

  constructor(
    private readonly keys: readonly FuzzyKey[],
    private readonly direction: Direction,
  ) {
    super();
    this.candidates = keys.map((key) => ({ key, row: undefined }));
  }

  override get remembersCells(): boolean {
    return true;
  }
  override isFinished(): boolean {
    return this.exhausted;
  }
  override rejectsRowKey(): boolean {
    return this.exhausted;
  }
  override judge(cell: KeyValue): Verdict {
    for (const key of this.keys) if (firstMismatch(cell, key) < 0) return Verdict.Include;
    this.rejected = true;
    return Verdict.SeekToHint;
  }
  override hint(cell: KeyValue): Hint | undefined {
    const { direction } = this;
    let nearest: Buffer | undefined;
    this.candidates = this.candidates.filter((candidate) => {
      if (candidate.row === undefined || direction * cell.compareRow(candidate.row) >= 0) {
        candidate.row = nextMatch(cell, candidate.key, direction);
      }
      const { row } = candidate;
      if (row !== undefined && (nearest === undefined || direction * compareBytes(row, nearest) < 0)) nearest = row;
      return row !== undefined;
    });
    this.exhausted = nearest === undefined;
    return nearest && { row: nearest };
  }
  override rejectsWholeRow(): boolean {
    return this.rejected;
  }
  override reset(): void {
    this.rejected = false;
  }
}

/** The first fixed position at which the row differs, or -1. As in HBase, a short row need match only what it has. */
function firstMismatch({ block, rowStart, rowEnd }: KeyValue, { key, mask }: FuzzyKey): number {
  const length = Math.min(rowEnd - rowStart, key.length);
  for (let i = 0; i < length; i++) if (mask[i] === FIXED && block[rowStart + i] !== key[i]) return i;
  return -1;
}

/** Where a scan that stands at this cell's row meets the next rows that match the whole key, if there can be any. */
function nextMatch(cell: KeyValue, fuzzy: FuzzyKey, direction: Direction): Buffer | undefined {
  const { key, mask } = fuzzy;
  const { row } = cell;
  const mismatch = firstMismatch(cell, fuzzy);
  if (mismatch < 0) return Buffer.from(row);
  const [firstByte, lastByte] = direction > 0 ? [0, 0xff] : [0xff, 0];
  const next = Buffer.from(key.map((byte, i) => (mask[i] === FIXED ? byte : firstByte)));
  if (direction * (key.readUInt8(mismatch) - row.readUInt8(mismatch)) > 0) {
    row.copy(next, 0, 0, mismatch);
  } else {
    // The fixed byte is already behind, so a free byte before it has to move on, as in an odometer.
    const turning = row.subarray(0, mismatch).findLastIndex((byte, i) => mask[i] !== FIXED && byte !== lastByte);
    if (turning < 0) return undefined;
    row.copy(next, 0, 0, turning);
    next[turning] = row.readUInt8(turning) + direction;
  }
  const prefix = next.subarray(0, mask.lastIndexOf(FIXED) + 1);
  return direction > 0 ? prefix : prefixEnd(prefix);
}
