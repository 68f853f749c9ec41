import type { Files } from "../../files/files.ts";
import { DamageError } from "../../storage/damage.ts";
import { journalFolder, markPath, SEGMENT_SUFFIX } from "../../storage/journal/frames.ts";
import { JournalContents } from "../../storage/journal/journal-contents.ts";
import { writeChunks } from "../row-files.ts";

/**
 * Follows a running server's journal with a copy, from which no flush takes segments away.
 *
 * Call `begin`, read the manifests, and call `end`. The copy then has every frame that those manifests lack, up to a
 * moment after they were read, or else `contents` shows a flaw.
 */
export class JournalCopy {
  /** By their names, the sizes of the segments that have been copied. */
  private readonly sizes = new Map<string, number>();
  private readonly folder: string;
  /** How far the journal reached before the manifests were read. A later checkpoint may speak of later manifests. */
  private begunAt = 0;
  private lastStart = 0;

  constructor(
    private readonly source: Files,
    private readonly target: Files,
    private readonly id: string,
  ) {
    this.folder = journalFolder(id);
  }

  async begin(): Promise<void> {
    const present = new Set(await this.source.list(this.folder));
    for (const name of [...this.sizes.keys()].filter((each) => !present.has(each))) {
      await this.target.remove(`${this.folder}/${name}`);
      this.sizes.delete(name);
    }
    // Twice, so that little is left to copy between here and `end`.
    await this.catchUp();
    this.begunAt = await this.catchUp();
  }

  async end(): Promise<void> {
    await this.catchUp();
  }

  async contents(): Promise<JournalContents> {
    // Errors name the original.
    const files: Files = Object.create(this.target, {
      describe: { value: (path: string) => this.source.describe(path) },
    });
    const contents = await JournalContents.read(files, this.id, this.begunAt);
    if (contents.end >= this.lastStart) return contents;
    throw new DamageError(this.source.describe(this.folder), `it breaks off at position ${contents.end}`);
  }

  /** Resolves to the position that the copy has reached. */
  private async catchUp(): Promise<number> {
    const { source, target, folder } = this;
    const mark = await source.read(markPath(this.id));
    const names = (await source.list(folder)).filter((name) => name.endsWith(SEGMENT_SUFFIX));
    let end = 0;
    for (const name of names) {
      const [path, start] = [`${folder}/${name}`, Number.parseInt(name, 10)];
      const size = await source.sizeOf(path);
      const bytes = size === this.sizes.get(name) ? undefined : await source.read(path);
      if (bytes) await writeChunks(target, path, [bytes]);
      if (bytes) this.sizes.set(name, bytes.length);
      // The last segment must be read now, and one that has gone had a later one after it.
      const isGone = size === undefined || (bytes === undefined && size !== this.sizes.get(name));
      if (isGone && name === names.at(-1)) return this.catchUp();
      if (this.sizes.get(name)) [this.lastStart, end] = [start, start + (this.sizes.get(name) as number)];
    }
    if (mark) await writeChunks(target, markPath(this.id), [mark]);
    return end;
  }
}
