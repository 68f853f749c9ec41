import { sumOf } from "../model/sum.ts";
import { DamageError } from "./damage.ts";
import { GroupMap } from "./group-map.ts";
import { hashOfKey } from "./key-hash.ts";
import { holdsRow, type RowRange, rowOfKey, sharedKeys, spaceOf, spanIn } from "./keys.ts";
import type { FileEntry } from "./manifests/manifest.ts";
import type { Key, KeySpan } from "./record.ts";
import type { ChunkBuffers } from "./row-files/chunk-buffers.ts";
import type { Group } from "./row-files/group.ts";
import type { OpenFiles } from "./row-files/open-files.ts";
import { RowFile } from "./row-files/row-file.ts";
import type { SortedFile } from "./row-files/sorted-file.ts";
import type { Run } from "./run.ts";

/** One look-up without a GroupMap costs about as much as mapping this many bytes of files. */
const BYTES_PER_FIND = 2 * 1024 * 1024;

export interface UsedFile {
  readonly entry: FileEntry;
  readonly file: SortedFile;
  /** Whether readers may ask for rows that do not count in it, as after a merge of regions. */
  readonly isNarrow: boolean;
  /** How many scans have had to read it beside another file. */
  seeks: number;
}

/** Knows which file has each key. */
export interface KeyRanks {
  /** It covers the files up to this rank, but for the oldest. 0 while it cannot be used. */
  readonly through: number;
  isWorthAsking(fileCount: number): boolean;
  /** The rank that the key's newest file had when it was indexed; 0 if no covered file has the key. */
  rankOf(key: Key): number;
}

/** A region's row files at one moment. They stay readable until the last user has released the set. */
export class FileSet {
  /** Newest first. */
  readonly files: readonly UsedFile[];
  private users = 1;
  private map: GroupMap | undefined;
  /** How many more look-ups it takes until they have cost more than making the map will. */
  private findsBeforeMap: number;

  /** Readers will ask only for keys of `rows`. */
  constructor(
    private readonly openFiles: OpenFiles,
    entries: readonly FileEntry[],
    rows: RowRange,
    previous?: FileSet,
  ) {
    this.files = entries.map((entry) => ({
      entry,
      file: openFiles.retain(entry),
      isNarrow: entry.rows.start !== rows.start || entry.rows.end !== rows.end,
      seeks: previous?.files.find((used) => used.entry.path === entry.path)?.seeks ?? 0,
    }));
    this.findsBeforeMap = Math.ceil(sumOf(entries, (entry) => entry.sizeBytes) / BYTES_PER_FIND);
  }

  /** The key's newest record, of any kind. A file that the index does not cover is ruled out by its Bloom filter. */
  find(key: Key, index?: KeyRanks): Buffer | undefined {
    const { files } = this;
    if (files.length === 0) return undefined;
    const hash = hashOfKey(key);
    let through = index?.isWorthAsking(files.length) ? index.through : 0;
    if (through === 0 && --this.findsBeforeMap === 0) this.map = this.makeMap();
    if (through === 0 && this.map) return this.map.find(key, hash, this.findInGroup);
    for (let at = 0; at < files.length; at++) {
      if (at + 1 < files.length && (files[at] as UsedFile).entry.rank <= through) {
        const rank = (index as KeyRanks).rankOf(key);
        while (at + 1 < files.length && (files[at + 1] as UsedFile).entry.rank >= rank) at++;
        through = 0;
      }
      const used = files[at] as UsedFile;
      const record = countsIn(used, key) ? used.file.find(key, hash) : undefined;
      if (record) return record;
    }
    return undefined;
  }

  /** The size of the newest block that may hold the key; 0 if that cannot be told. A large record has its block alone. */
  blockBytesOf(key: Key): number {
    const hash = hashOfKey(key);
    for (const { file } of this.files) {
      const bytes = file instanceof RowFile && !file.damage ? file.blockBytesOf(key, hash) : 0;
      if (bytes > 0) return bytes;
    }
    return 0;
  }

  async warm(key: Key): Promise<void> {
    const hash = hashOfKey(key);
    await Promise.all(this.files.map((used) => countsIn(used, key) && used.file.warm(key, hash)));
  }

  /** Newest first. The span lies within one space. */
  runs(span: KeySpan, direction: 1 | -1, buffers: ChunkBuffers): Run[] {
    const space = spaceOf(span.from);
    const runs: Run[] = [];
    let previous: UsedFile | undefined;
    for (const used of this.files) {
      if (!used.entry.spaces.includes(space)) continue;
      const own = used.isNarrow ? sharedKeys(span, spanIn(space, used.entry.rows)) : span;
      if (!(own.from < own.to && used.file.overlaps(own))) continue;
      runs.push(used.file.run(own, direction, buffers));
      if (previous) previous.seeks++;
      previous = used;
    }
    return runs;
  }

  /** Gives back descriptors and memory. A later read takes them again. */
  rest(): void {
    for (const { file } of this.files) file.close();
    if (this.map) this.findsBeforeMap = 1;
    this.map = undefined;
  }

  retain(): this {
    this.users++;
    return this;
  }

  release(): void {
    if (--this.users === 0) for (const { entry } of this.files) this.openFiles.release(entry.path);
  }

  /** Files of format 1 have no groups, and those of a damaged file may be unknown. */
  private makeMap(): GroupMap | undefined {
    const files = this.files.map(({ file }) => file);
    if (!files.every((file) => file instanceof RowFile)) return undefined;
    try {
      return new GroupMap(files.map((file) => file.groups));
    } catch (error) {
      if (error instanceof DamageError) return undefined;
      throw error;
    }
  }

  private readonly findInGroup = (fileNumber: number, group: Group, key: Key): Buffer | undefined => {
    const used = this.files[fileNumber] as UsedFile;
    return countsIn(used, key) ? (used.file as RowFile).findIn(group, key) : undefined;
  };
}

const countsIn = ({ isNarrow, entry }: UsedFile, key: Key): boolean => !isNarrow || holdsRow(entry.rows, rowOfKey(key));
