/** The first index from `from` up to `to` for which `isBefore` is false, given that those for which it is true come first. */
export function bisect(from: number, to: number, isBefore: (index: number) => boolean): number {
  let low = from;
  for (let high = to; low < high; ) {
    const middle = (low + high) >>> 1;
    if (isBefore(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** As `bisect`, over a whole list. */
export const partitionPoint = <T>(items: readonly T[], isBefore: (item: T) => boolean): number =>
  bisect(0, items.length, (index) => isBefore(items[index] as T));
