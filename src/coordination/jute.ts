// ZooKeeper's encoding. Numbers are big-endian; bytes, strings and lists start with an i32 length, which is -1 for null.
// node-zookeeper-client has a codec of its own, but it is private and knows only the client's side of each call.
import type { Znode } from "./znode-tree.ts";

/** Reads the fields of one frame. It throws a RangeError at a field that runs past the end. */
export class JuteReader {
  private readonly frame: Buffer;
  private offset = 0;

  constructor(frame: Buffer) {
    this.frame = frame;
  }

  get atEnd(): boolean {
    return this.offset === this.frame.length;
  }

  boolean(): boolean {
    return this.take(1)[0] !== 0;
  }

  int(): number {
    return this.take(4).readInt32BE();
  }

  long(): bigint {
    return this.take(8).readBigInt64BE();
  }

  bytes(): Buffer {
    return this.take(Math.max(0, this.int()));
  }

  string(): string {
    return this.bytes().toString();
  }

  strings(): string[] {
    const strings: string[] = [];
    for (let left = this.int(); left > 0; left--) strings.push(this.string());
    return strings;
  }

  private take(count: number): Buffer {
    if (count > this.frame.length - this.offset) throw new RangeError("a field runs past the end of its frame");
    this.offset += count;
    return this.frame.subarray(this.offset - count, this.offset);
  }
}

export function int(value: number): Buffer {
  const encoded = Buffer.allocUnsafe(4);
  encoded.writeInt32BE(value);
  return encoded;
}

export function long(value: number | bigint): Buffer {
  const encoded = Buffer.allocUnsafe(8);
  encoded.writeBigInt64BE(BigInt(value));
  return encoded;
}

export const bytes = (value: Buffer): Buffer => Buffer.concat([int(value.length), value]);
export const string = (value: string): Buffer => bytes(Buffer.from(value));
export const strings = (values: string[]): Buffer => Buffer.concat([int(values.length), ...values.map(string)]);
export const frame = (...fields: Buffer[]): Buffer => bytes(Buffer.concat(fields));

const ACL_VERSION = 0;

export const stat = (node: Znode): Buffer =>
  Buffer.concat([
    ...[node.createdZxid, node.changedZxid, node.createdAtMs, node.changedAtMs].map(long),
    ...[node.version, node.childrenVersion, ACL_VERSION].map(int),
    long(node.owner),
    int(node.data.length),
    int(node.children.size),
    long(node.childrenZxid),
  ]);
