import { isUtf8 } from "node:buffer";
import { toStringBinary } from "../../model/bytes.ts";
import { csvField } from "../../model/csv.ts";
import { ignore } from "../../model/deferred.ts";
import { toText } from "../ruby/inspect.ts";
import { harmless, isBinary } from "./readable.ts";
import type { CellListing, Field, Fields, ListingOptions, Report, ShownCell } from "./report.ts";
import type { Screen } from "./screen.ts";

/** Integers keep every digit. JSON has no NaN or Infinity, so they become text. */
function jsonValue(field: Field): string {
  if (typeof field === "bigint") return String(field);
  const asText = Buffer.isBuffer(field) || (typeof field === "number" && !Number.isFinite(field));
  return JSON.stringify(asText ? field.toString() : field);
}

/** Text as it is; other bytes in base64, under the field's name with `Base64` after it. */
function jsonMember(name: string, field: Field): string {
  if (Buffer.isBuffer(field) && !isUtf8(field)) return jsonMember(`${name}Base64`, field.toString("base64"));
  return `${JSON.stringify(name)}:${jsonValue(field)}`;
}

function jsonLine(record: Fields): string {
  const members = Object.entries(record).map(([name, field]) => jsonMember(name, field));
  // JSON.stringify lets these controls through, and some terminals obey them.
  return `{${members.join(",")}}`.replace(/[\x7f-\x9f]/g, (control) => `\\u00${control.charCodeAt(0).toString(16)}`);
}

/** Bytes that are not text are written as `\xNN`. */
function csvCell(field: Field = null): string {
  const text = toText(field);
  return csvField(isBinary(text) ? toStringBinary(Buffer.isBuffer(field) ? field : text) : text);
}

/** Records on standard output, as JSON Lines or CSV. All wording goes to standard error. */
export class DataReport implements Report {
  private lastHeader = "";
  /** Whether a listing has begun and not come to its total. */
  private isListing = false;
  hidesFailure = false;

  constructor(
    private readonly format: "json" | "csv",
    readonly out: Screen,
    private readonly errors: Screen,
  ) {}

  say(...lines: string[]): void {
    this.errors.lines(lines.map(harmless));
  }

  answer(_lines: readonly string[], records: readonly Fields[]): void {
    this.errors.clearStatus();
    if (this.format === "json") {
      this.out.lines(records.map(jsonLine));
      return;
    }
    const names = [...new Set(records.flatMap(Object.keys))];
    if (records.length > 0) this.header(names);
    this.out.lines(records.map((record) => names.map((name) => csvCell(record[name])).join(",")));
  }

  cells({ raw }: ListingOptions): CellListing {
    this.isListing = true;
    if (this.format === "csv") this.header(["row", "column", "timestamp", "value", ...(raw ? ["type"] : [])]);
    const recordOf = ({ marker, ...cell }: ShownCell): Fields => (raw ? { ...cell, type: marker ?? "Put" } : cell);
    return { add: (cells) => this.answer([], cells.map(recordOf)), flush: ignore };
  }

  total(): void {
    this.isListing = false;
  }

  aside(): void {}

  hint(text: string): void {
    this.say(`Hint: ${text}`);
  }

  error(text: string): void {
    this.hidesFailure ||= this.isListing;
    this.say(text.trim());
  }

  progress(line: string): void {
    this.errors.status(line);
  }

  /** Commands that give the same fields share one header, so a loop of gets makes one table. */
  private header(names: readonly string[]): void {
    const header = names.map(csvCell).join(",");
    if (header !== this.lastHeader) this.out.lines([header]);
    this.lastHeader = header;
  }
}
