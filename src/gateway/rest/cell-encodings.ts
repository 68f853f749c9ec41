import type { KeyValue } from "../../model/key-value.ts";
import type { RowCells } from "../cursor.ts";
import { Output, timeHigh, timeLow, viewOf } from "../output.ts";
import { BYTES_PER_SLICE, type Sliced } from "../pace.ts";
import { writeBase64 } from "./base64.ts";
import { ProtobufChunks, ProtobufRows } from "./protobuf-writer.ts";
import { XML_DECLARATION } from "./xml.ts";

/** A multiple of three, so that the pieces of a value in base64 can be joined. */
const BASE64_PIECE_BYTES = 3 * BYTES_PER_SLICE;

/** Writes one cell set row by row. */
export interface Encoder {
  /** Yields after each slice of work. Only then, or at the end, may the output be taken. */
  row(row: RowCells): Sliced<void>;
  end?(): void;
}

/** The text round keys, columns, timestamps and values. JSON.stringify cannot write a 64-bit number, and base64 needs no escapes. */
type Markup<T> = Record<
  "start" | "between" | "key" | "cells" | "column" | "time" | "value" | "cellEnd" | "rowEnd" | "end",
  T
>;

/** Some bytes of text. A DataView's own length is slow to read. */
interface Text {
  readonly view: DataView;
  readonly length: number;
}

const textOf = (ascii: string): Text => ({ view: viewOf(Buffer.from(ascii, "latin1")), length: ascii.length });

const markupOf = (texts: Markup<string>): Markup<Text> =>
  Object.fromEntries(Object.entries(texts).map(([name, text]) => [name, textOf(text)])) as Markup<Text>;

const JSON_MARKUP = markupOf({
  start: '{"Row":[',
  between: ",",
  key: '{"key":"',
  cells: '","Cell":[',
  column: '{"column":"',
  time: '","timestamp":',
  value: ',"$":"',
  cellEnd: '"}',
  rowEnd: "]}",
  end: "]}",
});

const XML_MARKUP = markupOf({
  start: `${XML_DECLARATION}<CellSet>`,
  between: "",
  key: '<Row key="',
  cells: '">',
  column: '<Cell column="',
  time: '" timestamp="',
  value: '">',
  cellEnd: "</Cell>",
  rowEnd: "</Row>",
  end: "</CellSet>",
});

class TextRows implements Encoder {
  private hasRows = false;
  /** Where a column's name is put together. */
  private readonly name = new Output();
  /** The last timestamp, which the next cell often shares, and its digits. */
  private high = 0;
  private low = 0;
  private digits: Text | undefined;

  constructor(
    private readonly output: Output,
    private readonly markup: Markup<Text>,
  ) {
    this.write(markup.start);
  }

  *row({ key, views }: RowCells): Sliced<void> {
    const { output, markup } = this;
    if (this.hasRows) this.write(markup.between);
    this.hasRows = true;
    this.write(markup.key);
    writeBase64(output, viewOf(key), 0, key.length);
    this.write(markup.cells);
    for (let index = 0; index < views.length; index++) {
      const cell = views[index] as KeyValue;
      if (index > 0) this.write(markup.between);
      this.startCell(cell);
      const block = output.viewOfBlock(cell.block);
      let at = cell.valueStart;
      for (; cell.valueEnd - at > BASE64_PIECE_BYTES; at += BASE64_PIECE_BYTES) {
        writeBase64(output, block, at, at + BASE64_PIECE_BYTES);
        yield;
      }
      writeBase64(output, block, at, cell.valueEnd);
      this.write(markup.cellEnd);
      if (output.isFull) yield;
    }
    this.write(markup.rowEnd);
  }

  end(): void {
    this.write(this.markup.end);
  }

  private write({ view, length }: Text): void {
    this.output.words(view, 0, length);
  }

  private startCell(cell: KeyValue): void {
    const { output, markup, name } = this;
    this.write(markup.column);
    name.length = 0;
    name.column(cell);
    writeBase64(output, name.view, 0, name.length);
    this.write(markup.time);
    this.write(this.digitsOf(cell));
    this.write(markup.value);
  }

  private digitsOf(cell: KeyValue): Text {
    const high = timeHigh(cell);
    const low = timeLow(cell);
    if (this.digits === undefined || high !== this.high || low !== this.low) {
      this.high = high;
      this.low = low;
      this.digits = textOf(String(cell.timestamp));
    }
    return this.digits;
  }
}

export const ENCODERS: Record<"json" | "xml" | "protobuf" | "protobufChunks", (output: Output) => Encoder> = {
  json: (output) => new TextRows(output, JSON_MARKUP),
  xml: (output) => new TextRows(output, XML_MARKUP),
  protobuf: (output) => new ProtobufRows(output),
  protobufChunks: (output) => new ProtobufChunks(output),
};
