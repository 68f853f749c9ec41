import { randomUUID } from "node:crypto";
import { appendFileSync, closeSync, openSync, readSync, unlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { messageOf, SetupError } from "../../model/errors.ts";

const BUCKETS = 256;
/** Holds the longest key. All buckets together take 16 MiB. */
const BUCKET_BYTES = 64 * 1024;
/** Up to this many repeats come in the order of their lines. */
const SORTED_REPEATS = 100_000;

// entry := line:u48 keyLength:u16 key
const LINE_BYTES = 6;
const KEY_AT = LINE_BYTES + 2;

interface Repeat {
  readonly key: Buffer;
  readonly line: number;
  readonly earlierLine: number;
}

interface Bucket {
  readonly buffer: Buffer;
  used: number;
  readonly spilled: { position: number; length: number }[];
}

/**
 * Finds the keys that come more than once, without holding them all: they are dealt by hash into buckets, which spill
 * to a temporary file, and in the end each bucket is searched by itself.
 */
export class RepeatedKeys {
  private readonly buckets: Bucket[] = [];
  private file: number | undefined;
  private fileBytes = 0;

  add(key: Buffer, line: number): void {
    const index = bucketOf(key);
    this.buckets[index] ??= { buffer: Buffer.allocUnsafe(BUCKET_BYTES), used: 0, spilled: [] };
    const bucket = this.buckets[index];
    const { buffer } = bucket;
    if (bucket.used + KEY_AT + key.length > BUCKET_BYTES) this.spill(bucket);
    const keyAt = buffer.writeUInt16BE(key.length, buffer.writeUIntBE(line, bucket.used, LINE_BYTES));
    bucket.used = keyAt + key.copy(buffer, keyAt);
  }

  *find(): Generator<Repeat> {
    const repeats: Repeat[] = [];
    const inOrder = (): Repeat[] => repeats.splice(0).sort((a, b) => a.line - b.line);
    for (const bucket of Object.values(this.buckets)) {
      const entries = this.load(bucket);
      const lines = new Map<string, number>();
      for (let at = 0; at < entries.length; ) {
        const line = entries.readUIntBE(at, LINE_BYTES);
        const end = at + KEY_AT + entries.readUInt16BE(at + LINE_BYTES);
        const key = entries.toString("latin1", at + KEY_AT, end);
        const earlierLine = lines.get(key);
        lines.set(key, line);
        if (earlierLine !== undefined) repeats.push({ key: Buffer.from(key, "latin1"), line, earlierLine });
        if (repeats.length >= SORTED_REPEATS) yield* inOrder();
        at = end;
      }
    }
    yield* inOrder();
  }

  dispose(): void {
    if (this.file !== undefined) closeSync(this.file);
  }

  private spill(bucket: Bucket): void {
    try {
      this.file ??= openTemporaryFile();
      appendFileSync(this.file, bucket.buffer.subarray(0, bucket.used));
    } catch (cause) {
      const message = `Cannot keep the keys in a temporary file (${messageOf(cause)}); TMPDIR picks another folder.`;
      throw new SetupError(message, { cause });
    }
    bucket.spilled.push({ position: this.fileBytes, length: bucket.used });
    this.fileBytes += bucket.used;
    bucket.used = 0;
  }

  private load({ buffer, used, spilled }: Bucket): Buffer {
    const blocks = spilled.map(({ position, length }) => {
      const block = Buffer.alloc(length);
      readSync(this.file as number, block, 0, length, position);
      return block;
    });
    return Buffer.concat([...blocks, buffer.subarray(0, used)]);
  }
}

function openTemporaryFile(): number {
  const path = join(tmpdir(), `minke-import-${randomUUID()}`);
  const file = openSync(path, "ax+", 0o600);
  // Without a name, the file goes when the process does, however that ends.
  unlinkSync(path);
  return file;
}

/** FNV-1a, folded. */
function bucketOf(key: Buffer): number {
  let hash = 0x811c9dc5;
  for (const byte of key) hash = Math.imul(hash ^ byte, 0x01000193);
  return ((hash >>> 16) ^ (hash >>> 0)) & (BUCKETS - 1);
}
