import type { KeyValue } from "../../model/key-value.ts";
import type { Pages, RowCells } from "../cursor.ts";
import { columnBytes, type Output } from "../output.ts";
import type { Sliced } from "../pace.ts";
import type { Type } from "./declarations.ts";
import { PagedList } from "./message-writer.ts";
import { TRowResult } from "./structs.ts";
import { END_OF_STRUCT, type Protocol } from "./wire.ts";

// Rows are most of what the gateway sends, so a TRowResult is written straight from its cells, and not by going
// through its declaration. These are its fields, and those of TColumn and TCell.

const BYTES = { id: 1, kind: "binary" } as const;
const COLUMNS = { id: 2, kind: "map" } as const;
const SORTED_COLUMNS = { id: 3, kind: "list" } as const;
const CELL = { id: 2, kind: "struct" } as const;
const TIMESTAMP = { id: 2, kind: "i64" } as const;

export const RowResults: Type<PagedList<RowCells>> = { kind: "list", element: TRowResult };

export const rowResults = (pages: Pages, sortColumns = false): PagedList<RowCells> =>
  new PagedList(pages, "struct", (output, protocol, row) => writeRow(output, protocol, row, sortColumns));

function* writeRow(output: Output, protocol: Protocol, { key, views }: RowCells, sortColumns: boolean): Sliced<void> {
  protocol.writeFieldHeader(output, BYTES, 0);
  protocol.writeScalar(output, "binary", key);
  protocol.writeFieldHeader(output, sortColumns ? SORTED_COLUMNS : COLUMNS, BYTES.id);
  if (sortColumns) protocol.writeListHeader(output, "struct", views.length);
  else protocol.writeMapHeader(output, "binary", "struct", views.length);
  for (let index = 0; index < views.length; index++) {
    writeColumn(output, protocol, views[index] as KeyValue, sortColumns);
    if (output.isFull) yield;
  }
  output.byte(END_OF_STRUCT);
}

function writeColumn(output: Output, protocol: Protocol, cell: KeyValue, isStruct: boolean): void {
  if (isStruct) protocol.writeFieldHeader(output, BYTES, 0);
  protocol.writeLength(output, columnBytes(cell));
  output.column(cell);
  if (isStruct) protocol.writeFieldHeader(output, CELL, BYTES.id);
  protocol.writeFieldHeader(output, BYTES, 0);
  protocol.writeLength(output, cell.valueEnd - cell.valueStart);
  output.range(cell.block, cell.valueStart, cell.valueEnd);
  protocol.writeFieldHeader(output, TIMESTAMP, BYTES.id);
  protocol.writeTimestamp(output, cell);
  output.byte(END_OF_STRUCT);
  if (isStruct) output.byte(END_OF_STRUCT);
}
