import { Slice } from "../../model/slices.ts";
import { DamageError } from "../damage.ts";
import { packr } from "../documents.ts";
import { damageRecord, keyOf, RecordKind } from "../record.ts";
import {
  CHECKPOINT_STREAM,
  type Checkpoint,
  HEADER_BYTES,
  keysHashOf,
  readBody,
  readHeader,
  recordsIn,
  TRAILER_BYTES,
} from "./frames.ts";

/** Sound frames of one stream that lie side by side; or the records that could be made of an unsound one. */
export interface Stretch {
  readonly segment: number;
  readonly from: number;
  to: number;
  readonly records?: readonly Buffer[];
}

/** Positions that hold no sound frame. */
export interface Flaw {
  readonly from: number;
  readonly to: number;
  readonly error: DamageError;
  /** If it is known whose records were there. */
  readonly stream?: number | undefined;
  /** A Stretch stands in for it: with the records as they were, or at least with their keys. */
  readonly isCovered: boolean;
  /** Set if a lost machine could have left it, unless it had been synced: where the last whole append ends. */
  readonly tornFrom: number | undefined;
}

const SECTOR_BYTES = 512;

/** Goes through a journal's segments in order, and notes where each stream's frames are. */
export class SegmentScan {
  readonly stretches = new Map<number, Stretch[]>();
  readonly flaws: Flaw[] = [];
  checkpoint: Checkpoint = { neededFrom: 0, kept: [], synced: 0 };
  /** Where the last whole append ends. */
  wholeEnd = 0;

  /** Only the checkpoints up to the position `asOf` count. */
  constructor(private readonly asOf: number) {}

  /** `name` is the file's, for errors. */
  async add(name: string, segment: number, bytes: Buffer): Promise<void> {
    const slice = new Slice();
    this.wholeEnd = segment;
    for (let at = 0; at < bytes.length; ) {
      if (slice.isOver) await slice.next();
      const header = readHeader(bytes, at, segment + at);
      const end = header ? at + HEADER_BYTES + header.payloadLength + TRAILER_BYTES : nextHeader(bytes, at, segment);
      const frame = bytes.subarray(at, end);
      const body = end <= bytes.length ? readBody(frame) : undefined;
      const place = { segment, from: segment + at, to: segment + end };
      if (body?.stream === CHECKPOINT_STREAM && place.to <= this.asOf) this.checkpoint = packr.unpack(body.payload);
      if (header && body) {
        this.addFrame(body.stream, place);
      } else {
        const isCut = end > bytes.length || at + HEADER_BYTES > bytes.length;
        const detail = isCut ? `it breaks off after byte ${at}` : `the frame at byte ${at} fails its checksum`;
        const error = new DamageError(name, detail);
        const stream = isCut ? undefined : (body ?? header)?.stream;
        const records = body ? recordsIn(Buffer.from(body.payload)) : lostRecords(frame, header?.keysHash, error);
        const isCovered = stream !== undefined && records !== undefined;
        if (isCovered) this.stretchesOf(stream).push({ ...place, records });
        const mayBeTorn = isCut || hasUnwrittenSector(bytes, at, body ? at + HEADER_BYTES : end);
        this.flaws.push({ ...place, error, stream, isCovered, tornFrom: mayBeTorn ? this.wholeEnd : undefined });
      }
      if (end <= bytes.length && (body ?? header)?.endsAppend) this.wholeEnd = segment + end;
      at = end;
    }
  }

  private addFrame(stream: number, place: Stretch): void {
    const stretches = this.stretchesOf(stream);
    const last = stretches.at(-1);
    if (last?.to === place.from && last.segment === place.segment && !last.records) last.to = place.to;
    else stretches.push(place);
  }

  private stretchesOf(stream: number): Stretch[] {
    const stretches = this.stretches.get(stream) ?? [];
    this.stretches.set(stream, stretches);
    return stretches;
  }
}

function nextHeader(bytes: Buffer, after: number, segment: number): number {
  for (let at = after + 1; at + HEADER_BYTES <= bytes.length; at++) {
    // The length comes first, and rules most places out without a checksum.
    const length = bytes.readUInt32LE(at);
    if (length > 0 && length < bytes.length && readHeader(bytes, at, segment + at)) return at;
  }
  return bytes.length;
}

/** Undefined if the damage has reached the keys. */
function lostRecords(frame: Buffer, keysHash: number | undefined, error: DamageError): Buffer[] | undefined {
  const records = recordsIn(frame.subarray(HEADER_BYTES, -TRAILER_BYTES));
  if (records.length === 0 || keysHashOf(records) !== keysHash) return undefined;
  return records.map((record) => damageRecord(RecordKind.Lost, keyOf(record), error));
}

/** A sector that never reached the disk reads as zeros, from its start or from where an earlier append ended. */
function hasUnwrittenSector(bytes: Buffer, from: number, to: number): boolean {
  for (let at = from; at < to; at = at - (at % SECTOR_BYTES) + SECTOR_BYTES) {
    if (bytes.subarray(at, at - (at % SECTOR_BYTES) + SECTOR_BYTES).every((byte) => byte === 0)) return true;
  }
  return false;
}
