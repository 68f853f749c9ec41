/** Bytes as callers give them. A string stands for its UTF-8 encoding. */
export type Bytes = string | Uint8Array;

export const EMPTY: Buffer = Buffer.alloc(0);

/** A Buffer over the same memory; only a string is copied. */
export function toBytes(bytes: Bytes): Buffer {
  if (Buffer.isBuffer(bytes)) return bytes;
  if (typeof bytes === "string") return Buffer.from(bytes, "utf8");
  if (bytes instanceof Uint8Array) return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  throw new TypeError(`expected a string or bytes, but got ${bytes === null ? "null" : typeof bytes}`);
}

/** Orders two ranges as unsigned bytes. On short keys this beats `Buffer.compare`, which leaves JavaScript. */
export function compareRanges(
  a: Uint8Array,
  aStart: number,
  aEnd: number,
  b: Uint8Array,
  bStart: number,
  bEnd: number,
): number {
  const shared = Math.min(aEnd - aStart, bEnd - bStart);
  for (let i = 0; i < shared; i++) {
    const difference = (a[aStart + i] as number) - (b[bStart + i] as number);
    if (difference !== 0) return difference;
  }
  return aEnd - aStart - (bEnd - bStart);
}

export function compareBytes(a: Uint8Array, b: Uint8Array): number {
  return compareRanges(a, 0, a.length, b, 0, b.length);
}

export function startsWith(bytes: Uint8Array, prefix: Uint8Array): boolean {
  return bytes.length >= prefix.length && compareRanges(bytes, 0, prefix.length, prefix, 0, prefix.length) === 0;
}

/** The smallest key that is greater than `key`. */
export function successor(key: Uint8Array): Buffer {
  return Buffer.concat([key], key.length + 1);
}

/** The smallest key past every key that starts with `prefix`, or empty if there is none. */
export function prefixEnd(prefix: Uint8Array): Buffer {
  const last = prefix.findLastIndex((byte) => byte !== 0xff);
  const end = Buffer.from(prefix.subarray(0, last + 1));
  if (last >= 0) end.writeUInt8(end.readUInt8(last) + 1, last);
  return end;
}

/** Printable ASCII as it is, and every other byte and the backslash as `\xNN`, the way HBase prints keys. */
export function toStringBinary(bytes: Bytes): string {
  return toBytes(bytes)
    .toString("latin1")
    .replace(/[^ -[\]-~]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`);
}

/** Reads `\xNN` escapes back into bytes. Other text is taken as UTF-8. */
export function fromStringBinary(text: string): Buffer {
  const unescaped = Buffer.from(text, "utf8")
    .toString("latin1")
    .replace(/\\x([0-9A-Fa-f]{2})/g, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  return Buffer.from(unescaped, "latin1");
}

/** Eight big-endian bytes, the form of a counter. The value wraps as a Java long does. */
export function longToBytes(value: bigint): Buffer {
  const bytes = Buffer.allocUnsafe(8);
  bytes.writeBigInt64BE(BigInt.asIntN(64, value));
  return bytes;
}

/** Unlike Buffer's own reader, it does not check its argument. */
export const uint32LeAt = (bytes: Buffer, at: number): number =>
  ((bytes[at] as number) |
    ((bytes[at + 1] as number) << 8) |
    ((bytes[at + 2] as number) << 16) |
    ((bytes[at + 3] as number) << 24)) >>>
  0;

type ViewClass = new (memory: ArrayBufferLike, start: number, length: number) => Buffer;
const View: ViewClass | undefined = Reflect.get(Buffer, Symbol.species);

/** For those who take many views of one buffer, since `subarray` looks up its memory anew each time, outside JavaScript. */
export const viewOf = (memory: ArrayBufferLike, start: number, length: number): Buffer =>
  View ? new View(memory, start, length) : Buffer.from(memory, start, length);

/** Up to this many bytes are copied or converted sooner one by one than through a call that leaves JavaScript. */
export const FEW_BYTES = 48;

/** Returns where the copy ends. It must fit. */
export function copyRange(source: Buffer, start: number, end: number, target: Buffer, at: number): number {
  const length = end - start;
  if (length <= FEW_BYTES) for (let i = 0; i < length; i++) target[at + i] = source[start + i] as number;
  else if (length === source.length) target.set(source, at);
  else target.set(new Uint8Array(source.buffer, source.byteOffset + start, length), at);
  return at + length;
}

/** Quicker than `Buffer.from`, which first has to find out what it was given. */
export function copyOf(bytes: Buffer): Buffer {
  const copy = Buffer.allocUnsafe(bytes.length);
  copy.set(bytes);
  return copy;
}
