import { randomUUID } from "node:crypto";
import { type FileHandle, open, unlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { badRequest, messageOf } from "../../model/errors.ts";

const MEMORY_BYTES = 64 * 1024 * 1024;
const READ_BYTES = 1024 * 1024;
/** A frame's length is a signed 32-bit number. This leaves room for the header. */
const MAX_REPLY_BYTES = 2 ** 31 - 1024;

/**
 * Holds a reply until it is whole. Thrift puts a list's length before its elements, and has no way to say that a list
 * is cut short, so none can be sent sooner. What does not fit in memory waits in a temporary file.
 */
export class Spool {
  length = 0;
  private readonly chunks: Buffer[] = [];
  private file: FileHandle | undefined;

  async add(chunk: Buffer): Promise<void> {
    this.length += chunk.length;
    if (this.length > MAX_REPLY_BYTES) throw badRequest("a Thrift reply must be under 2 GiB; ask for fewer rows");
    if (this.length <= MEMORY_BYTES) return void this.chunks.push(chunk);
    try {
      this.file ??= await openTemporaryFile();
      await this.file.appendFile(chunk);
    } catch (error) {
      throw badRequest(`cannot keep a large reply in a temporary file (${messageOf(error)}); ask for fewer rows`);
    }
  }

  async *read(): AsyncGenerator<Buffer> {
    yield* this.chunks;
    if (this.file) yield* this.file.createReadStream({ start: 0, highWaterMark: READ_BYTES });
  }

  async close(): Promise<void> {
    await this.file?.close();
  }
}

async function openTemporaryFile(): Promise<FileHandle> {
  const path = join(tmpdir(), `minke-reply-${randomUUID()}`);
  const file = await open(path, "ax+", 0o600);
  // Without a name, the file goes when the process does, however that ends.
  await unlink(path);
  return file;
}
