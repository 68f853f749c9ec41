import type { Key } from "./record.ts";
import { Block } from "./row-files/block.ts";
import type { Group } from "./row-files/group.ts";

/**
 * Lays the groups of all of a region's files over each other, so that one search finds those whose filters a key must
 * ask. To search each file by itself would cost several misses of the processor's cache for each, and a load would slow
 * down as its files gather.
 */
export class GroupMap {
  /** The groups' last keys, which cut all keys into stretches. */
  private readonly ends: Block;
  /** Where each stretch starts in the next two. */
  private readonly starts: number[] = [0];
  private readonly groups: Group[] = [];
  private readonly fileNumbers: number[] = [];

  /** Takes the groups of each file. */
  constructor(files: readonly (readonly Group[])[]) {
    const ends = [...new Set(files.flatMap((groups) => groups.map(({ lastKey }) => lastKey)))].sort();
    const next = files.map(() => 0);
    for (const end of ends) {
      for (const [number, groups] of files.entries()) {
        const group = groups[next[number] as number];
        if (group === undefined || group.firstKey > end) continue;
        this.groups.push(group);
        this.fileNumbers.push(number);
        if (group.lastKey === end) next[number] = (next[number] as number) + 1;
      }
      this.starts.push(this.groups.length);
    }
    this.ends = Block.ofKeys(ends);
  }

  /** The first record that `findIn` gives. It is asked about each group that may hold the key, in the files' order. */
  find(
    key: Key,
    hash: number,
    findIn: (fileNumber: number, group: Group, key: Key) => Buffer | undefined,
  ): Buffer | undefined {
    const { starts, groups } = this;
    const stretch = this.ends.lowerBound(key);
    if (stretch === this.ends.count) return undefined;
    for (let at = starts[stretch] as number, end = starts[stretch + 1] as number; at < end; at++) {
      const group = groups[at] as Group;
      const record = group.mayHold(hash) ? findIn(this.fileNumbers[at] as number, group, key) : undefined;
      if (record) return record;
    }
    return undefined;
  }
}
