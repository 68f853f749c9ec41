import type { TableLayout } from "../../model/region-control.ts";
import { TaskQueue } from "../../model/task-queue.ts";
import { DamageError, missingFile } from "../damage.ts";
import { FileSet } from "../file-set.ts";
import { KeyIndex } from "../index/key-index.ts";
import { type RowRange, rowRange } from "../keys.ts";
import type { WrittenFile } from "../row-files/row-file-writer.ts";
import type { StoreContext } from "../store-context.ts";
import { type FileEntry, type Manifest, pathsOf, storedFiles } from "./manifest.ts";
import { newRowFilePath } from "./region-folders.ts";

/** One owner's hold on a region's manifest, its row files and their index. */
export class RegionFiles {
  readonly rows: RowRange;
  readonly index: KeyIndex;
  set: FileSet;
  /** What the next manifest will say. */
  layout: TableLayout;
  /** Set while the store has writes to which no manifest of its own leads: those replayed from an origin's journal. */
  awaitsFlush = false;

  private readonly updates = new TaskQueue();
  private nextManifest = 0;
  private nextFile = 0;
  private isClosed = false;
  /** The numbers of the files that are being written. */
  private readonly unsettled = new Set<number>();

  /** `generation` is the next after that of `manifest`, which has not been stored yet if the region is new. */
  constructor(
    private readonly context: StoreContext,
    readonly name: string,
    public manifest: Manifest,
    private generation: number,
  ) {
    this.rows = rowRange(manifest.region);
    this.layout = manifest.layout;
    this.set = new FileSet(context.openFiles, manifest.files, this.rows);
    this.index = new KeyIndex(context, name);
  }

  /** False while its manifest is only inherited, or implied by a folder of format 1. */
  get hasManifest(): boolean {
    return this.generation > 1 || this.nextManifest > 0;
  }

  /** What is known to be wrong with the files, if anything. */
  get damage(): string | undefined {
    for (const { entry, file } of this.set.files) {
      const damage = file.damage?.message ?? entry.loss;
      if (damage) return damage;
    }
    return undefined;
  }

  /** Notices a file that is missing or cut short, without reading any. */
  async checkSizes(): Promise<void> {
    const { files } = this.context.folders;
    for (const { entry, file } of this.set.files) {
      for (const { path, sizeBytes } of storedFiles(entry)) {
        const [name, size] = [files.describe(path), await files.sizeOf(path)];
        if (size === undefined) file.setDamage(missingFile(name));
        else if (size < sizeBytes) file.setDamage(new DamageError(name, `it is shorter than ${sizeBytes} bytes`));
      }
    }
  }

  /** Gives `work` the path for a new row file. The sweep leaves that file alone until `work` has ended. */
  async withNewFile<T>(work: (path: string) => Promise<T>): Promise<T> {
    const number = this.nextFile++;
    this.unsettled.add(number);
    try {
      return await work(newRowFilePath(this.name, { generation: this.generation, number }));
    } finally {
      this.unsettled.delete(number);
    }
  }

  /** Call it before long work on a new file, which would count as settled if its generation turned out to be taken. */
  async takeGeneration(): Promise<void> {
    if (this.nextManifest === 0) await this.update(() => ({}));
  }

  /** An entry for a file that this owner has just written. */
  entryFor(file: WrittenFile, rank: number, supersededBytes: number): FileEntry {
    return { ...file, rank, rows: this.rows, ownBytes: file.sizeBytes, supersededBytes, isShared: false };
  }

  /**
   * Stores the next manifest, one at a time, and then serves from it. A flush gives `onFlushed`, which runs in the same
   * turn as that switch. After a failure either manifest may be the one that counts, so the files of both must stay.
   */
  update(change: (manifest: Manifest) => Partial<Manifest>, onFlushed?: () => void): Promise<void> {
    return this.updates.run(async () => {
      const { folders, checkOwnership } = this.context;
      if (this.isClosed) throw new Error(`the store ${this.name} is closed`);
      if (this.awaitsFlush && !onFlushed) throw new Error(`the store ${this.name} must be flushed first`);
      const settledBelow = Math.min(this.nextFile, ...this.unsettled);
      const manifest = { ...this.manifest, ...change(this.manifest), layout: this.layout, settledBelow };
      const number = await this.write(manifest);
      // With the lease still held, every later owner will start from this manifest or a later one.
      checkOwnership();
      this.switchTo(manifest);
      this.awaitsFlush = false;
      onFlushed?.();
      await folders.removeEarlier(this.name, { generation: this.generation, number });
    });
  }

  /** Gives back descriptors and memory. A later read takes them again. */
  rest(): void {
    this.set.rest();
    this.index.close();
  }

  async close(): Promise<void> {
    await this.updates.run(async () => {
      this.isClosed = true;
    });
    this.index.close();
    this.set.release();
  }

  /** Returns the manifest's number. */
  private async write(manifest: Manifest): Promise<number> {
    const { folders, checkOwnership } = this.context;
    for (;;) {
      checkOwnership();
      const number = this.nextManifest;
      if (await folders.write(this.name, { generation: this.generation, number }, manifest)) return this.nextManifest++;
      // A write of ours that seemed to fail has taken the name, or else a frozen server that has acknowledged nothing.
      if (number > 0) this.nextManifest++;
      else this.generation++;
    }
  }

  private switchTo(manifest: Manifest): void {
    const { openFiles } = this.context;
    const before = this.set;
    this.set = new FileSet(openFiles, manifest.files, this.rows, before);
    this.manifest = manifest;
    this.index.follow(manifest);
    const kept = new Set(pathsOf(manifest.files));
    for (const { entry } of before.files) {
      if (!manifest.files.some(({ path }) => path === entry.path)) openFiles.drop(entry.path, entry.isShared, kept);
    }
    before.release();
  }
}
