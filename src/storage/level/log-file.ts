import { DamageError } from "../damage.ts";
import { endsInZeros } from "../journal-frames.ts";
import { checksumOf } from "./format.ts";

// The form of LevelDB's manifest: entries, cut into fragments that fit the file's blocks.
//
//   fragment := checksum:u32 length:u16 type:u8 bytes

const BLOCK_BYTES = 32_768;
const LENGTH_AT = 4;
const TYPE_AT = 6;
const HEADER_BYTES = 7;

enum Fragment {
  Whole = 1,
  First = 2,
  Middle = 3,
  Last = 4,
}

/** The rest of a block is left empty if it has no room for a header. */
function nextFragmentAt(position: number): number {
  const leftInBlock = BLOCK_BYTES - (position % BLOCK_BYTES);
  return leftInBlock < HEADER_BYTES ? position + leftInBlock : position;
}

/** The whole entries of a file, and where they end. What follows them is a torn tail. */
export function readEntries(path: string, file: Buffer): { entries: Buffer[]; end: number } {
  const entries: Buffer[] = [];
  let fragments: Buffer[] = [];
  let end = 0;
  for (let at = 0; at + HEADER_BYTES <= file.length; ) {
    const next = at + HEADER_BYTES + file.readUInt16LE(at + LENGTH_AT);
    if (next > file.length) break;
    if (checksumOf(file.subarray(at + TYPE_AT, next)) !== file.readUInt32LE(at)) {
      if (endsInZeros(file, next)) break;
      throw new DamageError(path, `the edit at byte ${at} fails its checksum`);
    }
    fragments.push(file.subarray(at + HEADER_BYTES, next));
    if (file[at + TYPE_AT] === Fragment.Whole || file[at + TYPE_AT] === Fragment.Last) {
      entries.push(Buffer.concat(fragments));
      fragments = [];
      end = next;
    }
    at = nextFragmentAt(next);
  }
  return { entries, end };
}

/** A copy of `file`, which must end with a whole entry, with one more. */
export function withEntry(file: Buffer, entry: Buffer): Buffer {
  let longer = file;
  for (let from = 0, isFirst = true; from < entry.length; isFirst = false) {
    const start = nextFragmentAt(longer.length);
    const to = Math.min(entry.length, from + BLOCK_BYTES - (start % BLOCK_BYTES) - HEADER_BYTES);
    const fragment = encodeFragment(fragmentType(isFirst, to === entry.length), entry.subarray(from, to));
    longer = Buffer.concat([longer, Buffer.alloc(start - longer.length), fragment]);
    from = to;
  }
  return longer;
}

function fragmentType(isFirst: boolean, isLast: boolean): Fragment {
  if (isFirst) return isLast ? Fragment.Whole : Fragment.First;
  return isLast ? Fragment.Last : Fragment.Middle;
}

function encodeFragment(type: Fragment, bytes: Buffer): Buffer {
  const fragment = Buffer.concat([Buffer.alloc(HEADER_BYTES), bytes]);
  fragment.writeUInt16LE(bytes.length, LENGTH_AT);
  fragment.writeUInt8(type, TYPE_AT);
  fragment.writeUInt32LE(checksumOf(fragment.subarray(TYPE_AT)), 0);
  return fragment;
}
