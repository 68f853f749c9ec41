import { finished } from "node:stream";
import type { FastifyReply } from "fastify";
import type { Cell } from "../../model/cell.ts";
import { ignore } from "../../model/deferred.ts";
import { nextSlice } from "../../model/slices.ts";
import { columnName } from "../columns.ts";
import type { Pages } from "../cursor.ts";
import { Output } from "../output.ts";
import { ENCODERS } from "./cell-encodings.ts";
import { MEDIA_TYPES, type Media, send } from "./media.ts";

export const CELL_SET_FORMATS = ["xml", "json", "protobuf"] as const;
type CellSetFormat = (typeof CELL_SET_FORMATS)[number];

interface Chunk {
  readonly bytes: Buffer;
  /** In this chunk and all before it. */
  readonly rowCount: number;
  readonly isLast: boolean;
}

/** Yields at least one chunk. */
async function* encode(pages: Pages, encoding: keyof typeof ENCODERS): AsyncGenerator<Chunk> {
  const output = new Output();
  const encoder = ENCODERS[encoding](output);
  let rowCount = 0;
  for await (const page of pages) {
    for (const row of page) {
      rowCount++;
      for (const _ of encoder.row(row)) {
        if (output.isFull) yield { bytes: output.take(), rowCount, isLast: false };
        await nextSlice();
      }
    }
  }
  encoder.end?.();
  yield { bytes: output.take(), rowCount, isLast: true };
}

async function* bytesOf(reply: FastifyReply, first: Chunk, rest: AsyncIterable<Chunk>): AsyncGenerator<Buffer> {
  try {
    yield first.bytes;
    for await (const { bytes } of rest) yield bytes;
  } catch (error) {
    // In HTTP/1.0, which many proxies speak, closing the connection is how a whole body ends. TLS tells the two apart.
    const { httpVersion, socket } = reply.request.raw;
    if (httpVersion === "1.0" && !("encrypted" in socket)) socket.resetAndDestroy();
    throw error;
  }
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
  pages: Pages,
  { ifEmpty, chunked = false }: CellSetOptions = {},
): Promise<FastifyReply> {
  const chunks = encode(pages, chunked && format === "protobuf" ? "protobufChunks" : format);
  const first: Chunk = (await chunks.next()).value;
  if (first.rowCount === 0 && ifEmpty) return ifEmpty();
  if (first.isLast) return send(reply, type, first.bytes);
  // Frees the server's scanner if the client goes away, or has gone already.
  finished(reply.raw, () => chunks.return(undefined).catch(ignore));
  return send(reply, type, bytesOf(reply, first, chunks));
}

/** One cell's bare value. Its keys go in base64, so no stored byte can reach a header. */
export function sendValue(reply: FastifyReply, cell: Cell): FastifyReply {
  // Fastify would lower the case of these names, which some clients look up as HBase spells them.
  reply.raw.setHeader("X-Row", cell.row.toString("base64"));
  reply.raw.setHeader("X-Column", columnName(cell).toString("base64"));
  reply.raw.setHeader("X-Timestamp", String(cell.timestamp));
  return send(reply, MEDIA_TYPES.binary[0], cell.value);
}
