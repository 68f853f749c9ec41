import type { FileReader, Files } from "../../files/files.ts";
import { hasCode } from "../../model/errors.ts";

const PAGE_BYTES = 4096;
const CHUNK_BYTES = 4 * 1024 * 1024;

/** Reads what there is of a file. One that is missing is empty, and a page that the disk cannot read is zeros. */
export class DamagedFile {
  private constructor(
    private readonly reader: FileReader,
    readonly sizeBytes: number,
  ) {}

  static async open(files: Files, path: string): Promise<DamagedFile> {
    return new DamagedFile(files.open(path), (await files.sizeOf(path)) ?? 0);
  }

  /** Fewer bytes at the file's end. */
  read(start: number, end: number): Buffer {
    const length = Math.min(end, this.sizeBytes) - start;
    if (length <= 0) return Buffer.alloc(0);
    try {
      return this.reader.readNow(Buffer.allocUnsafe(length), start);
    } catch (error) {
      if (!hasCode(error, "EIO")) throw error;
      if (length <= PAGE_BYTES) return Buffer.alloc(length);
      const middle = start + (length >>> 1);
      return Buffer.concat([this.read(start, middle), this.read(middle, end)]);
    }
  }

  *chunks(): Generator<Buffer> {
    for (let at = 0; at < this.sizeBytes; at += CHUNK_BYTES) yield this.read(at, at + CHUNK_BYTES);
  }

  close(): void {
    this.reader.close();
  }
}
