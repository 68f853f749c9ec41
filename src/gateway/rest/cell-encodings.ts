import type { Cell } from "../../model/cell.ts";
import { badRequest } from "../../model/errors.ts";
import type { Encodable } from "../../model/protobuf.ts";
import { columnName } from "../columns.ts";
import type { RowCells } from "../cursor.ts";
import { BYTES_PER_SLICE } from "../pace.ts";
import { CellSet, RowPart, rowHeader } from "./messages.ts";
import { XML_DECLARATION } from "./xml.ts";

/** Clients read the length of a protobuf chunk as a Java short, some of them as an unsigned one. */
const MAX_SHORT = 0x7fff;
const MAX_UNSIGNED_SHORT = 0xffff;

/** About what a cell takes besides its qualifier and value. */
const CELL_OVERHEAD_BYTES = 32;
/** A multiple of three, so that the pieces of a value in base64 can be joined. */
const BASE64_PIECE_BYTES = 3 * BYTES_PER_SLICE;

/** A cell set written row by row. */
export interface Encoding {
  readonly start: string;
  readonly end: string;
  /** Each part takes a slice at most. Undefined stands for a slice of work that has no bytes to show yet. */
  row(row: RowCells, isFirst: boolean): Iterable<Buffer | undefined>;
  join?(parts: readonly Buffer[]): Buffer;
}

const base64 = (bytes: Buffer): string => bytes.toString("base64");
const ascii = (text: string): Buffer => Buffer.from(text, "latin1");

/** The text round a row's cells and their values. JSON.stringify cannot write a 64-bit number, and base64 needs no escapes. */
interface Markup {
  rowStart(key: string, isFirst: boolean): string;
  cellStart(column: string, timestamp: bigint, isFirst: boolean): string;
  readonly cellEnd: string;
  readonly rowEnd: string;
}

const inText = (markup: Markup): Encoding["row"] =>
  function* ({ key, views: cells }, isFirst) {
    let text = markup.rowStart(base64(key), isFirst);
    for (const [index, cell] of cells.entries()) {
      const { value } = cell;
      text += markup.cellStart(base64(columnName(cell)), cell.timestamp, index === 0);
      for (let at = 0; at === 0 || at < value.length; at += BASE64_PIECE_BYTES) {
        if (text.length >= BYTES_PER_SLICE) {
          yield ascii(text);
          text = "";
        }
        text += value.toString("base64", at, at + BASE64_PIECE_BYTES);
      }
      text += markup.cellEnd;
    }
    yield ascii(text + markup.rowEnd);
  };

/** Runs of cells that take a slice or two to encode. A row that fits one of protobuf's chunks is a single run. */
function* runsOf(cells: readonly Cell[]): Generator<readonly Cell[]> {
  let [start, bytes] = [0, 0];
  for (const [index, { qualifier, value }] of cells.entries()) {
    bytes += CELL_OVERHEAD_BYTES + qualifier.length + value.length;
    if (bytes < 2 * BYTES_PER_SLICE && index < cells.length - 1) continue;
    yield cells.slice(start, index + 1);
    [start, bytes] = [index + 1, 0];
  }
}

const protobufCells = (cells: readonly Cell[]): Encodable<typeof RowPart>["Cell"] =>
  cells.map((cell) => ({ column: columnName(cell), timestamp: cell.timestamp, data: cell.value }));

/** A row follows its length, so all of it is encoded before the first part goes. */
function* protobufParts({ key, views: cells }: RowCells): Generator<Buffer | undefined> {
  if (cells.length === 0) return yield protobufRow(key, cells);
  const parts: Buffer[] = [];
  for (const run of runsOf(cells)) {
    if (run.length === cells.length) return yield protobufRow(key, cells);
    parts.push(RowPart.encode({ key: parts.length === 0 ? key : undefined, Cell: protobufCells(run) }));
    yield;
  }
  yield rowHeader(parts.reduce((sum, part) => sum + part.length, 0));
  yield* parts;
}

/** Protobuf messages that follow each other read as one, with their rows joined. */
function protobufRow(key: Buffer, cells: readonly Cell[]): Buffer {
  return CellSet.encode({ Row: [{ key, Cell: protobufCells(cells) }] });
}

/** A row in pieces that each fit a chunk. */
function protobufPieces(key: Buffer, cells: readonly Cell[]): Buffer[] {
  const message = protobufRow(key, cells);
  if (message.length > MAX_SHORT && cells.length > 1) {
    const halves = [cells.slice(0, cells.length >> 1), cells.slice(cells.length >> 1)];
    return halves.flatMap((half) => protobufPieces(key, half));
  }
  if (message.length <= MAX_UNSIGNED_SHORT) return [message];
  throw badRequest("a stateless scan in protobuf cannot hold a cell above 64 KiB; use JSON, XML or a scanner");
}

/** Packs pieces into cell sets that each follow their length in two bytes. */
function protobufChunks(pieces: readonly Buffer[]): Buffer {
  const parts: Buffer[] = [];
  let length: Buffer | undefined;
  for (const piece of pieces.filter((each) => each.length > 0)) {
    if (length === undefined || length.readUInt16BE() + piece.length > MAX_SHORT) {
      length = Buffer.alloc(2);
      parts.push(length);
    }
    length.writeUInt16BE(length.readUInt16BE() + piece.length);
    parts.push(piece);
  }
  return Buffer.concat(parts);
}

export const ENCODINGS: Record<"json" | "xml" | "protobuf" | "protobufChunks", Encoding> = {
  json: {
    start: '{"Row":[',
    end: "]}",
    row: inText({
      rowStart: (key, isFirst) => `${isFirst ? "" : ","}{"key":"${key}","Cell":[`,
      cellStart: (column, time, isFirst) => `${isFirst ? "" : ","}{"column":"${column}","timestamp":${time},"$":"`,
      cellEnd: '"}',
      rowEnd: "]}",
    }),
  },
  xml: {
    start: `${XML_DECLARATION}<CellSet>`,
    end: "</CellSet>",
    row: inText({
      rowStart: (key) => `<Row key="${key}">`,
      cellStart: (column, time) => `<Cell column="${column}" timestamp="${time}">`,
      cellEnd: "</Cell>",
      rowEnd: "</Row>",
    }),
  },
  protobuf: { start: "", end: "", row: protobufParts },
  protobufChunks: {
    start: "",
    end: "",
    *row({ key, views: cells }) {
      for (const run of runsOf(cells)) yield* protobufPieces(key, run);
    },
    join: protobufChunks,
  },
};
