import type { Files } from "../../files/files.ts";
import type { TableLayout } from "../../model/region-control.ts";
import { walkOldEntry } from "../../storage/format-1/salvage.ts";
import type { FileEntry } from "../../storage/manifests/manifest.ts";
import { homeOf, rowFilePath, type StoredManifest } from "../../storage/manifests/region-folders.ts";
import { RowFileWriter, type WrittenFile } from "../../storage/row-files/row-file-writer.ts";
import { openFilesOn } from "../row-files.ts";
import type { Moment } from "./moment.ts";

/** Copies entries of format 1 as row files, so that a backup holds no other kind. */
export class OldCopies {
  count = 0;
  bytes = 0;
  /** By their paths in the backup. */
  private readonly written: Map<string, WrittenFile>;

  /** `earlier` are the files of the last backup. */
  constructor(
    private readonly source: Files,
    private readonly target: Files,
    earlier: readonly WrittenFile[],
  ) {
    this.written = new Map(earlier.map((file) => [file.path, file]));
  }

  /** The moment with row files that are already in the backup, in place of those entries. */
  async replaceIn(moment: Moment): Promise<Moment> {
    const stored = new Map<string, StoredManifest>();
    for (const [name, each] of moment.stored) {
      const files: FileEntry[] = [];
      for (const entry of each.manifest.files) {
        const copy = entry.format1 ? await this.copyOf(entry, each.manifest.layout) : entry;
        if (copy === undefined) continue;
        const { rank, rows, supersededBytes, isShared } = entry;
        const ownBytes = Math.round((copy.sizeBytes * entry.ownBytes) / Math.max(1, entry.sizeBytes));
        files.push({ ...copy, rank, rows, supersededBytes, isShared, ownBytes });
      }
      stored.set(name, { ...each, manifest: { ...each.manifest, files } });
    }
    return { ...moment, stored };
  }

  /** Undefined if it has no records. */
  private async copyOf(entry: FileEntry, layout: TableLayout): Promise<WrittenFile | undefined> {
    const { source, target } = this;
    // The entry's name stands for its contents, so the next backup finds the copy again.
    const path = rowFilePath(homeOf(entry.path), { generation: 0, number: 0 }, entry.path.split("/").at(-1) as string);
    const known = this.written.get(path);
    if (known && (await target.sizeOf(path)) === known.sizeBytes) return known;
    await target.remove(path);
    const file = await RowFileWriter.write(target, path, layout, async (writer) => {
      for (const find of walkOldEntry(openFilesOn(source).context, entry)) {
        if ("gap" in find) throw find.gap.damage;
        const wait = writer.add(find.record);
        if (wait) await wait;
      }
    });
    if (file === undefined) return undefined;
    this.written.set(path, file);
    this.count++;
    this.bytes += file.sizeBytes;
    return file;
  }
}
