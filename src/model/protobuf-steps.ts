import protobuf from "protobufjs/light.js";
import { CellRun } from "./cell-run.ts";
import { badRequest, HBaseError, messageOf } from "./errors.ts";
import { type Message, type Reader, Writer } from "./protobuf.ts";
import { type Slice, type Steps, workOfBytes } from "./slices.ts";

// Reads and writes a message that is too large for one go, field by field. Its small parts go through protobufjs whole.

type AnyMessage = Message<object, object>;
type Values = Record<string, unknown>;

const SMALL_BYTES = 16 * 1024;
const LENGTH_DELIMITED = 2;
const WORK_PER_FIELD = 4;

const wireTypeOf = (type: string | AnyMessage): number =>
  typeof type === "string" ? ((protobuf.types.basic as Record<string, number>)[type] as number) : LENGTH_DELIMITED;

/** Reads a message that follows its length as a varint. A repeated number must not be packed. */
export function* readInSteps(type: AnyMessage, reader: Reader, slice: Slice): Steps<object> {
  try {
    return yield* readFields(type, reader, slice);
  } catch (error) {
    throw error instanceof HBaseError ? error : badRequest(`malformed ${type.name} message: ${messageOf(error)}`);
  }
}

function peekLength(reader: Reader): number {
  const { pos } = reader;
  const length = reader.uint32();
  reader.pos = pos;
  return length;
}

function* readFields(message: AnyMessage, reader: Reader, slice: Slice): Steps<object> {
  const end = reader.uint32() + reader.pos;
  const fields = Object.entries(message.fields);
  const values: Values = Object.fromEntries(
    fields.filter(([, { rule }]) => rule === "repeated").map(([name]) => [name, []]),
  );
  while (reader.pos < end) {
    const start = reader.pos;
    const tag = reader.tag();
    const [name, field] = fields.find(([, { id }]) => id === tag >>> 3) ?? [];
    if (name === undefined || field === undefined) {
      reader.skipType(tag & 7);
    } else {
      const { type, rule } = field;
      if ((tag & 7) !== wireTypeOf(type)) throw new Error(`the field '${name}' has the wrong wire type`);
      let value: unknown;
      if (typeof type === "string") value = reader[type]();
      else
        value = peekLength(reader) <= SMALL_BYTES ? type.readDelimited(reader) : yield* readFields(type, reader, slice);
      if (rule === "repeated") (values[name] as unknown[]).push(value);
      else values[name] = value;
    }
    if (slice.isOverAfter(WORK_PER_FIELD + ((reader.pos - start) >> 3))) yield;
  }
  if (reader.pos > end) throw new Error("a field runs past the end of its message");
  const missing = fields.find(([name, { rule }]) => rule === "required" && values[name] === undefined);
  if (missing) throw new Error(`missing required '${missing[0]}'`);
  return values;
}

const isFlat = ({ fields }: AnyMessage): boolean =>
  Object.values(fields).every(({ rule, type }) => rule !== "repeated" && typeof type === "string");

/** The encoded message, as a run of bytes. A repeated field may be any iterable, which is gone through once, in order. */
export function* encodeInSteps(message: AnyMessage, values: object, slice: Slice): Steps<CellRun> {
  const run = new CellRun();
  let writer = new Writer();
  const flush = (): void => {
    run.addBytes(writer.finish() as Buffer);
    writer = new Writer();
  };
  for (const [name, { id, rule, type }] of Object.entries(message.fields)) {
    const value = (values as Values)[name];
    if (value === undefined) continue;
    const goesWhole = typeof type !== "string" && isFlat(type);
    for (const item of rule === "repeated" ? (value as Iterable<unknown>) : [value]) {
      const start = writer.pos;
      writer.uint32((id << 3) | wireTypeOf(type));
      if (typeof type === "string") {
        writer[type](item as never);
      } else if (goesWhole) {
        type.writeDelimited(item as object, writer);
      } else {
        const inner = yield* encodeInSteps(type, item as object, slice);
        if (inner.byteLength <= SMALL_BYTES) {
          writer.bytes(inner.toBuffer());
        } else {
          writer.uint32(inner.byteLength);
          flush();
          run.addRun(inner);
        }
      }
      const work = WORK_PER_FIELD + workOfBytes(Math.max(0, writer.pos - start));
      if (writer.pos > SMALL_BYTES) flush();
      if (slice.isOverAfter(work)) yield;
    }
  }
  if (writer.pos > 0) flush();
  return run;
}
