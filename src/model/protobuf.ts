import protobuf from "protobufjs/light.js";
import { badRequest, messageOf } from "./errors.ts";

// Declares proto2 messages in TypeScript, so that one declaration gives both the static type and protobufjs's codec.
// Presence matters to HBase, so an absent field decodes as undefined, and 64-bit integers are bigints.

/** A decoded field takes far more memory than its two bytes on the wire, so their number is bounded as well. */
const MAX_FIELDS = 5_000_000;

interface Scalars {
  bool: boolean;
  bytes: Buffer;
  string: string;
  float: number;
  double: number;
  int32: number;
  uint32: number;
  /** Also for uint64, which Java reads as signed. */
  int64: bigint;
}

type FieldType = keyof Scalars | Message<object, object>;

interface Field<Rule = "required" | "optional" | "repeated", Type = FieldType> {
  readonly id: number;
  readonly rule: Rule;
  readonly type: Type;
}

export const required = <T extends FieldType>(id: number, type: T): Field<"required", T> => ({
  id,
  rule: "required",
  type,
});
export const optional = <T extends FieldType>(id: number, type: T): Field<"optional", T> => ({
  id,
  rule: "optional",
  type,
});
export const repeated = <T extends FieldType>(id: number, type: T): Field<"repeated", T> => ({
  id,
  rule: "repeated",
  type,
});

/** A message as it is read: every repeated field is there. */
export type Decoded<M> = M extends keyof Scalars ? Scalars[M] : M extends Message<infer Out, object> ? Out : never;
/** A message as it is written: only the required fields must be given. */
export type Encodable<M> = M extends keyof Scalars ? Scalars[M] : M extends Message<object, infer In> ? In : never;

type Fields = Record<string, Field>;
type Having<F extends Fields, Rule> = { [K in keyof F]: F[K]["rule"] extends Rule ? K : never }[keyof F];
type Flat<T> = { [K in keyof T]: T[K] } & {};

type Output<F extends Fields> = Flat<
  { [K in Having<F, "required">]: Decoded<F[K]["type"]> } & { [K in Having<F, "optional">]?: Decoded<F[K]["type"]> } & {
    [K in Having<F, "repeated">]: Decoded<F[K]["type"]>[];
  }
>;
type Input<F extends Fields> = Flat<
  { [K in Having<F, "required">]: Encodable<F[K]["type"]> } & {
    [K in Having<F, "optional">]?: Encodable<F[K]["type"]>;
  } & { [K in Having<F, "repeated">]?: readonly Encodable<F[K]["type"]>[] }
>;

/** How many more fields and 64-bit numbers may be read within `limitingFields`. */
let fieldsLeft: number | undefined;

/** Bounds the work of a `decode` that cannot pause, over all the messages that it reads. */
export function limitingFields<T>(maxFields: number, refusal: () => Error, decode: () => T): T {
  fieldsLeft = maxFields;
  try {
    return decode();
  } catch (error) {
    throw fieldsLeft < 0 ? refusal() : error;
  } finally {
    fieldsLeft = undefined;
  }
}

function countField(): void {
  if (fieldsLeft !== undefined && --fieldsLeft < 0) throw new Error("too many fields");
}

const MAX_INT64 = 2n ** 63n - 1n;

export class Reader extends protobuf.BufferReader {
  private fields = 0;

  override tag(): number {
    if (++this.fields > MAX_FIELDS) throw new Error(`more than ${MAX_FIELDS} fields`);
    countField();
    return super.tag();
  }

  // @ts-expect-error: the generated decoders store whatever this returns.
  override int64(): bigint {
    countField();
    if (this.buf[this.pos] === 0 && this.pos < this.len) {
      this.pos++;
      return 0n;
    }
    const { low, high } = super.int64();
    // With 0 the most common by far: "the latest", and the end of all time.
    if (high === 0x7fff_ffff && low === -1) return MAX_INT64;
    return high === 0 ? BigInt(low >>> 0) : (BigInt(high) << 32n) | BigInt(low >>> 0);
  }
}

export class Writer extends protobuf.BufferWriter {
  // @ts-expect-error: the generated encoders pass on whatever the message holds.
  override int64(value: bigint): protobuf.Writer {
    if (value >= 0n && value <= 0xffff_ffffn) return this.uint32(Number(value));
    const low = Number(BigInt.asIntN(32, value));
    return super.int64({ low, high: Number(BigInt.asIntN(32, value >> 32n)), unsigned: false });
  }
}

const root = new protobuf.Root();
let compiledCount = 0;

export class Message<Out extends object, In extends object> {
  private compiled: protobuf.Type | undefined;

  constructor(
    readonly name: string,
    readonly fields: Fields,
  ) {}

  decode(bytes: Buffer): Out {
    return this.read(new Reader(bytes), false);
  }

  encode(value: In): Buffer {
    return this.type.encode(value, new Writer() as unknown as protobuf.Writer).finish() as Buffer;
  }

  /** Reads a message that follows its length as a varint. */
  readDelimited(reader: Reader): Out {
    return this.read(reader, true);
  }

  writeDelimited(value: In, writer: Writer): void {
    this.type.encode(value, writer.fork()).ldelim();
  }

  private read(reader: Reader, delimited: boolean): Out {
    try {
      const source = reader as unknown as protobuf.Reader;
      return this.type.decode(source, delimited ? reader.uint32() : undefined) as unknown as Out;
    } catch (error) {
      throw badRequest(`malformed ${this.name} message: ${messageOf(error)}`);
    }
  }

  /** Compiled at first use, which keeps the start quick. */
  private get type(): protobuf.Type {
    this.compiled ??= this.compile();
    return this.compiled;
  }

  private compile(): protobuf.Type {
    const compiled = new protobuf.Type(`${this.name}_${compiledCount++}`);
    for (const [name, { id, rule, type }] of Object.entries(this.fields)) {
      compiled.add(new protobuf.Field(name, id, typeof type === "string" ? type : type.type.name, rule));
    }
    root.add(compiled);
    compiled.resolveAll();
    // protobufjs keeps each field's default on the prototype, where it would hide the field's absence.
    for (const name of Object.keys(this.fields)) Reflect.set(compiled.ctor.prototype, name, undefined);
    return compiled;
  }
}

export const message = <F extends Fields>(name: string, fields: F): Message<Output<F>, Input<F>> =>
  new Message(name, fields);
