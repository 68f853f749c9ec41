import { badRequest, messageOf } from "../../model/errors.ts";
import { type Decoded, Reader } from "../../model/protobuf.ts";
import { BYTES_PER_SLICE, type Sliced } from "../pace.ts";
import { CellSet, ROW_TAG, RowPart } from "./messages.ts";

// A message can be cut between any two fields, so a cell set is decoded some rows at a time, and a long row some
// cells at a time.

/** As many as any other message may have. A row is two fields, and a cell three. */
const MAX_FIELDS = 5_000_000;
const WIRE_TYPE_MASK = 7;

type Row = Decoded<typeof CellSet>["Row"][number];

/** Whole fields of a message, or else the content of one long field. */
interface Piece {
  readonly bytes: Buffer;
  readonly isLongField: boolean;
}

export function* parseCellSet(body: Buffer): Sliced<Decoded<typeof CellSet>> {
  const rows: Row[] = [];
  let fields = 0;
  for (const { bytes, isLongField } of piecesOf(body, ROW_TAG)) {
    if (rows.length > 0 || bytes.length >= BYTES_PER_SLICE) yield;
    for (const row of isLongField ? [yield* parseLongRow(bytes, fields)] : CellSet.decode(bytes).Row) {
      rows.push(row);
      fields = plusRow(fields, row.Cell);
    }
  }
  return { Row: rows };
}

function* parseLongRow(row: Buffer, fieldsBefore: number): Sliced<Row> {
  const cells: Row["Cell"] = [];
  let key: Buffer | undefined;
  for (const { bytes } of piecesOf(row)) {
    const part = RowPart.decode(bytes);
    key = part.key ?? key;
    for (const cell of part.Cell) cells.push(cell);
    plusRow(fieldsBefore, cells);
    yield;
  }
  if (key === undefined) throw badRequest("malformed CellSet message: missing required 'key'");
  return { key, Cell: cells };
}

function plusRow(fields: number, cells: Row["Cell"]): number {
  const sum = fields + 2 + 3 * cells.length;
  if (sum > MAX_FIELDS) throw badRequest(`a body in protobuf may have at most ${MAX_FIELDS} fields`);
  return sum;
}

/** Pieces that take a slice to decode. Only a field with `longTag` is given as a long one. */
function* piecesOf(message: Buffer, longTag?: number): Generator<Piece> {
  const reader = new Reader(message);
  for (let start = 0; reader.pos < message.length; ) {
    const fieldStart = reader.pos;
    const content = passField(reader, longTag);
    if (content && content.length > BYTES_PER_SLICE) {
      if (start < fieldStart) yield { bytes: message.subarray(start, fieldStart), isLongField: false };
      yield { bytes: content, isLongField: true };
      start = reader.pos;
    } else if (reader.pos - start >= BYTES_PER_SLICE || reader.pos >= message.length) {
      yield { bytes: message.subarray(start, reader.pos), isLongField: false };
      start = reader.pos;
    }
  }
}

/** Gives the field's content if it has the wanted tag. */
function passField(reader: Reader, wantedTag: number | undefined): Buffer | undefined {
  try {
    const tag = reader.tag();
    if (tag === wantedTag) return reader.bytes() as Buffer;
    reader.skipType(tag & WIRE_TYPE_MASK);
    return undefined;
  } catch (error) {
    throw badRequest(`malformed CellSet message: ${messageOf(error)}`);
  }
}
