import { finished } from "node:stream";
import type { FastifyReply } from "fastify";
import type { Cell } from "../../model/cell.ts";
import { ignore } from "../../model/deferred.ts";
import { badRequest } from "../../model/errors.ts";
import { columnName } from "../columns.ts";
import type { RowCells } from "../cursor.ts";
import { MEDIA_TYPES, type Media, send } from "./media.ts";
import { CellSet } from "./messages.ts";
import { XML_DECLARATION } from "./xml.ts";

export const CELL_SET_FORMATS = ["xml", "json", "protobuf"] as const;
type CellSetFormat = (typeof CELL_SET_FORMATS)[number];

/** Rows are gathered into writes of about this size. */
const CHUNK_BYTES = 64 * 1024;
/** Clients read the length of a protobuf chunk as a Java short, some of them as an unsigned one. */
const MAX_SHORT = 0x7fff;
const MAX_UNSIGNED_SHORT = 0xffff;

/** A cell set written row by row. */
interface Encoding {
  readonly start: string;
  readonly end: string;
  row(row: RowCells, isFirst: boolean): Buffer[];
  join?(parts: readonly Buffer[]): Buffer;
}

const base64 = (bytes: Buffer): string => bytes.toString("base64");
const ascii = (text: string): Buffer => Buffer.from(text, "latin1");

// JSON.stringify cannot write a 64-bit number, and base64 needs no escapes in either form.
const jsonCell = (cell: Cell): string =>
  `{"column":"${base64(columnName(cell))}","timestamp":${cell.timestamp},"$":"${base64(cell.value)}"}`;
const xmlCell = (cell: Cell): string =>
  `<Cell column="${base64(columnName(cell))}" timestamp="${cell.timestamp}">${base64(cell.value)}</Cell>`;

/** Protobuf messages that follow each other read as one, with their rows joined. */
function protobufRow({ key, cells }: RowCells): Buffer {
  const encoded = cells.map((cell) => ({ column: columnName(cell), timestamp: cell.timestamp, data: cell.value }));
  return CellSet.encode({ Row: [{ key, Cell: encoded }] });
}

/** A row in pieces that each fit a chunk. */
function protobufPieces(row: RowCells): Buffer[] {
  const { key, cells } = row;
  const message = protobufRow(row);
  if (message.length > MAX_SHORT && cells.length > 1) {
    const halves = [cells.slice(0, cells.length >> 1), cells.slice(cells.length >> 1)];
    return halves.flatMap((half) => protobufPieces({ key, cells: half }));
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

const ENCODINGS: Record<CellSetFormat | "protobufChunks", Encoding> = {
  json: {
    start: '{"Row":[',
    end: "]}",
    row: ({ key, cells }, isFirst) => [
      ascii(`${isFirst ? "" : ","}{"key":"${base64(key)}","Cell":[${cells.map(jsonCell).join(",")}]}`),
    ],
  },
  xml: {
    start: `${XML_DECLARATION}<CellSet>`,
    end: "</CellSet>",
    row: ({ key, cells }) => [ascii(`<Row key="${base64(key)}">${cells.map(xmlCell).join("")}</Row>`)],
  },
  protobuf: { start: "", end: "", row: (row) => [protobufRow(row)] },
  protobufChunks: { start: "", end: "", row: protobufPieces, join: protobufChunks },
};

type Rows = Iterable<RowCells> | AsyncIterable<RowCells>;

interface Chunk {
  readonly bytes: Buffer;
  /** In this chunk and all before it. */
  readonly rowCount: number;
  readonly isLast: boolean;
}

/** Yields at least one chunk. */
async function* encode(rows: Rows, encoding: Encoding): AsyncGenerator<Chunk> {
  const { join = Buffer.concat } = encoding;
  let parts = [ascii(encoding.start)];
  let length = 0;
  let rowCount = 0;
  for await (const row of rows) {
    for (const part of encoding.row(row, rowCount === 0)) {
      parts.push(part);
      length += part.length;
    }
    rowCount++;
    if (length < CHUNK_BYTES) continue;
    yield { bytes: join(parts), rowCount, isLast: false };
    parts = [];
    length = 0;
  }
  yield { bytes: join([...parts, ascii(encoding.end)]), rowCount, isLast: true };
}

async function* bytesOf(first: Chunk, rest: AsyncIterable<Chunk>): AsyncGenerator<Buffer> {
  yield first.bytes;
  for await (const { bytes } of rest) yield bytes;
}

interface CellSetOptions {
  /** Answers instead if there is no row. */
  readonly ifEmpty?: () => FastifyReply;
  /** Whether protobuf goes in the chunks of a stateless scan. */
  readonly chunked?: boolean;
}

/**
 * Streams rows as fast as the client reads them. The status waits for the first chunk, so an early failure gets its
 * own. A later one breaks the connection, so that no client takes a part for the whole.
 */
export async function sendRows(
  reply: FastifyReply,
  { format, type }: Media<CellSetFormat>,
  rows: Rows,
  { ifEmpty, chunked = false }: CellSetOptions = {},
): Promise<FastifyReply> {
  const chunks = encode(rows, ENCODINGS[chunked && format === "protobuf" ? "protobufChunks" : format]);
  const first: Chunk = (await chunks.next()).value;
  if (first.rowCount === 0 && ifEmpty) return ifEmpty();
  if (first.isLast) return send(reply, type, first.bytes);
  // Frees the server's scanner if the client goes away, or has gone already.
  finished(reply.raw, () => chunks.return(undefined).catch(ignore));
  return send(reply, type, bytesOf(first, chunks));
}

/** One cell's bare value. Its keys go in base64, so no stored byte can reach a header. */
export function sendValue(reply: FastifyReply, cell: Cell): FastifyReply {
  // Fastify would lower the case of these names, which some clients look up as HBase spells them.
  reply.raw.setHeader("X-Row", base64(cell.row));
  reply.raw.setHeader("X-Column", base64(columnName(cell)));
  reply.raw.setHeader("X-Timestamp", String(cell.timestamp));
  return send(reply, MEDIA_TYPES.binary[0], cell.value);
}
