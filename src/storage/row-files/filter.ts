import { mix } from "../key-hash.ts";

// The Bloom filter of a group's keys. All of a key's bits lie in one line of 64 bytes, so asking costs one miss of the
// processor's cache. It wrongly claims about one key in two hundred.

const LINE_SHIFT = 6;
const LINE_BYTES = 2 ** LINE_SHIFT;
const BITS_PER_KEY = 12;
const PROBES = 6;
/** Each probe takes the top nine bits of the next number in a series. */
const MULTIPLIER = 0x9e37_79b1;
const BIT_SHIFT = 23;

const lineOf = (filter: Buffer, hash: number): number => ((hash >>> 1) % (filter.length >>> LINE_SHIFT)) << LINE_SHIFT;

export function buildFilter(hashes: readonly number[]): Buffer {
  const filter = Buffer.alloc(LINE_BYTES * Math.ceil((hashes.length * BITS_PER_KEY) / (8 * LINE_BYTES)));
  for (const hash of hashes) {
    const line = lineOf(filter, hash);
    for (let probe = 0, next = mix(hash); probe < PROBES; probe++, next = Math.imul(next, MULTIPLIER)) {
      const bit = next >>> BIT_SHIFT;
      filter[line + (bit >>> 3)] = (filter[line + (bit >>> 3)] as number) | (1 << (bit & 7));
    }
  }
  return filter;
}

/** False if the group surely lacks the key with this hash. */
export function mayHold(filter: Buffer, hash: number): boolean {
  const line = lineOf(filter, hash);
  // Without a way out of the loop, the processor goes on to the next file's filter while it waits for this line.
  let areSet = 1;
  for (let probe = 0, next = mix(hash); probe < PROBES; probe++, next = Math.imul(next, MULTIPLIER)) {
    const bit = next >>> BIT_SHIFT;
    areSet &= (filter[line + (bit >>> 3)] as number) >> (bit & 7);
  }
  return areSet === 1;
}

/** Stands in for a damaged filter. */
export const OPEN_FILTER: Buffer = Buffer.alloc(LINE_BYTES, 0xff);
