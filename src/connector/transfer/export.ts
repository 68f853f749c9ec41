import type { ScanOptions } from "../../client/types.ts";
import { toStringBinary } from "../../model/bytes.ts";
import { csvField } from "../../model/csv.ts";
import { SetupError } from "../../model/errors.ts";
import { ROW_KEY } from "./columns.ts";
import { asText, columnOf, encodeHeader, encodeRow } from "./dump-format.ts";
import { counted, type Reporter } from "./reporter.ts";
import { blueprintOf, type Endpoint, type Piece, readPieces } from "./tables.ts";

/** A spreadsheet has 16,384, and the key takes one. */
const MAX_CSV_COLUMNS = 16_383;
const CHUNK_CHARACTERS = 64 * 1024;

interface ExportOptions {
  readonly format: "jsonl" | "csv";
  readonly scan: Pick<ScanOptions, "startRow" | "stopRow" | "prefix"> & { columns?: readonly Buffer[] };
  /** Starts CSV with a byte-order mark, without which Excel does not read it as UTF-8. */
  readonly bom?: boolean | undefined;
}

/** One run of `minke export`. The counts grow as `text` is read. */
export class TableExport {
  rows = 0;
  cells = 0;
  /** The keys, names and values that CSV cannot hold as they are. */
  changedFields = 0;

  constructor(
    private readonly source: Endpoint,
    private readonly options: ExportOptions,
    private readonly reporter: Reporter,
  ) {}

  async *text(): AsyncGenerator<string> {
    let chunk = "";
    for await (const line of this.options.format === "csv" ? this.csvLines() : this.jsonLines()) {
      chunk += `${line}\n`;
      if (chunk.length < CHUNK_CHARACTERS) continue;
      yield chunk;
      chunk = "";
    }
    yield chunk;
  }

  private async *jsonLines(): AsyncGenerator<string> {
    const { client, table } = this.source;
    yield encodeHeader(table, await blueprintOf(client.admin, table));
    for await (const piece of readPieces(this.source, { ...this.options.scan, versions: Infinity })) {
      this.count(piece);
      yield encodeRow(piece.key, piece.cells, piece.continued);
    }
  }

  private async *csvLines(): AsyncGenerator<string> {
    const { scan, bom } = this.options;
    const columns = await this.findColumns();
    const positions = new Map(columns.map((column, index) => [column.toString("latin1"), index + 1]));
    yield (bom ? "\uFEFF" : "") + [ROW_KEY, ...columns.map((column) => this.field(column))].join(",");
    let fields: string[] | undefined;
    for await (const piece of readPieces(this.source, scan)) {
      this.count(piece);
      if (fields === undefined || !piece.continued) {
        if (fields) yield fields.join(",");
        fields = [this.field(piece.key), ...columns.map(() => "")];
      }
      for (const cell of piece.cells) {
        const position = positions.get(columnOf(cell).toString("latin1"));
        if (position === undefined) {
          throw new SetupError(
            `The column ${toStringBinary(columnOf(cell))} appeared during the export; name the columns with --columns.`,
          );
        }
        fields[position] = this.field(cell.value);
      }
    }
    if (fields) yield fields.join(",");
  }

  /** The header comes first, and only a pass over the keys can tell which columns a table has. */
  private async findColumns(): Promise<readonly Buffer[]> {
    const { scan } = this.options;
    if (scan.columns?.length && scan.columns.every((column) => column.includes(":"))) return scan.columns;
    const names = new Set<string>();
    let rows = 0;
    const keysOnly = { ...scan, filter: { type: "KeyOnlyFilter" } } as const;
    for await (const { cells, fraction } of readPieces(this.source, keysOnly)) {
      for (const cell of cells) names.add(columnOf(cell).toString("latin1"));
      if (names.size > MAX_CSV_COLUMNS) {
        throw new SetupError(
          `Table '${this.source.table}' has more than ${counted(MAX_CSV_COLUMNS, "column")}; choose some with --columns, or export JSON Lines.`,
        );
      }
      this.reporter.progress("Finding the columns", ++rows, fraction);
    }
    return [...names].sort().map((name) => Buffer.from(name, "latin1"));
  }

  private field(bytes: Buffer): string {
    const text = asText(bytes);
    const field = csvField(text ?? toStringBinary(bytes));
    if (text === undefined || (/^"?'/.test(field) && !text.startsWith("'"))) this.changedFields++;
    return field;
  }

  private count({ cells, continued, fraction }: Piece): void {
    this.rows += continued ? 0 : 1;
    this.cells += cells.length;
    this.reporter.progress("Exporting", this.rows, fraction);
  }
}
