import { toStringBinary } from "../../model/bytes.ts";
import { ignore } from "../../model/deferred.ts";
import { toText } from "../ruby/inspect.ts";
import { localIsoTime } from "../ruby/time.ts";
import { harmless } from "./readable.ts";
import type { CellListing, Field, ListingOptions, Report, ShownCell } from "./report.ts";
import type { Screen } from "./screen.ts";

/** The last day of the year 9999. */
const LAST_DATE_MS = 253_402_214_400_000n;

/** As Java's LocalDateTime prints it, which leaves out trailing parts that are zero. */
function showTimestamp(timestamp: bigint): string {
  if (timestamp > LAST_DATE_MS) return String(timestamp);
  return localIsoTime(new Date(Number(timestamp))).replace(/(:00)?\.000$/, "");
}

export const HEADINGS = { get: ["COLUMN", "CELL"], scan: ["ROW", "COLUMN+CELL"] } as const;

export type Show = (field: Field) => string;

/** The two columns of a cell's line. */
export function cellColumns(
  cell: ShownCell,
  { command, maxLength }: ListingOptions,
  showKey: Show,
  showValue: Show,
): [string, string] {
  const content = cell.marker === undefined ? `value=${showValue(cell.value)}` : `type=${cell.marker}`;
  const text = `timestamp=${showTimestamp(cell.timestamp)}, ${content}`.slice(0, maxLength);
  return command === "get"
    ? [showKey(cell.column), text]
    : [showKey(cell.row), `column=${showKey(cell.column)}, ${text}`];
}

export const showPlain: Show = (field) => (Buffer.isBuffer(field) ? toStringBinary(field) : toText(field));

/** What HBase's shell prints into a pipe or a file. Hints go to standard error, so that the output stays the same. */
export class TextReport implements Report {
  constructor(
    readonly out: Screen,
    private readonly errors: Screen,
  ) {}

  say(...lines: string[]): void {
    this.out.lines(lines);
  }

  answer(lines: readonly string[]): void {
    this.say(lines.join("\n"));
  }

  cells(options: ListingOptions): CellListing {
    this.say(HEADINGS[options.command].join("  "));
    const lineOf = (cell: ShownCell): string => ` ${cellColumns(cell, options, showPlain, showPlain).join(" ")}`;
    return { add: (cells) => this.out.lines(cells.map(lineOf)), flush: ignore };
  }

  total(rows: number): void {
    this.say(`${rows} row(s)`);
  }

  aside(line: string): void {
    this.say(line);
  }

  hint(text: string): void {
    this.errors.lines([`Hint: ${harmless(text)}`]);
  }

  error(text: string): void {
    this.say(text);
  }

  progress(line: string): void {
    this.say(line);
  }
}
