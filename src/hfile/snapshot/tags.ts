import { toStringBinary } from "../../model/bytes.ts";
import { SetupError } from "../../model/errors.ts";
import type { KeyValue } from "../../model/key-value.ts";

//   tag := length:u16 type:u8 value

export const TagType = { Acl: 1, Visibility: 2, MobReference: 5, MobTable: 6, Ttl: 8 } as const;

export const placeOf = (cell: KeyValue): string =>
  `row '${toStringBinary(cell.row)}', column '${toStringBinary(cell.family)}:${toStringBinary(cell.qualifier)}'`;

/** The value of a cell's first tag of that type. */
export function tagOf(cell: KeyValue, type: number): Buffer | undefined {
  if (!cell.hasTags) return undefined;
  const { tags } = cell;
  for (let at = 0, end = 0; at < tags.length; at = end) {
    end = at + 3 <= tags.length ? at + 2 + tags.readUInt16BE(at) : Number.POSITIVE_INFINITY;
    const isShortTtl = tags[at + 2] === TagType.Ttl && end !== at + 3 + 8;
    if (end > tags.length || isShortTtl) throw new SetupError(`The cell at ${placeOf(cell)} has a malformed tag.`);
    if (tags[at + 2] === type) return tags.subarray(at + 3, end);
  }
  return undefined;
}

export const ttlMsOf = (cell: KeyValue): bigint | undefined => tagOf(cell, TagType.Ttl)?.readBigInt64BE();
