import { SetupError } from "../../model/errors.ts";
import { countLineEnds } from "./streams.ts";

// Cuts CSV and its relatives into records. A quote that is never closed costs only the line on which it stands.
// csv-parse cannot do that, as it never goes back: it drops the good lines up to the next quote or the end of the file.

/** Room for the largest cell. */
const MAX_RECORD_CHARACTERS = 16 * 1024 * 1024;

export interface Dialect {
  readonly separator: string;
  /** `lenient` takes a line with broken quotes as it stands, as suits TSV, which often has no quoting at all. */
  readonly quotes: "strict" | "lenient" | "none";
  /** Whether the file has a space after every separator, which is then no part of the value. */
  readonly spaced?: boolean;
}

export interface DelimitedRecord {
  /** Where the record starts, from 1. */
  readonly line: number;
  readonly fields: string[];
  /** Why the line cannot be read; its fields are then empty. */
  readonly fault?: string;
  /** The record as the file has it, if quotes round any of its fields were removed. */
  readonly written?: string;
}

/** A record and where its last line ends, or word that the text so far ends within it. */
type Parsed = { fields: string[]; end: number; fault?: string; isUnquoted?: boolean } | "incomplete";

/** A quoted field whose next quote follows a backslash. */
const BACKSLASH_QUOTE = /^"[^"]*\\"/;
const BACKSLASH_FAULT = 'it writes a quote as \\", as Spark and MySQL do, and only "" is understood';

/** How old DOS tools end a file. */
export const CTRL_Z = "\x1a";

export const isBlank = ({ fields, fault }: DelimitedRecord): boolean =>
  fault === undefined && fields.every((field) => field.trim() === "" || field === CTRL_Z);

export class RecordReader {
  private text = "";
  private line = 1;
  /** How the first record ends. */
  private ending: string | undefined;
  private readonly lineEnd = /[\r\n]/g;

  constructor(private readonly dialect: Dialect) {}

  /** The records that are complete with this chunk. No chunk may end between a CR and its LF. */
  read(chunk: string, isLast: boolean): DelimitedRecord[] {
    this.text += chunk;
    const { text } = this;
    const records: DelimitedRecord[] = [];
    let start = 0;
    while (start < text.length) {
      const lineEnd = this.endOfLine(start);
      const parsed = this.parseRecord(start, lineEnd, isLast);
      if (parsed === "incomplete") break;
      const { fields, end, fault, isUnquoted } = parsed;
      this.ending ??= /^\r\n?|^\n/.exec(text.slice(end))?.[0];
      const breaks = end > lineEnd ? countLineEnds(text.slice(start, end)) : 0;
      const written = isUnquoted ? text.slice(start, end) : undefined;
      records.push({ line: this.line, fields: breaks > 0 ? this.withPlainBreaks(fields) : fields, fault, written });
      this.line += breaks + 1;
      start = end + (text.startsWith("\r\n", end) ? 2 : 1);
    }
    this.text = text.slice(start);
    return records;
  }

  private parseRecord(start: number, lineEnd: number, isLast: boolean): Parsed {
    if (lineEnd - start > MAX_RECORD_CHARACTERS) {
      throw new SetupError(`Line ${this.line} is longer than the limit of ${MAX_RECORD_CHARACTERS} characters.`);
    }
    if (lineEnd === this.text.length && !isLast) return "incomplete";
    const { separator, quotes } = this.dialect;
    const line = this.text.slice(start, lineEnd);
    if (quotes !== "none" && line.includes('"')) {
      const parsed = this.parseQuoted(start, lineEnd, isLast);
      if (quotes === "strict" || parsed === "incomplete" || parsed.fault === undefined) return parsed;
      if (parsed.fault === BACKSLASH_FAULT) return parsed;
    }
    return { fields: line.split(separator).map((field, index) => this.unspaced(field, index)), end: lineEnd };
  }

  private parseQuoted(start: number, firstLineEnd: number, isLast: boolean): Parsed {
    const { text } = this;
    const { separator } = this.dialect;
    const fields: string[] = [];
    let lineEnd = firstLineEnd;
    let isUnquoted = false;
    for (let at = start; ; at += separator.length) {
      const opening = this.skipSpaces(at);
      if (text[opening] === '"') {
        const closing = this.closingQuote(opening);
        if (closing > lineEnd) lineEnd = this.endOfLine(closing);
        const isCutShort = closing < 0 || (lineEnd === text.length && !isLast);
        if (isCutShort && !isLast && text.length - start <= MAX_RECORD_CHARACTERS) return "incomplete";
        at = this.skipSpaces(closing + 1);
        if (isCutShort || !(at === lineEnd || text.startsWith(separator, at))) {
          const fault = BACKSLASH_QUOTE.test(text.slice(opening, firstLineEnd))
            ? BACKSLASH_FAULT
            : `field ${fields.length + 1} opens a quote that is not closed at the field's end`;
          return { fields: [], end: firstLineEnd, fault };
        }
        fields.push(text.slice(opening + 1, closing).replaceAll('""', '"'));
        isUnquoted = true;
      } else {
        const rest = text.slice(at, lineEnd);
        const length = rest.indexOf(separator);
        fields.push(this.unspaced(length < 0 ? rest : rest.slice(0, length), fields.length));
        at = length < 0 ? lineEnd : at + length;
      }
      if (at === lineEnd) return { fields, end: at, isUnquoted };
    }
  }

  /** The next quote that is not doubled, or -1. */
  private closingQuote(opening: number): number {
    let closing = this.text.indexOf('"', opening + 1);
    while (closing >= 0 && this.text[closing + 1] === '"') closing = this.text.indexOf('"', closing + 2);
    return closing;
  }

  /** Whatever gave the file its line ends gave them to the breaks within values too. */
  private withPlainBreaks(fields: string[]): string[] {
    const { ending = "\n" } = this;
    if (ending === "\n") return fields;
    const lineBreak = ending === "\r" ? /\r(?!\n)/g : /\r\n/g;
    return fields.map((field) => field.replace(lineBreak, "\n"));
  }

  private unspaced(field: string, index: number): string {
    return this.dialect.spaced && index > 0 && field.startsWith(" ") ? field.slice(1) : field;
  }

  private skipSpaces(from: number): number {
    let at = from;
    while (this.text[at] === " " && !this.text.startsWith(this.dialect.separator, at)) at++;
    return at;
  }

  private endOfLine(from: number): number {
    this.lineEnd.lastIndex = from;
    return this.lineEnd.test(this.text) ? this.lineEnd.lastIndex - 1 : this.text.length;
  }
}
