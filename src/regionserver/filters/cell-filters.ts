// Filters that look at one cell's value or timestamp, and remember nothing.
import { compareRanges, EMPTY, longToBytes, successor } from "../../model/bytes.ts";
import type { KeyValue } from "../../model/key-value.ts";
import type { BytesTest } from "./comparators.ts";
import { type Hint, HintingFilter, RunningFilter, Verdict } from "./running-filter.ts";

export class ValueFilter extends RunningFilter {
  constructor(private readonly passes: BytesTest) {
    super();
  }

  override judge(cell: KeyValue): Verdict {
    return this.passes(cell.block, cell.valueStart, cell.valueEnd) ? Verdict.Include : Verdict.Skip;
  }
}

export class KeyOnlyFilter extends RunningFilter {
  private readonly value: Buffer;

  constructor(lengthAsValue: boolean) {
    super();
    this.value = lengthAsValue ? Buffer.alloc(4) : EMPTY;
  }

  override transform(cell: KeyValue): KeyValue {
    if (this.value.length > 0) this.value.writeInt32BE(cell.valueEnd - cell.valueStart);
    return cell.withValue(this.value);
  }
}

const TIMESTAMP_BYTES = 8;

export class TimestampsFilter extends HintingFilter {
  /** Oldest first. */
  private readonly timestamps: readonly bigint[];
  /** The same as eight bytes each, to compare with a cell's own. */
  private readonly encoded: Buffer;

  constructor(
    timestamps: readonly bigint[],
    private readonly canHint: boolean,
  ) {
    super();
    this.timestamps = [...new Set(timestamps)].filter((timestamp) => timestamp >= 0n).sort((a, b) => Number(a - b));
    this.encoded = Buffer.concat(this.timestamps.map(longToBytes));
  }

  override judge(cell: KeyValue): Verdict {
    const index = this.newestUpTo(cell);
    if (index < 0) return Verdict.NextColumn;
    if (this.compareWith(index, cell) === 0) return Verdict.Include;
    return this.canHint ? Verdict.SeekToHint : Verdict.Skip;
  }
  override hint(cell: KeyValue): Hint {
    const index = this.newestUpTo(cell);
    const timestamp = this.timestamps[index >= 0 && this.compareWith(index, cell) === 0 ? index - 1 : index];
    return timestamp === undefined
      ? { qualifier: successor(cell.qualifier) }
      : { qualifier: cell.qualifier, timestamp };
  }

  /** The index of the newest timestamp that is not newer than the cell's, or -1. */
  private newestUpTo(cell: KeyValue): number {
    // `partitionPoint`, written out: its callback would slow the verdict on every cell.
    let low = 0;
    for (let high = this.timestamps.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (this.compareWith(middle, cell) <= 0) low = middle + 1;
      else high = middle;
    }
    return low - 1;
  }

  private compareWith(index: number, { block, qualifierEnd }: KeyValue): number {
    const at = index * TIMESTAMP_BYTES;
    return compareRanges(this.encoded, at, at + TIMESTAMP_BYTES, block, qualifierEnd, qualifierEnd + TIMESTAMP_BYTES);
  }
}
