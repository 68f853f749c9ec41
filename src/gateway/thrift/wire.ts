import { EMPTY } from "../../model/bytes.ts";
import type { KeyValue } from "../../model/key-value.ts";
import type { Output } from "../output.ts";
import type { Kind, Scalar } from "./declarations.ts";

/** Bytes that are not Thrift, or that pass a limit. The stream cannot be read beyond them. */
export class ProtocolError extends Error {}

/** Thrown by a read that has outrun the socket. It is tried again when more has arrived. */
export const STARVED: unique symbol = Symbol("starved");

export const FRAME_LENGTH_BYTES = 4;
export const END_OF_STRUCT = 0;

/** A socket's bytes so far. It holds only what has arrived, whatever length a value claims. */
export class Input {
  buffer: Buffer = EMPTY;
  private position = 0;
  private marked = 0;
  /** Chunks that are not in `buffer` yet, and how many more bytes the read that starved is waiting for. */
  private arrived: Buffer[] = [];
  private missing = 1;
  /** Where the present message must end, as a position. */
  private end = 0;
  private refusal = "";
  /** Gets what is read from the position `from` on. */
  private recording: { readonly parts: Buffer[]; from: number } | undefined;

  /** Adds a chunk, and says whether the read that starved can now go on. */
  feed(chunk: Buffer): boolean {
    this.arrived.push(chunk);
    this.missing -= chunk.length;
    if (this.missing > 0) return false;
    if (this.recording) {
      this.recording.parts.push(this.buffer.subarray(this.recording.from, this.position));
      this.recording.from = 0;
    }
    const rest = this.buffer.subarray(this.position);
    this.buffer = rest.length === 0 && this.arrived.length === 1 ? chunk : Buffer.concat([rest, ...this.arrived]);
    this.end -= this.position;
    this.position = 0;
    this.arrived = [];
    return true;
  }

  /** Lets go of what has been read, so that an idle connection does not keep its last message. */
  forgetRead(): void {
    this.buffer = this.position === this.buffer.length ? EMPTY : this.buffer.subarray(this.position);
    this.position = 0;
  }

  /** Runs `read`. If it starves, the position goes back to where it began, or to its last `mark`. */
  attempt<T>(read: () => T): T | typeof STARVED {
    this.mark();
    try {
      return read();
    } catch (error) {
      if (error !== STARVED) throw error;
      this.position = this.marked;
      return STARVED;
    }
  }

  /** What has been read so far need not be read again. */
  mark(): void {
    this.marked = this.position;
  }

  /** Adds all that is read to `parts`, until `stopRecording`. */
  record(parts: Buffer[]): void {
    this.recording = { parts, from: this.position };
  }

  stopRecording(): void {
    this.recording?.parts.push(this.buffer.subarray(this.recording.from, this.position));
    this.recording = undefined;
  }

  /** From here on, reading more than `length` bytes is a protocol error that says `refusal`. */
  allow(length: number, refusal: string): void {
    this.end = this.position + length;
    this.refusal = refusal;
  }

  get allowance(): number {
    return this.end - this.position;
  }

  /** Refuses a length or a count that the message has no room for. */
  check(length: number): number {
    if (length < 0) throw new ProtocolError(`a Thrift length is negative (${length})`);
    if (length > this.allowance) throw new ProtocolError(this.refusal);
    return length;
  }

  /** Passes over `length` bytes, and returns the position of the first. */
  take(length: number): number {
    this.missing = this.position + this.check(length) - this.buffer.length;
    if (this.missing > 0) throw STARVED;
    this.position += length;
    return this.position - length;
  }

  /** A byte that lies ahead, which stays unread. */
  peek(offset: number): number {
    this.position = this.take(offset + 1);
    return this.buffer.readUInt8(this.position + offset);
  }

  // Buffer's own readers would check the bounds again, which shows in a profile of a large batch.
  byte(): number {
    return this.buffer[this.take(1)] as number;
  }

  int16(): number {
    const at = this.take(2);
    return (((this.buffer[at] as number) << 24) >> 16) | (this.buffer[at + 1] as number);
  }

  int32(): number {
    return (this.int16() << 16) | (this.int16() & 0xffff);
  }

  bytes(length: number): Buffer {
    return this.buffer.subarray(this.take(length), this.position);
  }
}

export const MessageType = { Call: 1, Reply: 2, Exception: 3, Oneway: 4 } as const;

export interface MessageHeader {
  readonly name: string;
  readonly type: number;
  readonly sequence: number;
}

interface FieldHeader {
  readonly id: number;
  readonly kind: Kind;
  /** The compact protocol packs a bool field's value into its header. */
  readonly value?: boolean | undefined;
}

export interface CollectionHeader {
  readonly size: number;
  /** One kind for a list or a set, and two for a map. */
  readonly kinds: readonly Kind[];
}

/** One of Thrift's encodings. Reads keep no state, so that a starved one can simply be repeated. */
export interface Protocol {
  readMessageHeader(input: Input): MessageHeader;
  /** Undefined at the end of the struct. */
  readFieldHeader(input: Input, previousId: number): FieldHeader | undefined;
  readListHeader(input: Input): CollectionHeader;
  readMapHeader(input: Input): CollectionHeader;
  readScalar(input: Input, kind: Scalar): unknown;

  writeMessageHeader(output: Output, header: MessageHeader): void;
  /** Writes a bool field whole, and of any other field the header. */
  writeFieldHeader(output: Output, field: FieldHeader, previousId: number): void;
  writeListHeader(output: Output, element: Kind, size: number): void;
  writeMapHeader(output: Output, key: Kind, value: Kind, size: number): void;
  writeScalar(output: Output, kind: "bool" | "byte" | "i32" | "i64" | "binary", value: unknown): void;
  /** What stands before the bytes of a binary. */
  writeLength(output: Output, length: number): void;
  /** A cell's timestamp as an i64. */
  writeTimestamp(output: Output, cell: KeyValue): void;
}

/** Turns a protocol's numbers for the kinds into the reverse look-up. */
export function kindReader(codes: Record<Kind, number>): (code: number) => Kind {
  const kinds: Kind[] = [];
  for (const [kind, code] of Object.entries(codes)) kinds[code] = kind as Kind;
  return (code) => {
    const kind = kinds[code];
    if (kind === undefined) throw new ProtocolError(`${code} is not a Thrift type`);
    return kind;
  };
}
