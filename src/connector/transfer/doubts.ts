import { SetupError } from "../../model/errors.ts";
import { type Fault, findName } from "./columns.ts";
import type { DelimitedRecord, Dialect } from "./delimited.ts";
import { hasWidth } from "./layout.ts";
import { oncePerKind, type Reporter } from "./reporter.ts";
import { countLineEnds } from "./streams.ts";

/** The dashes under the header of a table in Markdown, or from an SQL shell. */
const RULE = /^\s*(:?-{2,}:?|:-+:?|-+:)?\s*$/;
/** How Hive, MySQL and PostgreSQL write a null, and a tab, a line end or a backslash within a value. */
const NULL_MARK = "\\N";
const ESCAPE = /\\[\\tnr]/;

interface Shape {
  readonly dialect: Dialect;
  readonly names: readonly string[];
  readonly keyIndex: number;
  readonly firstDataLine: number;
  /** Whether the user has said that the file is CSV, and so that its quotes mean what they say. */
  readonly isVouchedFor: boolean;
}

/** Looks for records that are well formed, and yet may not be what their writer meant. */
export class Doubts {
  private readonly tell: (kind: string, message: string) => void;

  constructor(
    private readonly shape: Shape,
    reporter: Reporter,
  ) {
    this.tell = oncePerKind(reporter);
  }

  /**
   * Two stray quotes in one column read as one value, which swallows the lines between them. A writer of CSV quotes
   * what needs it, so there the value is the likelier reading. TSV often has no quoting, so there neither is taken.
   */
  ofQuotes({ line, written }: DelimitedRecord): Fault | undefined {
    const { dialect, isVouchedFor } = this.shape;
    if (written === undefined || isVouchedFor) return undefined;
    const isTsv = dialect.quotes === "lenient";
    if (this.readsAsRows(written)) {
      const doubt = `a quote opens on line ${line} and closes on line ${line + countLineEnds(written)}, but the lines also read as rows`;
      if (isTsv) return `${doubt}; add --literal-quotes if they are rows, or --format csv if they are one value`;
      this.tell("rows", `Read as one value: ${doubt}. If they are rows, add --literal-quotes.`);
    } else if (isTsv) {
      this.tell("quotes", `Quotes round values are removed, first on line ${line}; --literal-quotes keeps them.`);
    }
    return undefined;
  }

  /** For a record of the right width. Throws if the lines after it cannot be trusted either. */
  ofFields({ line, fields, written }: DelimitedRecord): Fault | undefined {
    const { dialect, names, firstDataLine } = this.shape;
    if (this.isHeaderAgain(line, fields)) return "it repeats the header";
    if (line === firstDataLine && line > 1 && fields.every((field) => RULE.test(field))) {
      return "it is a rule under the header";
    }
    const isEscaped = (field: string): boolean =>
      dialect.separator === "\t" ? ESCAPE.test(field) : written !== undefined && field.includes("\\\\");
    if (fields.some((field, index) => names[index] && (field === NULL_MARK || isEscaped(field)))) {
      this.tell("escapes", `Backslashes are stored as they are, not read as escapes or nulls, first on line ${line}.`);
    }
    return undefined;
  }

  private readsAsRows(written: string): boolean {
    if (!/[\r\n]/.test(written)) return false;
    const { dialect, names, keyIndex } = this.shape;
    const lines = written.split(/\r\n?|\n/).map((text) => text.split(dialect.separator));
    return lines.filter((fields) => hasWidth(fields, names.length) && fields[keyIndex]?.trim()).length > 1;
  }

  /** Files that were joined end to end have a header each. */
  private isHeaderAgain(line: number, fields: readonly string[]): boolean {
    const { names, keyIndex } = this.shape;
    // Few lines name the key, so most are cleared at the cost of a comparison for each field.
    const key = (names[keyIndex] as string).toLowerCase();
    if (!fields.some((field) => field.trim().toLowerCase() === key)) return false;
    const places = names.map((name, index) => (name === "" ? index : findName(fields, name)));
    if (places.includes(-1)) return false;
    if (places.every((place, index) => place === index)) return true;
    throw new SetupError(`Line ${line} is a header with the columns in another order; import each file by itself.`);
  }
}
