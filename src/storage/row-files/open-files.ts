import { ignore } from "../../model/deferred.ts";
import type { ReadContext } from "./row-file.ts";
import { RowFile } from "./row-file.ts";
import type { WrittenFile } from "./row-file-writer.ts";
import type { SortedFile } from "./sorted-file.ts";

interface Use {
  readonly file: SortedFile;
  users: number;
  /** Set once a region has dropped it: whether it is ours to remove. */
  isOurs?: boolean;
}

/** The row files that one thread's stores and views use. Regions that share a file also share its cached indexes. */
export class OpenFiles {
  private readonly uses = new Map<string, Use>();
  private readonly removals = new Set<Promise<void>>();

  constructor(readonly context: ReadContext) {}

  retain(written: WrittenFile): SortedFile {
    const use = this.uses.get(written.path) ?? { file: new RowFile(this.context, written), users: 0 };
    this.uses.set(written.path, use);
    use.users++;
    return use.file;
  }

  release(path: string): void {
    const use = this.uses.get(path) as Use;
    if (--use.users > 0) return;
    this.uses.delete(path);
    use.file.close();
    if (!use.isOurs) return;
    // What cannot be removed now is found by the master's sweep.
    const removal = this.context.files.remove(path).catch(ignore);
    this.removals.add(removal);
    void removal.then(() => this.removals.delete(removal));
  }

  /** Notes a file that a manifest names no longer. If no other can, it is removed as soon as its last reader is done. */
  drop(path: string, isShared: boolean): void {
    (this.uses.get(path) as Use).isOurs = !isShared;
  }

  /** The dropped files that are still in use, which no sweep may take. */
  get beingRead(): string[] {
    return [...this.uses].flatMap(([path, { isOurs }]) => (isOurs === undefined ? [] : path));
  }

  /** Resolves when no removal is under way. */
  async settle(): Promise<void> {
    await Promise.all(this.removals);
  }
}
