import { nextSlice } from "../../model/slices.ts";
import type { Pages } from "../cursor.ts";
import { Output } from "../output.ts";
import { BYTES_PER_SLICE, type Sliced } from "../pace.ts";
import type { Kind, Type } from "./declarations.ts";
import type { Envelope } from "./message-reader.ts";
import { Spool } from "./spool.ts";
import { END_OF_STRUCT, FRAME_LENGTH_BYTES, type Protocol } from "./wire.ts";

const SUCCESS_FIELD = 0;

/** A message in the order in which to send it. Close it whether or not it was sent. */
export interface Reply {
  readonly chunks: Iterable<Buffer> | AsyncIterable<Buffer>;
  close?(): Promise<void>;
}

export function encodeMessage<T>(envelope: Envelope, type: Type<T>, body: T): Buffer {
  const output = startMessage(envelope);
  for (const _ of writeValue(output, envelope.protocol, type, body));
  return framed(envelope, output.take(), 0);
}

/** A result of any length. `write` yields when the output holds a slice's worth of bytes. */
export class PagedList<T> {
  constructor(
    readonly pages: Pages<T>,
    readonly kind: Kind,
    readonly write: (output: Output, protocol: Protocol, element: T) => Sliced<void>,
  ) {}

  static of<T>(type: Type<T>, elements: readonly T[]): PagedList<T> {
    return new PagedList([elements], type.kind, (output, protocol, each) => writeValue(output, protocol, type, each));
  }
}

/** A reply whose result is a list, encoded in slices as its elements come. */
export async function encodeListReply<T>(envelope: Envelope, { pages, kind, write }: PagedList<T>): Promise<Reply> {
  const { protocol } = envelope;
  const [output, spool] = [new Output(), new Spool()];
  let count = 0;
  try {
    for await (const page of pages) {
      count += page.length;
      for (const element of page) {
        for (const _ of write(output, protocol, element)) {
          await spool.add(output.take());
          await nextSlice();
        }
      }
    }
  } catch (error) {
    await spool.close();
    throw error;
  }
  output.byte(END_OF_STRUCT);
  const tail = output.take();

  const start = startMessage(envelope);
  protocol.writeFieldHeader(start, { id: SUCCESS_FIELD, kind: "list" }, 0);
  protocol.writeListHeader(start, kind, count);
  const head = framed(envelope, start.take(), spool.length + tail.length);
  if (spool.length === 0) return { chunks: [Buffer.concat([head, tail])] };
  async function* chunks(): AsyncGenerator<Buffer> {
    yield head;
    yield* spool.read();
    yield tail;
  }
  return { chunks: chunks(), close: () => spool.close() };
}

function startMessage(envelope: Envelope): Output {
  const output = new Output();
  if (envelope.framed) output.int32(0);
  envelope.protocol.writeMessageHeader(output, envelope);
  return output;
}

/** Fills in the length of the frame that `head` starts. */
function framed(envelope: Envelope, head: Buffer, followingBytes: number): Buffer {
  if (envelope.framed) head.writeInt32BE(head.length - FRAME_LENGTH_BYTES + followingBytes);
  return head;
}

/** Yields after each value that leaves a slice's worth of bytes in the output. */
function* writeValue(output: Output, protocol: Protocol, type: Type, value: unknown): Sliced<void> {
  switch (type.kind) {
    case "struct": {
      let previousId = 0;
      for (const { id, name, type: inner } of type.fields.values()) {
        const field = (value as Record<string, unknown>)[name];
        if (field === undefined) continue;
        const { kind } = inner;
        protocol.writeFieldHeader(
          output,
          { id, kind, value: kind === "bool" ? Boolean(field) : undefined },
          previousId,
        );
        // A generator for each scalar would cost more than writing it.
        if (kind === "struct" || kind === "list" || kind === "map") yield* writeValue(output, protocol, inner, field);
        else if (kind !== "bool") protocol.writeScalar(output, kind, field);
        previousId = id;
      }
      output.byte(END_OF_STRUCT);
      break;
    }
    case "list": {
      const elements = value as unknown[];
      protocol.writeListHeader(output, type.element.kind, elements.length);
      for (const element of elements) yield* writeValue(output, protocol, type.element, element);
      break;
    }
    case "map": {
      const entries = value as [unknown, unknown][];
      protocol.writeMapHeader(output, type.key.kind, type.value.kind, entries.length);
      for (const [key, entry] of entries) {
        yield* writeValue(output, protocol, type.key, key);
        yield* writeValue(output, protocol, type.value, entry);
      }
      break;
    }
    default:
      protocol.writeScalar(output, type.kind, value);
  }
  if (output.length >= BYTES_PER_SLICE) yield;
}
