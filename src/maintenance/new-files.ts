import type { Files } from "../files/files.ts";
import type { TableLayout } from "../model/region-control.ts";
import { rowRange } from "../storage/keys.ts";
import type { FileEntry, Manifest } from "../storage/manifests/manifest.ts";
import { newRowFilePath } from "../storage/manifests/region-folders.ts";
import { type Key, keyOf, stampOf } from "../storage/record.ts";
import { RowFileWriter, type WrittenFile } from "../storage/row-files/row-file-writer.ts";

/** Past this, the records that have gathered become a file. */
const MAX_GATHERED_BYTES = 32 * 1024 * 1024;
const KEY_OVERHEAD_BYTES = 200;

/** Writes row files for a manifest that no server holds, and puts records on top of those that it has. */
export class NewFiles {
  private readonly gathered = new Map<Key, Buffer>();
  private gatheredBytes = 0;
  private count = 0;

  constructor(
    private readonly files: Files,
    private readonly name: string,
    private readonly generation: number,
    public manifest: Manifest,
  ) {}

  get layout(): TableLayout {
    return this.manifest.layout;
  }

  /** A file in the store's folder, which the manifest does not name yet. */
  write(fill: (writer: RowFileWriter) => Promise<void>): Promise<WrittenFile | undefined> {
    const path = newRowFilePath(this.name, { generation: this.generation, number: this.count++ });
    return RowFileWriter.write(this.files, path, this.layout, fill);
  }

  /** In any order; of two with one key the later counts. The manifest has it after `flush` at the latest. */
  async put(record: Buffer): Promise<void> {
    const key = keyOf(record);
    const before = this.gathered.get(key);
    this.gatheredBytes += record.length + (before ? -before.length : KEY_OVERHEAD_BYTES + key.length);
    this.gathered.set(key, Buffer.from(record));
    if (this.gatheredBytes > MAX_GATHERED_BYTES) await this.flush();
  }

  /** Whether a record with this key has been put since the last flush. */
  holds(key: Key): boolean {
    return this.gathered.has(key);
  }

  async flush(): Promise<void> {
    let { stamp } = this.manifest;
    const written = await this.write(async (writer) => {
      for (const key of [...this.gathered.keys()].sort()) {
        const record = this.gathered.get(key) as Buffer;
        stamp = Math.max(stamp, stampOf(record));
        await writer.add(record);
      }
    });
    this.gathered.clear();
    this.gatheredBytes = 0;
    if (written === undefined) return;
    const { files, nextRank: rank, region } = this.manifest;
    const entry: FileEntry = {
      ...written,
      rank,
      rows: rowRange(region),
      ownBytes: written.sizeBytes,
      supersededBytes: 0,
      isShared: false,
    };
    this.manifest = { ...this.manifest, files: [entry, ...files], nextRank: rank + 1, stamp };
  }
}
