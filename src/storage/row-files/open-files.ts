import { ignore } from "../../model/deferred.ts";
import { OldFile } from "../format-1/old-file.ts";
import { pathsOf } from "../manifests/manifest.ts";
import type { ReadContext } from "./row-file.ts";
import { RowFile } from "./row-file.ts";
import type { WrittenFile } from "./row-file-writer.ts";
import type { SortedFile } from "./sorted-file.ts";

interface Use {
  readonly file: SortedFile;
  /** Its files on disk. Entries of format 1 have several, and share some with the entries that they were narrowed from. */
  readonly paths: ReadonlySet<string>;
  users: number;
  /** Set once a region has dropped it: the files that are ours to remove. */
  doomed?: string[];
}

export const openSorted = (context: ReadContext, written: WrittenFile): SortedFile =>
  written.format1 ? new OldFile(context, written.format1, written.spaces) : new RowFile(context, written);

/** The row files that one thread's stores and views use. Regions that share a file also share its cached indexes. */
export class OpenFiles {
  private readonly uses = new Map<string, Use>();
  private readonly dropped = new Set<Use>();
  private readonly removals = new Set<Promise<void>>();

  constructor(readonly context: ReadContext) {}

  retain(written: WrittenFile): SortedFile {
    const use = this.uses.get(written.path) ?? {
      file: openSorted(this.context, written),
      paths: new Set(pathsOf([written])),
      users: 0,
    };
    this.uses.set(written.path, use);
    use.users++;
    return use.file;
  }

  release(path: string): void {
    const use = this.uses.get(path) as Use;
    if (--use.users > 0) return;
    this.uses.delete(path);
    this.dropped.delete(use);
    use.file.close();
    if (!use.doomed?.length) return;
    const dropped = [...this.dropped];
    for (const each of use.doomed) {
      const reader = dropped.find(({ paths }) => paths.has(each));
      if (reader) reader.doomed?.push(each);
      else this.remove(each);
    }
  }

  /**
   * Notes an entry that a manifest names no longer. If no other can, its files are removed as soon as their last reader
   * is done, but for those that the manifest has `kept`.
   */
  drop(path: string, isShared: boolean, kept: ReadonlySet<string>): void {
    const use = this.uses.get(path) as Use;
    use.doomed = isShared ? [] : [...use.paths].filter((each) => !kept.has(each));
    this.dropped.add(use);
  }

  /** The dropped files that are still in use, which no sweep may take. */
  get beingRead(): string[] {
    return [...this.dropped].flatMap(({ paths }) => [...paths]);
  }

  /** Resolves when no removal is under way. */
  async settle(): Promise<void> {
    await Promise.all(this.removals);
  }

  /** What cannot be removed now is found by the master's sweep. */
  private remove(path: string): void {
    const removal = this.context.files.remove(path).catch(ignore);
    this.removals.add(removal);
    void removal.then(() => this.removals.delete(removal));
  }
}
