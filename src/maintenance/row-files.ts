import type { Files } from "../files/files.ts";
import { ignore } from "../model/deferred.ts";
import { nextSlice } from "../model/slices.ts";
import { DamageError, damageOfRead, missingFile } from "../storage/damage.ts";
import { IndexCache } from "../storage/row-files/index-cache.ts";
import { OpenFiles } from "../storage/row-files/open-files.ts";
import { ReadTimer } from "../storage/row-files/read-timer.ts";
import type { WrittenFile } from "../storage/row-files/row-file-writer.ts";

// Reading, verifying and copying row files without a server.

const CACHE_BYTES = 32 * 1024 * 1024;
const COPY_BYTES = 4 * 1024 * 1024;

export const openFilesOn = (files: Files): OpenFiles =>
  new OpenFiles({ files, cache: new IndexCache(CACHE_BYTES), timer: new ReadTimer(), onDamage: ignore });

/** Checks every checksum of a file, and returns the first damage. */
export async function damageOf(openFiles: OpenFiles, entry: WrittenFile): Promise<DamageError | undefined> {
  const file = openFiles.retain(entry);
  try {
    for (const _ of file.verify()) await nextSlice();
    return undefined;
  } catch (error) {
    if (error instanceof DamageError) return error;
    throw error;
  } finally {
    openFiles.release(entry.path);
  }
}

/** Writes a file from chunks, in place of any that is there. A failure leaves none. */
export async function writeChunks(files: Files, path: string, chunks: Iterable<Buffer>): Promise<void> {
  await files.remove(path);
  const writer = await files.write(path);
  try {
    for (const chunk of chunks) await writer.write(chunk);
    await writer.finish();
  } catch (error) {
    await writer.abort();
    throw error;
  }
}

/** Each is valid until the next. The file stays open meanwhile, so a server may remove it. */
function* chunksOf(files: Files, path: string, sizeBytes: number): Generator<Buffer> {
  const reader = files.open(path);
  const buffer = Buffer.allocUnsafeSlow(Math.min(COPY_BYTES, sizeBytes));
  try {
    for (let at = 0; at < sizeBytes; at += COPY_BYTES) yield reader.readNow(buffer.subarray(0, sizeBytes - at), at);
  } catch (error) {
    throw damageOfRead(error, files.describe(path));
  } finally {
    reader.close();
  }
}

/** Copies a row file and verifies the copy. Throws a DamageError that names the original. */
export async function copyVerified(from: Files, entry: WrittenFile, to: OpenFiles, path = entry.path): Promise<void> {
  const { files } = to.context;
  if ((await from.sizeOf(entry.path)) === undefined) throw missingFile(from.describe(entry.path));
  await writeChunks(files, path, chunksOf(from, entry.path, entry.sizeBytes));
  const damage = await damageOf(to, { ...entry, path });
  if (damage === undefined) return;
  await files.remove(path);
  throw (await damageOf(openFilesOn(from), entry)) ?? damage;
}
