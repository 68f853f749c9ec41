import type { Output } from "../output.ts";
import type { Kind } from "./declarations.ts";
import { type Input, kindReader, type Protocol, ProtocolError } from "./wire.ts";

// message := 0x80 0x01 0x00 type:u8 name sequence:i32 struct, or from old clients: name type:u8 sequence:i32 struct
// struct  := (kind:u8 id:i16 value)* 0x00
// list    := kind:u8 size:i32 value*
// map     := keyKind:u8 valueKind:u8 size:i32 (key value)*
// binary  := length:i32 bytes                                                       (all numbers big-endian)

const VERSION_1 = 0x8001;

const CODES: Record<Kind, number> = {
  bool: 2,
  byte: 3,
  double: 4,
  i16: 6,
  i32: 8,
  i64: 10,
  binary: 11,
  struct: 12,
  map: 13,
  set: 14,
  list: 15,
  uuid: 16,
};
const kindOf = kindReader(CODES);

const readBinary = (input: Input): Buffer => input.bytes(input.int32());

function writeBinary(output: Output, value: Buffer): void {
  output.int32(value.length);
  output.bytes(value);
}

export const BINARY: Protocol = {
  readMessageHeader(input) {
    const first = input.int32();
    if (first >= 0) return { name: input.bytes(first).toString(), type: input.byte(), sequence: input.int32() };
    if (first >>> 16 !== VERSION_1) throw new ProtocolError("unknown version of Thrift's binary protocol");
    return { type: first & 0xff, name: readBinary(input).toString(), sequence: input.int32() };
  },

  readFieldHeader(input) {
    const code = input.byte();
    return code === 0 ? undefined : { kind: kindOf(code), id: input.int16() };
  },

  readListHeader: (input) => ({ kinds: [kindOf(input.byte())], size: input.int32() }),

  readMapHeader(input) {
    const codes = [input.byte(), input.byte()];
    const size = input.int32();
    return { size, kinds: size === 0 ? [] : codes.map(kindOf) };
  },

  readScalar(input, kind) {
    switch (kind) {
      case "bool":
        return input.byte() !== 0;
      case "byte":
        return input.buffer.readInt8(input.take(1));
      case "i16":
        return input.int16();
      case "i32":
        return input.int32();
      case "i64":
        return input.buffer.readBigInt64BE(input.take(8));
      case "double":
        return input.buffer.readDoubleBE(input.take(8));
      case "binary":
        return readBinary(input);
      case "uuid":
        return input.bytes(16);
    }
  },

  writeMessageHeader(output, { name, type, sequence }) {
    output.int32((VERSION_1 << 16) | type);
    writeBinary(output, Buffer.from(name));
    output.int32(sequence);
  },

  writeFieldHeader(output, { id, kind, value }) {
    const at = output.reserve(3);
    output.view.setInt8(at, CODES[kind]);
    output.view.setInt16(at + 1, id);
    if (kind === "bool") output.byte(Number(value));
  },

  writeListHeader(output, element, size) {
    output.byte(CODES[element]);
    output.int32(size);
  },

  writeMapHeader(output, key, value, size) {
    output.byte(CODES[key]);
    output.byte(CODES[value]);
    output.int32(size);
  },

  writeScalar(output, kind, value) {
    if (kind === "binary") writeBinary(output, value as Buffer);
    else if (kind === "i64") output.int64(value as bigint);
    else if (kind === "i32") output.int32(value as number);
    else output.byte(Number(value));
  },

  writeLength: (output, length) => output.int32(length),

  writeTimestamp: (output, { block, qualifierEnd }) => output.range(block, qualifierEnd, qualifierEnd + 8),
};
