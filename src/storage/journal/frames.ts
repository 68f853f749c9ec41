import { crc32 } from "@node-rs/crc32";
import { packr, sortableName } from "../documents.ts";
import { hashOfBytes, mix } from "../key-hash.ts";
import { KEY_START, keyEndAt, STAMP_BYTES } from "../record.ts";

// A server has one journal, in which each of its regions has a numbered _stream_. A _position_ counts the journal's
// bytes from its start. They lie in segments, each named by its first position.
//
//   frame   := header payload trailer
//   header  := payloadLength:u32 stream:u32 keysHash:u32 endsAppend:u8 crc32(position, all before):u32
//   payload := (recordLength:u32 record)*
//   trailer := stream:u32 endsAppend:u8 crc32(payload, all before):u32
//
// Integers are little-endian. The frames of one append count together or not at all. The trailer stands in for a damaged
// header, and the hash of the keys tells which records a damaged payload held.

export const HEADER_BYTES = 17;
export const TRAILER_BYTES = 9;
const LENGTH_BYTES = 4;
/** Unless it has one record. A damaged frame costs all of its records. */
const MAX_PAYLOAD_BYTES = 16 * 1024;

/** What a manifest says of the writes that its files lack. */
export interface JournalRef {
  readonly id: string;
  readonly stream: number;
  readonly from: number;
}

/** Its frames have a Checkpoint in MessagePack as their payload. Each segment starts with one. */
export const CHECKPOINT_STREAM = 0;

export interface Checkpoint {
  /** The frames before this position are in row files, and their segments may be gone. */
  readonly neededFrom: number;
  /** But for these, of regions that closed without a flush. */
  readonly kept: readonly (readonly [stream: number, from: number, to: number])[];
  readonly synced: number;
}

export const JOURNALS = "journals";
export const SEGMENT_SUFFIX = ".journal";
export const journalFolder = (id: string): string => `${JOURNALS}/${id}`;
export const segmentPath = (id: string, start: number): string =>
  `${journalFolder(id)}/${sortableName(start, 16)}${SEGMENT_SUFFIX}`;

/** Tells how far the journal has been synced, without which a file that was cut would pass for a torn one. */
export const markPath = (id: string): string => `${journalFolder(id)}/synced`;

export interface SyncMark {
  readonly segment: number;
  readonly position: number;
}

//   mark := segment:f64 position:f64 crc32(all before):u32
export function encodeMark({ segment, position }: SyncMark): Buffer {
  const mark = Buffer.allocUnsafe(20);
  const end = mark.writeDoubleLE(position, mark.writeDoubleLE(segment));
  mark.writeUInt32LE(crc32(mark.subarray(0, end)), end);
  return mark;
}

export function decodeMark(mark: Buffer | undefined): SyncMark | undefined {
  if (mark?.length !== 20 || crc32(mark.subarray(0, 16)) !== mark.readUInt32LE(16)) return undefined;
  return { segment: mark.readDoubleLE(0), position: mark.readDoubleLE(8) };
}

export interface FrameHeader {
  readonly payloadLength: number;
  readonly stream: number;
  readonly keysHash: number;
  readonly endsAppend: boolean;
}

/** With the position in it, a frame that a user has stored as a value cannot pass for one of the journal's own. */
const headerChecksum = (bytes: Buffer, at: number, position: number): number =>
  crc32(bytes.subarray(at, at + HEADER_BYTES - 4), position >>> 0);

/** Undefined if there is no sound header at `at`, which is `position` in the journal. */
export function readHeader(bytes: Buffer, at: number, position: number): FrameHeader | undefined {
  if (at + HEADER_BYTES > bytes.length || (bytes[at + 12] as number) > 1) return undefined;
  if (headerChecksum(bytes, at, position) !== bytes.readUInt32LE(at + HEADER_BYTES - 4)) return undefined;
  return {
    payloadLength: bytes.readUInt32LE(at),
    stream: bytes.readUInt32LE(at + 4),
    keysHash: bytes.readInt32LE(at + 8),
    endsAppend: bytes[at + 12] === 1,
  };
}

/** Takes a whole frame, and trusts nothing of its header. Undefined if its payload or trailer is unsound. */
export function readBody(frame: Buffer): { payload: Buffer; stream: number; endsAppend: boolean } | undefined {
  const trailerAt = frame.length - TRAILER_BYTES;
  if (trailerAt <= HEADER_BYTES) return undefined;
  if (crc32(frame.subarray(HEADER_BYTES, -4)) !== frame.readUInt32LE(frame.length - 4)) return undefined;
  const payload = frame.subarray(HEADER_BYTES, trailerAt);
  return { payload, stream: frame.readUInt32LE(trailerAt), endsAppend: frame[trailerAt + 4] === 1 };
}

/** As many records as can be told apart, which in a sound payload is all. */
export function recordsIn(payload: Buffer): Buffer[] {
  const records: Buffer[] = [];
  for (let at = 0; at + LENGTH_BYTES + KEY_START <= payload.length; ) {
    const start = at + LENGTH_BYTES;
    at = start + payload.readUInt32LE(at);
    if (at > payload.length || keyEndAt(payload, start) + STAMP_BYTES > at) break;
    records.push(payload.subarray(start, at));
  }
  return records;
}

const withKeyOf = (hash: number, record: Buffer): number =>
  mix(hash) ^ hashOfBytes(record, KEY_START, keyEndAt(record, 0));

export const keysHashOf = (records: readonly Buffer[]): number => records.reduce(withKeyOf, 0);

/** Appends up to this size are built in one buffer, again and again. */
const scratch = Buffer.allocUnsafeSlow(1024 * 1024);

/** Builds the frames of one append. Only one may be in use at a time. */
export class AppendBuilder {
  private bytes = scratch;
  private length = 0;
  private frame: { start: number; stream: number; keysHash: number } | undefined;

  /** `position` is where the append will start. */
  constructor(private readonly position: number) {}

  addRecords(stream: number, records: Iterable<Buffer>): void {
    for (const record of records) {
      const bytes = LENGTH_BYTES + record.length;
      let { frame } = this;
      this.reserve(bytes);
      if (frame?.stream !== stream || this.length + bytes - frame.start > MAX_PAYLOAD_BYTES) frame = this.start(stream);
      frame.keysHash = withKeyOf(frame.keysHash, record);
      this.bytes.set(record, this.bytes.writeUInt32LE(record.length, this.length));
      this.length += bytes;
    }
  }

  addCheckpoint(checkpoint: Checkpoint): void {
    const payload = packr.pack(checkpoint);
    this.reserve(payload.length);
    this.start(CHECKPOINT_STREAM);
    this.length += payload.copy(this.bytes, this.length);
  }

  /** Valid until the next builder is made. */
  finish(): Buffer {
    this.end(true);
    return this.bytes.subarray(0, this.length);
  }

  private reserve(payloadBytes: number): void {
    const needed = this.length + payloadBytes + HEADER_BYTES + 2 * TRAILER_BYTES;
    if (needed <= this.bytes.length) return;
    const larger = Buffer.allocUnsafeSlow(2 * needed);
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
  }

  private start(stream: number): { start: number; stream: number; keysHash: number } {
    this.end(false);
    this.frame = { start: this.length, stream, keysHash: 0 };
    this.length += HEADER_BYTES;
    return this.frame;
  }

  private end(endsAppend: boolean): void {
    if (this.frame === undefined) return;
    const { bytes } = this;
    const { start, stream, keysHash } = this.frame;
    let at = bytes.writeUInt32LE(this.length - start - HEADER_BYTES, start);
    at = bytes.writeUInt8(Number(endsAppend), bytes.writeInt32LE(keysHash, bytes.writeUInt32LE(stream, at)));
    bytes.writeUInt32LE(headerChecksum(bytes, start, this.position + start), at);
    at = bytes.writeUInt8(Number(endsAppend), bytes.writeUInt32LE(stream, this.length));
    this.length = bytes.writeUInt32LE(crc32(bytes.subarray(start + HEADER_BYTES, at)), at);
  }
}
