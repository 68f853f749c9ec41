import { regionInMeta } from "../../client/meta.ts";
import { type Cell, CellType } from "../../model/cell.ts";
import { META_TABLE } from "../../model/table-name.ts";
import { CONVERSIONS } from "../java/bytes.ts";
import type { Field, ShownCell } from "../output/report.ts";
import { toText } from "../ruby/inspect.ts";
import { type ColumnSpec, checkFormatter, columnName } from "./columns.ts";
import { regionText } from "./descriptions.ts";
import { asName, type Options } from "./options.ts";

const MARKERS = new Map<number, string>(
  Object.entries(CellType).flatMap(([name, type]) => (type === CellType.Put ? [] : [[type, name]])),
);

/** With the default formatter, bytes are left for the report to show. */
function converted(bytes: Buffer, formatter: string): Field {
  const convert = formatter === "toStringBinary" ? undefined : CONVERSIONS.get(formatter);
  return convert ? convert(bytes) : bytes;
}

function metaValue(column: string, value: Buffer): Field | undefined {
  if (column === "info:serverstartcode" && value.length === 8) return value.readBigInt64BE();
  const holdsRegion = /^info:(regioninfo|split[AB]|merge)/.test(column) && value.length > 0;
  return holdsRegion ? regionText(regionInMeta(value)) : undefined;
}

/** Applies a read's formatters to its cells. */
export function cellView(table: string, options: Options, columns: readonly ColumnSpec[]): (cell: Cell) => ShownCell {
  const className = options.read("FORMATTER_CLASS", asName);
  const general = checkFormatter(options.read("FORMATTER", asName) ?? "toStringBinary", className);
  // HBase also reads keys and column names as numbers, and then fails.
  const formatsNames = general === "toString" || general === "toHex";
  const name = (bytes: Buffer): string => toText(converted(bytes, general));
  const formatters = new Map(columns.map((column) => [columnName(column).toString("latin1"), column.formatter]));
  return (cell) => {
    const column = columnName(cell);
    const key = column.toString("latin1");
    const marker = MARKERS.get(cell.type);
    const special = table === META_TABLE ? metaValue(key, cell.value) : undefined;
    return {
      row: formatsNames ? name(cell.row) : cell.row,
      column: formatsNames ? `${name(cell.family)}:${name(cell.qualifier)}` : column,
      timestamp: cell.timestamp,
      marker,
      value: marker ? null : (special ?? converted(cell.value, formatters.get(key) ?? general)),
    };
  };
}
