/** The values that one thing has been given, one after another. Times are those of a Recording. */
export class History {
  private readonly changes;

  constructor(first?) {
    this.changes = [{ value: first, begunAt: -1, acknowledgedAt: -1, safeAt: -1 }];
  }

  begin(value, time: number) {
    const change = { value, begunAt: time, acknowledgedAt: Infinity, safeAt: Infinity };
    this.changes.push(change);
    return change;
  }

  /** What had been acknowledged by `asOf` outlives a power cut from `time` on. */
  noteSync(asOf: number, time: number) {
    for (const change of this.changes) if (change.acknowledgedAt <= asOf) change.safeAt = Math.min(change.safeAt, time);
  }

  /** The last value that was sure by `from`, and each later one that had been tried by `to`. */
  between(from: number, to: number, sure: "acknowledgedAt" | "safeAt") {
    const tried = this.changes.filter(({ begunAt }) => begunAt < to);
    return tried.slice(tried.findLastIndex((change) => change[sure] < from)).map(({ value }) => value);
  }
}
