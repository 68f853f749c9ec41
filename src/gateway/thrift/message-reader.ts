import { BINARY } from "./binary-protocol.ts";
import { BodyReader } from "./body-reader.ts";
import { COMPACT, COMPACT_ID } from "./compact-protocol.ts";
import type { Type } from "./declarations.ts";
import { FRAME_LENGTH_BYTES, Input, type MessageHeader, type Protocol, ProtocolError, STARVED } from "./wire.ts";

const MAX_MESSAGE_BYTES = 128 * 1024 * 1024;
const MAX_HEADER_BYTES = 256;

const BINARY_ID = 0x80;
const TOO_LARGE = `a Thrift message may have at most ${MAX_MESSAGE_BYTES} bytes`;

/** How a message came, and so how its answer must go. */
export interface Envelope extends MessageHeader {
  readonly protocol: Protocol;
  readonly framed: boolean;
}

export interface Message {
  readonly envelope: Envelope;
  readonly body: unknown;
  /** False if some value was of another type than declared, and so was left out. */
  readonly wellTyped: boolean;
}

/** A read that pauses whenever the bytes run out. */
type Reading<T> = Generator<void, T, void>;

/**
 * Picks the protocol, and takes the frame's length if there is one. Both protocols open with a byte above 0x7F, which
 * no length does. Only old binary clients open with a length too, that of the method's name; in a frame, it starts
 * with a zero where the name would be.
 */
function detectTransport(input: Input): { protocol: Protocol; frameBytes: number | undefined } {
  const opensWithLength = input.peek(0) < BINARY_ID;
  const first = input.peek(opensWithLength ? FRAME_LENGTH_BYTES : 0);
  const framed = opensWithLength && (first >= BINARY_ID || first === 0);
  return { protocol: first === COMPACT_ID ? COMPACT : BINARY, frameBytes: framed ? input.int32() : undefined };
}

/**
 * Decodes a socket's messages as their bytes arrive. An unframed message does not say how long it is, so only
 * decoding finds its end; pausing instead of starting over keeps that linear. The package `thrift` starts over, and
 * neither bounds a message nor tells the transports apart.
 */
export class MessageReader {
  /** That of the message being read, as soon as it is known. */
  envelope: Envelope | undefined;
  private readonly input = new Input();
  private reading = this.message();

  /** `bodyOf` gives the declared type of a message's body. Values of no declared type are passed over. */
  constructor(private readonly bodyOf: (name: string) => Type | undefined) {}

  /** The messages that `chunk` completes. Throws a ProtocolError, after which the reader is of no more use. */
  *read(chunk: Buffer): Generator<Message> {
    if (!this.input.feed(chunk)) return;
    for (let step = this.reading.next(); step.done; step = this.reading.next()) {
      this.envelope = undefined;
      this.reading = this.message();
      yield step.value;
    }
  }

  private *message(): Reading<Message> {
    const { input } = this;
    input.forgetRead();
    input.allow(MAX_MESSAGE_BYTES, TOO_LARGE);
    const { protocol, frameBytes } = yield* this.pull(() => detectTransport(input));
    const framed = frameBytes !== undefined;

    input.allow(MAX_HEADER_BYTES, "this is not a Thrift message");
    const header = yield* this.pull(() => protocol.readMessageHeader(input));
    const headerBytes = MAX_HEADER_BYTES - input.allowance;
    const envelope = { ...header, protocol, framed };
    this.envelope = envelope;

    if (framed && frameBytes > MAX_MESSAGE_BYTES) throw new ProtocolError(TOO_LARGE);
    if (framed) input.allow(frameBytes - headerBytes, "a Thrift message is longer than its frame");
    else input.allow(MAX_MESSAGE_BYTES - headerBytes, TOO_LARGE);
    const reader = new BodyReader(input, protocol, this.bodyOf(header.name));
    yield* this.pull(() => reader.read());
    if (framed) yield* this.pull(() => input.take(input.allowance));
    return { envelope, body: reader.body, wellTyped: reader.wellTyped };
  }

  /** Runs `read` until it has had the bytes that it needs. */
  private *pull<T>(read: () => T): Reading<T> {
    for (;;) {
      const result = this.input.attempt(read);
      if (result !== STARVED) return result;
      yield;
    }
  }
}
