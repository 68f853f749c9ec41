import type { Files } from "../../files/files.ts";
import { Slice } from "../../model/slices.ts";
import { DamageError, damageOfRead, missingFile } from "../damage.ts";
import {
  CHECKPOINT_STREAM,
  decodeMark,
  HEADER_BYTES,
  type JournalRef,
  journalFolder,
  markPath,
  readBody,
  readHeader,
  recordsIn,
  SEGMENT_SUFFIX,
  segmentPath,
  TRAILER_BYTES,
} from "./frames.ts";
import { type Flaw, SegmentScan, type Stretch } from "./segment-scan.ts";

/** Stretches with no more than this between them are read with one call, of at most the second size. */
const MAX_SKIPPED_BYTES = 64 * 1024;
const MAX_READ_BYTES = 4 * 1024 * 1024;

/** A journal as someone other than its writer finds it: checked, and with its torn tail left out. */
export class JournalContents {
  private constructor(
    private readonly files: Files,
    private readonly id: string,
    private readonly scan: SegmentScan,
    /** It was synced at least this far. */
    private readonly safeEnd: number,
  ) {}

  /**
   * Reads the whole journal, a segment at a time, and keeps only where the frames are. Checkpoints past the position
   * `asOf` are passed over, for a reader whose manifests are older than they.
   */
  static async read(files: Files, id: string, asOf = Number.POSITIVE_INFINITY): Promise<JournalContents> {
    // First, because a writer that is still running moves it on.
    const mark = decodeMark(await files.read(markPath(id)));
    const scan = new SegmentScan(asOf);
    const nameOf = (start: number): string => files.describe(segmentPath(id, start));
    let [last, end] = [-1, 0];
    const noteGap = (to: number, isWithinLast: boolean): void => {
      const isCut = last >= 0 && (isWithinLast || scan.wholeEnd < end);
      const error = isCut
        ? new DamageError(nameOf(last), `it breaks off after byte ${end - last}`)
        : new DamageError(nameOf(end), last < 0 ? "it is missing" : `it is missing, or ${nameOf(last)} is cut short`);
      scan.flaws.push({ from: end, to, error, isCovered: false, tornFrom: scan.wholeEnd });
    };

    for (let starts = await segmentStarts(files, id); starts.length > 0; ) {
      for (const start of starts) {
        const bytes = await files.read(segmentPath(id, start));
        // One that could not be started is empty, or else the one before it has gone on past its start.
        if (!bytes?.length || start < end) continue;
        if (start > end) noteGap(start, false);
        await scan.add(nameOf(start), start, bytes);
        [last, end] = [start, start + bytes.length];
      }
      // A running writer may have removed segments meanwhile, and said so in a later one.
      const seen = starts.at(-1) as number;
      starts = (await segmentStarts(files, id)).filter((start) => start > seen);
    }
    if (last < 0) throw missingFile(mark ? nameOf(mark.segment) : files.describe(journalFolder(id)));

    // The mark is made before any segment, so without one only the last segment is allowed a torn tail.
    const safeEnd = Math.max(mark?.position ?? last, scan.checkpoint.synced);
    if (end < safeEnd) noteGap(safeEnd, mark?.segment === last);
    return new JournalContents(files, id, scan, safeEnd);
  }

  /** Where the frames end that count for the streams which are still being written. */
  get end(): number {
    return this.boundsOf({ id: this.id, stream: CHECKPOINT_STREAM, from: 0 })[1];
  }

  /** The damage that bears on a stream, or may. */
  flawsOf(ref: JournalRef): Flaw[] {
    const [from, to] = this.boundsOf(ref);
    return this.scan.flaws.filter(
      (flaw) => flaw.to > from && flaw.from < to && (flaw.stream ?? ref.stream) === ref.stream,
    );
  }

  /** A stream's records in the order of their writing, a frame at a time. Look at `flawsOf` first. */
  async *recordsOf(ref: JournalRef): AsyncGenerator<readonly Buffer[]> {
    const [from, to] = this.boundsOf(ref);
    const stretches = (this.scan.stretches.get(ref.stream) ?? []).filter((each) => each.to > from && each.from < to);
    const slice = new Slice();
    for (let first = 0; first < stretches.length; ) {
      const near = nearby(stretches, first);
      first += near.length;
      const { segment } = near[0] as Stretch;
      const start = Math.max(from, (near[0] as Stretch).from);
      const bytes = await this.read(segment, start, Math.min(to, (near.at(-1) as Stretch).to));
      for (const stretch of near) {
        const wanted = { segment, from: Math.max(from, stretch.from), to: Math.min(to, stretch.to) };
        for (const records of stretch.records ? [stretch.records] : this.framesIn(bytes, start, wanted)) {
          yield records;
          if (slice.isOver) await slice.next();
        }
      }
    }
  }

  /** A stream ends at the first tear in what the last checkpoint says is needed of it. */
  private boundsOf({ stream, from }: JournalRef): [from: number, to: number] {
    const { scan, safeEnd } = this;
    const { neededFrom, kept } = scan.checkpoint;
    const [, start, end] = kept.find(([each]) => each === stream) ?? [stream, neededFrom, Number.POSITIVE_INFINITY];
    const tear = scan.flaws.find((flaw) => flaw.tornFrom !== undefined && flaw.from >= safeEnd && flaw.to > start);
    return [Math.max(from, start), Math.min(end, Math.max(tear?.tornFrom ?? scan.wholeEnd, safeEnd))];
  }

  private async read(segment: number, from: number, to: number): Promise<Buffer> {
    const path = segmentPath(this.id, segment);
    const reader = this.files.open(path);
    try {
      return await reader.read(Buffer.allocUnsafeSlow(to - from), from - segment);
    } catch (error) {
      throw damageOfRead(error, this.files.describe(path));
    } finally {
      reader.close();
    }
  }

  /** `bytes` lie at the position `start`. */
  private *framesIn(bytes: Buffer, start: number, { segment, from, to }: Stretch): Generator<Buffer[]> {
    for (let position = from; position < to; ) {
      const at = position - start;
      const length = HEADER_BYTES + (readHeader(bytes, at, position)?.payloadLength ?? 0) + TRAILER_BYTES;
      const body = readBody(bytes.subarray(at, at + length));
      if (body === undefined) {
        const name = this.files.describe(segmentPath(this.id, segment));
        throw new DamageError(name, `the frame at byte ${position - segment} fails its checksum`);
      }
      yield recordsIn(body.payload);
      position += length;
    }
  }
}

async function segmentStarts(files: Files, id: string): Promise<number[]> {
  const names = await files.list(journalFolder(id));
  return names.filter((name) => name.endsWith(SEGMENT_SUFFIX)).map((name) => Number.parseInt(name, 10));
}

function nearby(stretches: readonly Stretch[], first: number): Stretch[] {
  const { segment, from } = stretches[first] as Stretch;
  let end = first + 1;
  for (; end < stretches.length; end++) {
    const next = stretches[end] as Stretch;
    const gap = next.from - (stretches[end - 1] as Stretch).to;
    if (next.segment !== segment || gap > MAX_SKIPPED_BYTES || next.to - from > MAX_READ_BYTES) break;
  }
  return stretches.slice(first, end);
}
