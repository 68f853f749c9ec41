import type { Field, Type } from "./declarations.ts";
import type { Envelope } from "./message-reader.ts";
import { FRAME_LENGTH_BYTES, Output, type Protocol } from "./wire.ts";

const END_OF_STRUCT = 0;

export function encodeMessage<T>(envelope: Envelope, type: Type<T>, body: T): Buffer {
  const output = new Output();
  if (envelope.framed) output.int32(0);
  envelope.protocol.writeMessageHeader(output, envelope);
  writeValue(output, envelope.protocol, type, body);
  const bytes = output.finish();
  if (envelope.framed) bytes.writeInt32BE(bytes.length - FRAME_LENGTH_BYTES);
  return bytes;
}

function writeStruct(
  output: Output,
  protocol: Protocol,
  fields: ReadonlyMap<number, Field>,
  struct: Record<string, unknown>,
): void {
  let previousId = 0;
  for (const { id, name, type } of fields.values()) {
    const value = struct[name];
    if (value === undefined) continue;
    const packed = type.kind === "bool" ? Boolean(value) : undefined;
    protocol.writeFieldHeader(output, { id, kind: type.kind, value: packed }, previousId);
    if (packed === undefined) writeValue(output, protocol, type, value);
    previousId = id;
  }
  output.byte(END_OF_STRUCT);
}

function writeValue(output: Output, protocol: Protocol, type: Type, value: unknown): void {
  switch (type.kind) {
    case "struct":
      writeStruct(output, protocol, type.fields, value as Record<string, unknown>);
      break;
    case "list": {
      const elements = value as unknown[];
      protocol.writeListHeader(output, type.element.kind, elements.length);
      for (const element of elements) writeValue(output, protocol, type.element, element);
      break;
    }
    case "map": {
      const entries = value as [unknown, unknown][];
      protocol.writeMapHeader(output, type.key.kind, type.value.kind, entries.length);
      for (const [key, entry] of entries) {
        writeValue(output, protocol, type.key, key);
        writeValue(output, protocol, type.value, entry);
      }
      break;
    }
    default:
      protocol.writeScalar(output, type.kind, value);
  }
}
