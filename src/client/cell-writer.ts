import { copyRange } from "../model/bytes.ts";
import { type Cell, CellType } from "../model/cell.ts";
import { KeyValue } from "../model/key-value.ts";

// The layout is drawn in key-value.ts. `KeyValue.of` gives each cell a block of its own, and takes several times as long.

const LENGTH_BYTES = 4;
/** The row's length, the family's, the timestamp and the type. */
const FIXED_KEY_BYTES = 2 + 1 + 8 + 1;

export type PutCell = Pick<Cell, "family" | "qualifier" | "timestamp" | "value">;

const keyBytes = (row: Buffer, { family, qualifier }: PutCell): number =>
  FIXED_KEY_BYTES + row.length + family.length + qualifier.length;

/** Encodes the puts of one row into one block. */
export function encodePuts(row: Buffer, cells: readonly PutCell[]): KeyValue[] {
  let bytes = 0;
  for (const cell of cells) bytes += 3 * LENGTH_BYTES + keyBytes(row, cell) + cell.value.length;
  const block = Buffer.allocUnsafe(bytes);
  const view = new DataView(block.buffer, block.byteOffset, bytes);
  const encoded: KeyValue[] = [];
  let at = 0;
  for (const cell of cells) {
    const { family, value } = cell;
    const start = at;
    const keyLength = keyBytes(row, cell);
    view.setInt32(at, 2 * LENGTH_BYTES + keyLength + value.length);
    view.setInt32(at + LENGTH_BYTES, keyLength);
    view.setInt32(at + 2 * LENGTH_BYTES, value.length);
    view.setInt16(at + 3 * LENGTH_BYTES, row.length);
    at = put(block, at + 3 * LENGTH_BYTES + 2, row);
    block[at] = family.length;
    at = put(block, put(block, at + 1, family), cell.qualifier);
    view.setBigInt64(at, cell.timestamp);
    block[at + 8] = CellType.Put;
    at = put(block, at + 9, value);
    encoded.push(new KeyValue(block, start));
  }
  return encoded;
}

function put(block: Buffer, at: number, bytes: Buffer): number {
  return copyRange(bytes, 0, bytes.length, block, at);
}
