import { type Output, timeHigh, timeLow } from "../output.ts";
import type { Kind } from "./declarations.ts";
import { type Input, kindReader, type Protocol, ProtocolError } from "./wire.ts";

// message := 0x82 type:3 version:5 sequence:varint name struct
// struct  := (idDelta:4 kind:4 [id, if idDelta is 0] value)* 0x00        (a bool's value is its kind)
// list    := size:4 kind:4 [size:varint, if size is 15] value*
// map     := size:varint [keyKind:4 valueKind:4, unless empty] (key value)*
// binary  := length:varint bytes                                         (signed numbers are zigzag varints)

export const COMPACT_ID = 0x82;
const VERSION = 1;
const TRUE = 1;
const FALSE = 2;
const LONG_LIST = 15;

const CODES: Record<Kind, number> = {
  bool: TRUE,
  byte: 3,
  i16: 4,
  i32: 5,
  i64: 6,
  double: 7,
  binary: 8,
  list: 9,
  set: 10,
  map: 11,
  struct: 12,
  uuid: 13,
};
const listedKindOf = kindReader(CODES);
const kindOf = (code: number): Kind => listedKindOf(code === FALSE ? TRUE : code);

function readVarint(input: Input): number {
  for (let value = 0, shift = 0; shift < 35; shift += 7) {
    const byte = input.byte();
    value |= (byte & 0x7f) << shift;
    if (byte < 0x80) return value;
  }
  throw new ProtocolError("a Thrift varint is longer than 32 bits");
}

function readInt32(input: Input): number {
  const zigzag = readVarint(input);
  return (zigzag >>> 1) ^ -(zigzag & 1);
}

function readInt64(input: Input): bigint {
  for (let zigzag = 0n, shift = 0n; shift < 70n; shift += 7n) {
    const byte = input.byte();
    zigzag |= BigInt(byte & 0x7f) << shift;
    if (byte < 0x80) return BigInt.asIntN(64, (zigzag >> 1n) ^ -(zigzag & 1n));
  }
  throw new ProtocolError("a Thrift varint is longer than 64 bits");
}

const readBinary = (input: Input): Buffer => input.bytes(readVarint(input));

const writeInt32 = (output: Output, value: number): void => output.varint((value << 1) ^ (value >> 31));

function writeInt64(output: Output, high: number, low: number): void {
  const sign = high >> 31;
  output.longVarint(((high << 1) | (low >>> 31)) ^ sign, (low << 1) ^ sign);
}

const lowHalf = (value: bigint): number => Number(BigInt.asIntN(32, value));

function writeBinary(output: Output, value: Buffer): void {
  output.varint(value.length);
  output.bytes(value);
}

export const COMPACT: Protocol = {
  readMessageHeader(input) {
    input.take(1);
    const typeAndVersion = input.byte();
    if ((typeAndVersion & 0x1f) !== VERSION) throw new ProtocolError("unknown version of Thrift's compact protocol");
    return { type: typeAndVersion >> 5, sequence: readVarint(input), name: readBinary(input).toString() };
  },

  readFieldHeader(input, previousId) {
    const first = input.byte();
    if (first === 0) return undefined;
    const [delta, code] = [first >> 4, first & 0x0f];
    const kind = kindOf(code);
    return {
      kind,
      id: delta === 0 ? readInt32(input) : previousId + delta,
      value: kind === "bool" ? code === TRUE : undefined,
    };
  },

  readListHeader(input) {
    const first = input.byte();
    return { kinds: [kindOf(first & 0x0f)], size: first >> 4 === LONG_LIST ? readVarint(input) : first >> 4 };
  },

  readMapHeader(input) {
    const size = readVarint(input);
    if (size === 0) return { size, kinds: [] };
    const codes = input.byte();
    return { size, kinds: [kindOf(codes >> 4), kindOf(codes & 0x0f)] };
  },

  readScalar(input, kind) {
    switch (kind) {
      case "bool":
        return input.byte() === TRUE;
      case "byte":
        return input.buffer.readInt8(input.take(1));
      case "i16":
      case "i32":
        return readInt32(input);
      case "i64":
        return readInt64(input);
      case "double":
        return input.buffer.readDoubleLE(input.take(8));
      case "binary":
        return readBinary(input);
      case "uuid":
        return input.bytes(16);
    }
  },

  writeMessageHeader(output, { name, type, sequence }) {
    output.byte(COMPACT_ID);
    output.byte((type << 5) | VERSION);
    output.varint(sequence);
    writeBinary(output, Buffer.from(name));
  },

  writeFieldHeader(output, { id, kind, value }, previousId) {
    const code = value === false ? FALSE : CODES[kind];
    const delta = id - previousId;
    if (delta > 0 && delta <= 15) {
      output.byte((delta << 4) | code);
    } else {
      output.byte(code);
      writeInt32(output, id);
    }
  },

  writeListHeader(output, element, size) {
    output.byte((Math.min(size, LONG_LIST) << 4) | CODES[element]);
    if (size >= LONG_LIST) output.varint(size);
  },

  writeMapHeader(output, key, value, size) {
    output.varint(size);
    if (size > 0) output.byte((CODES[key] << 4) | CODES[value]);
  },

  writeScalar(output, kind, value) {
    if (kind === "binary") writeBinary(output, value as Buffer);
    else if (kind === "i64") writeInt64(output, lowHalf((value as bigint) >> 32n), lowHalf(value as bigint));
    else if (kind === "i32") writeInt32(output, value as number);
    else if (kind === "bool") output.byte(value ? TRUE : FALSE);
    else output.byte(value as number);
  },

  writeLength: (output, length) => output.varint(length),

  writeTimestamp: (output, cell) => writeInt64(output, timeHigh(cell), timeLow(cell)),
};
