import type { Field, Kind, Type } from "./declarations.ts";
import { type CollectionHeader, Input, type Protocol, ProtocolError, STARVED } from "./wire.ts";

/** A decoded value takes far more memory than its byte on the wire, so their number is bounded as well. */
const MAX_VALUES = 5_000_000;
const MAX_DEPTH = 32;
/** Until a message has this many values, which take some megabytes, a long list stays decoded like any other. */
const MAX_KEPT_VALUES = 50_000;

interface OpenStruct {
  /** Undefined if the struct is passed over. */
  readonly fields: ReadonlyMap<number, Field> | undefined;
  readonly value: Record<string, unknown>;
  previousId: number;
}

/** A map is read as a list in which keys and values take turns, so it has two kinds and two types. */
interface OpenCollection {
  readonly kinds: readonly Kind[];
  /** Undefined if the collection is passed over. */
  readonly types: readonly Type[] | undefined;
  /** Undefined once a long list is let go. Its other elements are only checked, and all are decoded again when wanted. */
  value: unknown[] | undefined;
  readonly isLong: boolean;
  readonly length: number;
  index: number;
}

/**
 * Decodes the struct that is a message's body, one field or element at a time. A step changes nothing before it has
 * had all its bytes, so one that starves can be taken again. The open values are on a stack of our own, since pausing
 * a recursion takes a generator for each value, which costs several times the decoding.
 */
export class BodyReader {
  /** Whole once `read` has returned. Undefined if the body has no declared type. */
  readonly body: unknown;
  /** False if some value was of another type than declared, and so was left out. */
  wellTyped = true;
  private readonly open: (OpenStruct | OpenCollection)[] = [];
  private valueCount = 0;

  /** Values of no declared type are passed over. */
  constructor(
    private readonly input: Input,
    private readonly protocol: Protocol,
    type: Type | undefined,
  ) {
    this.body = this.begin("struct", type);
  }

  /** Reads to the end of the body. If it throws STARVED, it goes on from the input's mark when it is called again. */
  read(): void {
    for (let top = this.open.at(-1); top !== undefined; top = this.open.at(-1)) {
      this.input.mark();
      if ("fields" in top) this.readField(top);
      else this.readElement(top);
    }
  }

  private readField(struct: OpenStruct): void {
    const header = this.protocol.readFieldHeader(this.input, struct.previousId);
    if (header === undefined) {
      this.open.pop();
      return;
    }
    const field = struct.fields?.get(header.id);
    const value = this.begin(header.kind, field?.type, header.value);
    struct.previousId = header.id;
    if (field && value !== undefined) struct.value[field.name] = value;
  }

  private readElement(collection: OpenCollection): void {
    if (collection.isLong && this.valueCount > MAX_KEPT_VALUES) collection.value = undefined;
    const { kinds, types, index, value: elements } = collection;
    if (index === collection.length) {
      if (collection.isLong) this.input.stopRecording();
      this.open.pop();
      return;
    }
    const turn = index % kinds.length;
    const value = this.begin(kinds[turn] as Kind, types?.[turn]);
    collection.index++;
    if (types === undefined || elements === undefined) return;
    if (kinds.length === 1) elements.push(value);
    else if (turn === 0) elements.push([value]);
    else (elements.at(-1) as unknown[]).push(value);
  }

  /** Reads a scalar, or opens a value that later steps fill. Undefined if it is not of the declared type. */
  private begin(kind: Kind, declared: Type | undefined, packed?: boolean): unknown {
    if (this.open.length > MAX_DEPTH) throw new ProtocolError(`Thrift values may nest at most ${MAX_DEPTH} deep`);
    const type = declared?.kind === kind ? declared : undefined;
    const value = packed ?? this.readStart(kind, type);
    this.checkRoomFor(1);
    this.valueCount++;
    if (type !== declared) this.wellTyped = false;
    return type && value;
  }

  private readStart(kind: Kind, type: Type | undefined): unknown {
    const { input, protocol } = this;
    switch (kind) {
      case "struct": {
        const value = {};
        this.open.push({ fields: type?.kind === "struct" ? type.fields : undefined, value, previousId: 0 });
        return value;
      }
      case "map": {
        const types = type?.kind === "map" ? [type.key, type.value] : undefined;
        return this.openCollection(checkSize(protocol.readMapHeader(input), type), types).value;
      }
      case "list":
      case "set": {
        const header = protocol.readListHeader(input);
        if (type?.kind !== "list") return this.openCollection(header, undefined).value;
        return type.isLong
          ? this.openLongList(header, type.element)
          : this.openCollection(header, [type.element]).value;
      }
      default:
        return protocol.readScalar(input, kind);
    }
  }

  private openCollection({ size, kinds }: CollectionHeader, types: Type[] | undefined, isLong = false): OpenCollection {
    // Each element takes a byte at least, so a size that cannot be met is refused before the first one.
    this.checkRoomFor(this.input.check(size));
    const collection = { kinds, types, value: [], isLong, length: size * kinds.length, index: 0 };
    this.open.push(collection);
    return collection;
  }

  private openLongList(header: CollectionHeader, element: Type): Iterable<unknown> {
    const { protocol } = this;
    const parts: Buffer[] = [];
    const list = this.openCollection(header, [element], true);
    this.input.record(parts);
    return { [Symbol.iterator]: () => list.value?.values() ?? structsIn(parts, header.size, protocol, element) };
  }

  private checkRoomFor(values: number): void {
    if (this.valueCount + values > MAX_VALUES) {
      throw new ProtocolError(`a Thrift message may have at most ${MAX_VALUES} values`);
    }
  }
}

function checkSize(header: CollectionHeader, type: Type | undefined): CollectionHeader {
  const most = (type && "most" in type ? type.most : undefined) ?? Infinity;
  if (header.size <= most) return header;
  throw new ProtocolError(`a call may have at most ${most} attributes`);
}

/** Decodes structs that were read once before, and so are all there and within the limits. */
function* structsIn(parts: readonly Buffer[], count: number, protocol: Protocol, type: Type): Generator<unknown> {
  const input = new Input();
  input.allow(Infinity, "");
  let fed = 0;
  for (let index = 0; index < count; index++) {
    const reader = new BodyReader(input, protocol, type);
    while (input.attempt(() => reader.read()) === STARVED) {
      if (fed > 0) yield undefined;
      input.feed(parts[fed++] as Buffer);
    }
    yield reader.body;
  }
}
