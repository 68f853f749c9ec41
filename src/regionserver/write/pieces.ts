import type { KeyValue } from "../../model/key-value.ts";
import type { Mutation } from "../../model/mutation.ts";
import { sizeOfCells } from "../../storage/rows/page.ts";

// A large mutation is checked and merged into its row piece by piece, with pauses in between.

const MAX_PIECE_CELLS = 512;
const MAX_PIECE_BYTES = 2 * 1024 * 1024;

export const isOnePiece = (cells: readonly KeyValue[]): boolean =>
  cells.length <= 1 || (cells.length <= MAX_PIECE_CELLS && sizeOfCells(cells) <= MAX_PIECE_BYTES);

export const isSmallPut = ({ kind, cells }: Mutation): boolean => kind === "put" && isOnePiece(cells);

export function* piecesOf(cells: readonly KeyValue[]): Generator<KeyValue[]> {
  for (let start = 0, end = 0; start < cells.length; start = end) {
    const last = Math.min(cells.length, start + MAX_PIECE_CELLS);
    for (let bytes = 0; end < last && bytes < MAX_PIECE_BYTES; end++) bytes += (cells[end] as KeyValue).byteLength;
    yield cells.slice(start, end);
  }
}
