import { type Failure, isRowRefusal } from "../../client/batch-error.ts";
import { toStringBinary } from "../../model/bytes.ts";
import { type RecordWriter, TableOutputFormat } from "../table-output-format.ts";
import { type Fault, faultOf, type ImportedRow } from "./columns.ts";
import { asText } from "./dump-format.ts";
import { RepeatedKeys } from "./repeated-keys.ts";
import { quoted, type Reporter } from "./reporter.ts";
import type { Source } from "./source.ts";
import type { Endpoint } from "./tables.ts";

export interface ImportSummary {
  /** Different keys that were written. */
  rows: number;
  cells: number;
  skippedLines: number;
  repeatedKeys: number;
  /** What ended the import early. The counts are of what the server had acknowledged by then. */
  error?: unknown;
}

/** Writes the rows of one import, and accounts for each of its lines. */
export class Loader {
  /** Whether the input has given any cell its time. */
  hasTimestamps = false;
  private readonly summary: ImportSummary = { rows: 0, cells: 0, skippedLines: 0, repeatedKeys: 0 };
  private readonly keys = new RepeatedKeys();
  /** What each put has added to the summary, to be taken back if it fails. */
  private readonly counted = new WeakMap<object, { line: number; rows: number; cells: number }>();

  constructor(
    private readonly reporter: Reporter,
    private readonly fraction: () => number | undefined,
  ) {}

  async load(destination: Endpoint, entries: Source["entries"]): Promise<ImportSummary> {
    const output = new TableOutputFormat({ ...destination });
    const writer = await output.getRecordWriter({ onFailure: (failure) => this.takeBack(failure) });
    try {
      await this.writeAll(writer, entries).catch((error) => {
        this.summary.error ??= error;
      });
      await writer.close();
      this.reportRepeats();
    } finally {
      this.keys.dispose();
    }
    return this.summary;
  }

  private async writeAll(writer: RecordWriter, batches: Source["entries"]): Promise<void> {
    for await (const entries of batches) {
      for (const { line, row } of entries) {
        const checked = typeof row === "string" ? row : (faultOf(row) ?? row);
        if (typeof checked === "string") this.skip(line, checked);
        else await this.write(writer, line, checked);
        if (this.summary.error) return;
      }
      this.reporter.progress("Importing", this.summary.rows, this.fraction());
    }
  }

  private write(writer: RecordWriter, line: number, { key, cells, timestamp, continued }: ImportedRow): Promise<void> {
    if (!continued) this.keys.add(key, line);
    this.hasTimestamps ||= (timestamp ?? cells[0]?.timestamp) !== undefined;
    const put = { type: "put", row: key, cells, timestamp } as const;
    const rows = continued ? 0 : 1;
    this.counted.set(put, { line, rows, cells: cells.length });
    this.summary.rows += rows;
    this.summary.cells += cells.length;
    return writer.write(put);
  }

  private takeBack({ operation, error }: Failure): void {
    const { line = 0, rows = 0, cells = 0 } = this.counted.get(operation) ?? {};
    this.summary.rows -= rows;
    this.summary.cells -= cells;
    if (isRowRefusal(error)) this.skip(line, `the server refused it: ${error.message}`);
    else this.summary.error ??= error;
  }

  private skip(line: number, fault: Fault): void {
    this.summary.skippedLines++;
    this.reporter.problem(line, `left out, because ${fault}`);
  }

  private reportRepeats(): void {
    const { summary } = this;
    const effect = this.hasTimestamps ? "the newer timestamp wins" : "overwrites its values";
    for (const { key, line, earlierLine } of this.keys.find()) {
      summary.repeatedKeys++;
      const shown = quoted(asText(key) ?? toStringBinary(key));
      this.reporter.problem(line, `repeats the key ${shown} of line ${earlierLine}, and ${effect}`);
    }
    summary.rows = Math.max(0, summary.rows - summary.repeatedKeys);
  }
}
