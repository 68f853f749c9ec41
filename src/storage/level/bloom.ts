// A table's Bloom filters, as LevelDB writes them: one for the data blocks that start in each 2 KiB of the file.
//
//   contents := filter* filterOffset:u32* offsetsStart:u32 log2(2 KiB):u8
//   filter   := bits probeCount:u8

const SEED = 0xbc9f_1d34;
const MULTIPLIER = 0xc6a4_a793;

/** LevelDB's hash of a key, a relative of Murmur. */
export function bloomHash(key: Buffer): number {
  let hash = SEED ^ Math.imul(key.length, MULTIPLIER);
  const wholeWords = key.length & ~3;
  for (let at = 0; at < wholeWords; at += 4) {
    hash = Math.imul(hash + key.readInt32LE(at), MULTIPLIER);
    hash ^= hash >>> 16;
  }
  if (wholeWords === key.length) return hash;
  hash = Math.imul(hash + key.readUIntLE(wholeWords, key.length - wholeWords), MULTIPLIER);
  return hash ^ (hash >>> 24);
}

export class BloomFilters {
  private readonly offsetsStart: number;
  private readonly bytesPerFilter: number;

  constructor(readonly contents: Buffer) {
    this.offsetsStart = contents.readUInt32LE(contents.length - 5);
    this.bytesPerFilter = 2 ** contents.readUInt8(contents.length - 1);
  }

  /** False if the data block at `blockStart` surely lacks the key with this hash. */
  mayHold(blockStart: number, hash: number): boolean {
    const { contents } = this;
    const offsetAt = this.offsetsStart + 4 * Math.floor(blockStart / this.bytesPerFilter);
    const start = contents.readUInt32LE(offsetAt);
    const end = contents.readUInt32LE(offsetAt + 4) - 1;
    const bitCount = (end - start) * 8;
    const step = (hash >>> 17) | (hash << 15);
    for (let probes = contents[end] as number, next = hash; probes > 0; probes--, next = (next + step) | 0) {
      const bit = (next >>> 0) % bitCount;
      if (((contents[start + (bit >>> 3)] as number) & (1 << (bit & 7))) === 0) return false;
    }
    return true;
  }
}
