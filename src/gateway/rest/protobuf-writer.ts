import { badRequest } from "../../model/errors.ts";
import type { KeyValue } from "../../model/key-value.ts";
import type { RowCells } from "../cursor.ts";
import { columnBytes, type Output, putVarint, timeHigh, timeLow, varintBytes } from "../output.ts";
import type { Sliced } from "../pace.ts";
import { ROW_TAG } from "./messages.ts";

// Writes the CellSet of messages.ts straight from cells. Messages that follow each other read as one, with their rows
// joined.

const [KEY_TAG, CELL_TAG] = [0x0a, 0x12];
const [COLUMN_TAG, TIMESTAMP_TAG, DATA_TAG] = [0x12, 0x18, 0x22];

/** Clients read the length of a chunk as a Java short, some of them as an unsigned one. */
const MAX_SHORT = 0x7fff;
const MAX_UNSIGNED_SHORT = 0xffff;
const CELLS_MEASURED_PER_SLICE = 10_000;

/** Of a field with its tag and its length. */
const fieldBytes = (length: number): number => (length < 0x80 ? 2 : 1 + varintBytes(0, length)) + length;

function cellBytes(cell: KeyValue): number {
  const timeBytes = 1 + varintBytes(timeHigh(cell), timeLow(cell));
  return fieldBytes(columnBytes(cell)) + timeBytes + fieldBytes(cell.valueEnd - cell.valueStart);
}

function startRow(output: Output, key: Buffer, rowBytes: number): void {
  output.byte(ROW_TAG);
  output.varint(rowBytes);
  output.byte(KEY_TAG);
  output.varint(key.length);
  output.bytes(key);
}

function putTagged(buffer: Buffer, at: number, tag: number, high: number, low: number): number {
  buffer[at] = tag;
  return putVarint(buffer, at + 1, high, low);
}

function writeCell(output: Output, cell: KeyValue): void {
  const { block, valueStart, valueEnd } = cell;
  const bytes = cellBytes(cell);
  let at = output.reserve(fieldBytes(bytes));
  const { buffer } = output;
  at = putTagged(buffer, at, CELL_TAG, 0, bytes);
  at = output.putColumn(putTagged(buffer, at, COLUMN_TAG, 0, columnBytes(cell)), cell);
  at = putTagged(buffer, at, TIMESTAMP_TAG, timeHigh(cell), timeLow(cell));
  output.putRange(putTagged(buffer, at, DATA_TAG, 0, valueEnd - valueStart), block, valueStart, valueEnd);
}

export class ProtobufRows {
  constructor(private readonly output: Output) {}

  *row({ key, views }: RowCells): Sliced<void> {
    const { output } = this;
    let bytes = fieldBytes(key.length);
    for (let index = 0; index < views.length; ) {
      bytes += fieldBytes(cellBytes(views[index] as KeyValue));
      if (++index % CELLS_MEASURED_PER_SLICE === 0) yield;
    }
    startRow(output, key, bytes);
    for (let index = 0; index < views.length; index++) {
      writeCell(output, views[index] as KeyValue);
      if (output.isFull) yield;
    }
  }
}

/** A stateless scan's answer: cell sets that each follow their length in two bytes. A long row is spread over several. */
export class ProtobufChunks {
  /** Where the length of the chunk that can take more rows is in the output. */
  private lengthAt: number | undefined;

  constructor(private readonly output: Output) {}

  *row({ key, views }: RowCells): Sliced<void> {
    for (let start = 0, end = 0; start < views.length; start = end) {
      let bytes = fieldBytes(key.length);
      for (; end < views.length; end++) {
        const grown = bytes + fieldBytes(cellBytes(views[end] as KeyValue));
        if (end > start && fieldBytes(grown) > MAX_SHORT) break;
        bytes = grown;
      }
      this.count(fieldBytes(bytes));
      startRow(this.output, key, bytes);
      for (let index = start; index < end; index++) writeCell(this.output, views[index] as KeyValue);
      if (!this.output.isFull) continue;
      this.lengthAt = undefined;
      yield;
    }
  }

  /** Counts the bytes that come next into the open chunk, or into a new one. */
  private count(bytes: number): void {
    if (bytes > MAX_UNSIGNED_SHORT) {
      throw badRequest("a stateless scan in protobuf cannot hold a cell above 64 KiB; use JSON, XML or a scanner");
    }
    const { output } = this;
    if (this.lengthAt === undefined || output.view.getUint16(this.lengthAt) + bytes > MAX_SHORT) {
      this.lengthAt = output.reserve(2);
      output.view.setUint16(this.lengthAt, 0);
    }
    output.view.setUint16(this.lengthAt, output.view.getUint16(this.lengthAt) + bytes);
  }
}
