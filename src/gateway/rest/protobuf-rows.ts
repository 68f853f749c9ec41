import { badRequest, HBaseError, messageOf } from "../../model/errors.ts";
import { type Decoded, Reader } from "../../model/protobuf.ts";
import { MAX_COLUMNS } from "../limits.ts";
import { BYTES_PER_SLICE, type Sliced } from "../pace.ts";
import { CellSet } from "./messages.ts";

/** As many as any other message may have. A row is two fields, and a cell three. */
const MAX_FIELDS = 5_000_000;
const LENGTH_DELIMITED = 2;
const WIRE_TYPE_MASK = 7;

export const TOO_MANY_CELLS = `one write to a row may have at most ${MAX_COLUMNS} cells`;

/** A message can be cut between any two fields, so a cell set is decoded some rows at a time. */
export function* parseCellSet(bytes: Buffer): Sliced<Decoded<typeof CellSet>> {
  const rows: Decoded<typeof CellSet>["Row"] = [];
  const reader = new Reader(bytes);
  let fields = 0;
  while (reader.pos < bytes.length) {
    if (reader.pos > 0) yield;
    for (const row of CellSet.decode(nextRows(reader, bytes)).Row) {
      rows.push(row);
      fields += 2 + 3 * row.Cell.length;
    }
    if (fields > MAX_FIELDS) throw badRequest(`a body in protobuf may have at most ${MAX_FIELDS} fields`);
  }
  return { Row: rows };
}

function nextRows(reader: Reader, bytes: Buffer): Buffer {
  const start = reader.pos;
  try {
    while (reader.pos < bytes.length && reader.pos - start < BYTES_PER_SLICE) {
      const wireType = reader.tag() & WIRE_TYPE_MASK;
      if (wireType === LENGTH_DELIMITED) checkWidth(reader.bytes() as Buffer);
      else reader.skipType(wireType);
    }
  } catch (error) {
    throw error instanceof HBaseError ? error : badRequest(`malformed CellSet message: ${messageOf(error)}`);
  }
  return bytes.subarray(start, reader.pos);
}

/** Refuses a row of too many cells before they are decoded. Its key is a field too. */
function checkWidth(row: Buffer): void {
  if (row.length <= MAX_COLUMNS) return;
  const reader = new Reader(row);
  for (let cells = 0; reader.pos < row.length; cells++) {
    if (cells > MAX_COLUMNS) throw badRequest(TOO_MANY_CELLS);
    reader.skipType(reader.tag() & WIRE_TYPE_MASK);
  }
}
