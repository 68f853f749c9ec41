import { readFileSync } from "node:fs";
import { crc32 } from "@node-rs/crc32";
import type { Files } from "../../files/files.ts";
import { partitionPoint } from "../../model/search.ts";
import { DamageError, damageOfRead } from "../damage.ts";
import { type Key, type KeySpan, keyOf } from "../record.ts";
import type { StoredFile } from "./entry.ts";
import type { Layer, LayerRun } from "./layer.ts";
import { CHECKSUM_BYTES, isIntact, isUnwritten, withStamp, zerosFrom } from "./records.ts";

// A journal file of format 1 is a run of frames, each of which counts whole or not at all. Only the last file may end
// in a frame that was cut off.
//
//   frame := restLength:u32 crc32(restLength):u32 (recordLength:u32 record)*

const HEADER_BYTES = 8;
const LENGTH_BYTES = 4;

type Report = (damage: DamageError) => void;
const raise: Report = (damage) => {
  throw damage;
};

/** A store's journal, which is read into memory when it is first needed. It is no larger than a memstore was. */
export class JournalLayer implements Layer {
  private loaded: Map<Key, Buffer> | DamageError | undefined;
  private sorted: Key[] | undefined;

  constructor(
    private readonly files: Files,
    private readonly journals: readonly StoredFile[],
    private readonly stamp: number,
  ) {}

  find(key: Key): Buffer | undefined {
    const old = this.records.get(key);
    return old && withStamp(old, this.stamp);
  }

  async warm(): Promise<void> {}

  overlaps(span: KeySpan): boolean {
    return this.indexOf(span.from) < this.indexOf(span.to);
  }

  run(span: KeySpan, direction: 1 | -1): LayerRun {
    const { keys, records } = this;
    const [from, to] = [this.indexOf(span.from), this.indexOf(span.to)];
    let at = direction > 0 ? from : to - 1;
    const current = (): Buffer | undefined =>
      at >= from && at < to ? withStamp(records.get(keys[at] as Key) as Buffer, this.stamp) : undefined;
    const run = {
      head: current(),
      isReady: (): boolean => true,
      fill: async (): Promise<void> => {},
      advance(): void {
        at += direction;
        run.head = current();
      },
    };
    return run;
  }

  sizeOf(span: KeySpan): number {
    return Math.round((this.indexOf(span.to) - this.indexOf(span.from)) * this.bytesPerKey);
  }

  keyAt(span: KeySpan, offset: number): Key {
    const at = this.indexOf(span.from) + Math.floor(offset / this.bytesPerKey);
    return this.keys[Math.min(at, this.indexOf(span.to) - 1)] as Key;
  }

  *verify(): Iterable<void> {
    for (const journal of this.journals) {
      this.read(journal, () => {});
      yield;
    }
  }

  /** The records of the sound frames, in key order. */
  salvage(onDamage: (path: string, damage: DamageError) => void): Buffer[] {
    const records = new Map<Key, Buffer>();
    for (const journal of this.journals) {
      const report = (damage: DamageError): void => onDamage(journal.path, damage);
      this.read(journal, (record) => records.set(keyOf(record), record), report);
    }
    return [...records.keys()].sort().map((key) => withStamp(records.get(key) as Buffer, this.stamp));
  }

  close(): void {
    this.loaded = undefined;
    this.sorted = undefined;
  }

  /** After damage no key can be answered, since any may have been in the lost frame. */
  private get records(): Map<Key, Buffer> {
    if (this.loaded === undefined) {
      const records = new Map<Key, Buffer>();
      try {
        for (const journal of this.journals) this.read(journal, (record) => records.set(keyOf(record), record));
        this.loaded = records;
      } catch (error) {
        if (!(error instanceof DamageError)) throw error;
        this.loaded = error;
      }
    }
    if (this.loaded instanceof DamageError) throw this.loaded;
    return this.loaded;
  }

  private get keys(): Key[] {
    this.sorted ??= [...this.records.keys()].sort();
    return this.sorted;
  }

  private get bytesPerKey(): number {
    return this.journals.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0) / Math.max(1, this.keys.length);
  }

  private indexOf(key: Key): number {
    return partitionPoint(this.keys, (each) => each < key);
  }

  private read(journal: StoredFile, take: (record: Buffer) => void, report: Report = raise): void {
    const name = this.files.describe(journal.path);
    let file: Buffer;
    try {
      // All of it: one that was missing or cut when it was listed may have been put back.
      file = readFileSync(name);
    } catch (cause) {
      const error = damageOfRead(cause, name);
      if (!(error instanceof DamageError)) throw error;
      report(error);
      return;
    }
    if (file.length < journal.sizeBytes) report(new DamageError(name, `it is shorter than ${journal.sizeBytes} bytes`));
    const end = readFrames(name, file, take, report);
    if (end < file.length && journal !== this.journals.at(-1))
      report(new DamageError(name, `it breaks off at byte ${end}`));
  }
}

/** Returns where the whole frames end. */
function readFrames(name: string, file: Buffer, take: (record: Buffer) => void, report: Report): number {
  let end = 0;
  while (end + HEADER_BYTES <= file.length) {
    const start = end + HEADER_BYTES;
    const isLengthSound = crc32(file.subarray(end, end + LENGTH_BYTES)) === file.readUInt32BE(end + LENGTH_BYTES);
    const frameEnd = isLengthSound ? start + file.readUInt32BE(end) : start;
    if (frameEnd > file.length) break;
    const records = isLengthSound ? recordsIn(file.subarray(start, frameEnd)) : undefined;
    if (records === undefined) {
      if (isUnwritten(file, frameEnd) || zerosFrom(file) <= frameEnd - CHECKSUM_BYTES) break;
      report(new DamageError(name, `the frame at byte ${end} fails its checksum`));
      if (!isLengthSound) break;
    }
    for (const record of records ?? []) take(record);
    end = frameEnd;
  }
  return end;
}

function recordsIn(payload: Buffer): Buffer[] | undefined {
  const records: Buffer[] = [];
  for (let at = 0; at < payload.length; ) {
    const start = at + LENGTH_BYTES;
    if (start > payload.length) return undefined;
    at = start + payload.readUInt32BE(at);
    const record = payload.subarray(start, at);
    if (at > payload.length || !isIntact(record)) return undefined;
    records.push(record);
  }
  return records;
}
