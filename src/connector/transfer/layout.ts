import { SetupError } from "../../model/errors.ts";
import { didYouMean } from "../../model/spelling.ts";
import { findName, listed, ROW_KEY } from "./columns.ts";
import { type DelimitedRecord, type Dialect, isBlank, RecordReader } from "./delimited.ts";
import { quoted } from "./reporter.ts";

// Works out, from the start of a file, which separator it has and where its header is.

/** A tab wins a tie, since values seldom hold one. */
const SEPARATORS = ["\t", ",", ";", "|"];
const SEPARATOR_NAMES = new Map([
  ["tab", "\t"],
  ["comma", ","],
  ["semicolon", ";"],
  ["pipe", "|"],
  ["space", " "],
]);
/** How far down the header may be, and how many records after it are compared with it. */
const SAMPLE_RECORDS = 30;
/** Without a header, an error shows the widest of so many lines. */
const LIKELY_HEADER_LINES = 6;
/** A header is believed if this share of the records below it have its width. */
const CONVINCING_FIT = 0.5;

export interface LayoutOptions {
  readonly separator?: string | undefined;
  readonly key?: string | undefined;
  /** The names of the columns, if the header does not give them. */
  readonly columns?: readonly string[] | undefined;
  /** With `columns`, whether the file has a header all the same. */
  readonly header?: boolean | undefined;
  readonly literalQuotes?: boolean | undefined;
  /** By default it is told from the text. `csv` vouches for the quotes, whatever the separator. */
  readonly format?: "csv" | "tsv" | "jsonl" | undefined;
}

interface Layout {
  readonly dialect: Dialect;
  readonly names: readonly string[];
  /** Records that start before this line hold no data. */
  readonly firstDataLine: number;
  /** How many lines with text are above the header. */
  readonly titleLines: number;
}

interface Candidate extends Layout {
  /** The share of the following records that have as many fields as there are names. */
  readonly fit: number;
}

/** A separator as it is typed on a command line: itself, a name such as `tab`, `\t`, `\x01`, `\001` or `\u0001`. */
function parseSeparator(typed: string): string {
  const separator =
    SEPARATOR_NAMES.get(typed.toLowerCase()) ??
    typed.replace(/\\(?:t|x([\da-f]{2})|u([\da-f]{4})|([0-7]{3}))/gi, (_, byte, unit, octal) =>
      String.fromCharCode(octal ? Number.parseInt(octal, 8) : Number.parseInt(byte ?? unit ?? "9", 16)),
    );
  if (/^$|["\r\n]/.test(separator)) throw new SetupError("A separator cannot be empty, or hold a quote or a line end.");
  return separator;
}

/** `heading` is the header, and what stands above it. */
export function findLayout(
  sample: string,
  isWholeFile: boolean,
  options: LayoutOptions,
): Layout & { readonly heading: readonly DelimitedRecord[] } {
  const declared = declaredSeparator(sample);
  const named = options.separator ?? declared;
  const samples = (named === undefined ? SEPARATORS : [parseSeparator(named)]).map((separator) => {
    const usual = separator === "\t" && options.format !== "csv" ? "lenient" : "strict";
    const dialect: Dialect = { separator, quotes: options.literalQuotes ? "none" : usual };
    // Taken as complete, so that an open quote in a title does not hide the header; the last record may be cut short.
    const records = new RecordReader(dialect).read(sample, true);
    if (declared !== undefined) records.shift();
    if (!isWholeFile && records.length > 1) records.pop();
    return { dialect, records: records.filter((record) => !isBlank(record)).slice(0, 2 * SAMPLE_RECORDS) };
  });
  const { columns, key = ROW_KEY } = options;
  const candidates = samples.flatMap(({ dialect, records }) =>
    columns ? withNames(dialect, records, columns, options.header) : withHeader(dialect, records, key),
  );
  const [best, next] = candidates.sort((a, b) => b.fit - a.fit || b.names.length - a.names.length);
  if (best === undefined) {
    const records = samples.flatMap((each) => each.records);
    throw noHeader(records, options.key);
  }
  if (columns) checkFit(best, next);
  const { records = [] } = samples.find(({ dialect }) => dialect === best.dialect) ?? {};
  return {
    ...best,
    heading: records.filter(({ line }) => line < best.firstDataLine),
    dialect: { ...best.dialect, spaced: isSpaced(sample, best) },
    firstDataLine: Math.max(best.firstDataLine, declared ? 2 : 1),
  };
}

/** Excel's first line `sep=;`, which a spreadsheet may have quoted, or padded with empty fields. */
const declaredSeparator = (sample: string): string | undefined =>
  /^"?sep=([^\r\n"]+)"?[,;\t]*(?:[\r\n]|$)/i.exec(sample)?.[1]?.replace(/(?<=.)[,;\t ]+$/, "");

/** With `--columns` there is no header to go by, so the number of fields must single out one separator. */
function checkFit(best: Candidate, next: Candidate | undefined): void {
  const width = best.names.length;
  if (best.fit === 0) {
    throw new SetupError(
      `--columns names ${width} columns, but the first lines have another number; check it and --separator.`,
    );
  }
  if (best.fit === next?.fit && best.dialect.separator !== "\t") {
    const both = [best, next].map(({ dialect }) => quoted(dialect.separator)).join(" and ");
    throw new SetupError(`Both ${both} cut the lines into ${width} fields; choose one with --separator.`);
  }
}

/** Empty fields past the last name do not count: spreadsheets pad lines with them. */
export const hasWidth = (fields: readonly string[], width: number): boolean =>
  fields.length === width || (fields.length > width && fields.slice(width).every((field) => field.trim() === ""));

const fitOf = (records: DelimitedRecord[], width: number): number =>
  records.length === 0
    ? CONVINCING_FIT
    : records.filter(({ fields }) => hasWidth(fields, width)).length / records.length;

function withNames(
  dialect: Dialect,
  records: DelimitedRecord[],
  names: readonly string[],
  header = false,
): Candidate[] {
  const [first] = records;
  const repeatsNames = first?.fields.join().toLowerCase() === names.join().toLowerCase();
  const firstDataLine = first && (header || repeatsNames) ? first.line + 1 : 1;
  return [{ dialect, names, firstDataLine, titleLines: 0, fit: fitOf(records, names.length) }];
}

/** The header is the first record that names the key, unless a later one suits the records below it far better. */
function withHeader(dialect: Dialect, records: DelimitedRecord[], key: string): Candidate[] {
  const candidates = records.slice(0, SAMPLE_RECORDS).flatMap(({ line, fields }, index) => {
    const trimmed = fields.map((field) => field.trim());
    const names = trimmed.slice(0, trimmed.findLastIndex(Boolean) + 1);
    if (names.length < 2 || findName(names, key) < 0) return [];
    const fit = fitOf(records.slice(index + 1), names.length);
    return [{ dialect, names, firstDataLine: line + 1, titleLines: index, fit }];
  });
  const convincing = candidates.find(({ fit }) => fit >= CONVINCING_FIT);
  return convincing ? [convincing] : candidates.slice(0, 1);
}

/** Whether the header and the first lines are all written like `a, b, c`. */
function isSpaced(sample: string, { dialect, firstDataLine, names }: Layout): boolean {
  const lines = sample.split(/\r\n?|\n/, firstDataLine + SAMPLE_RECORDS).slice(Math.max(0, firstDataLine - 2));
  const unquoted = lines.join("\n").replace(/"[^"]*("|$)/g, "");
  const fields = unquoted.split("\n").flatMap((line) => line.split(dialect.separator).slice(1).filter(Boolean));
  return firstDataLine > 1 && fields.length >= names.length && fields.every((field) => field.startsWith(" "));
}

function noHeader(records: DelimitedRecord[], key: string | undefined): SetupError {
  const width = (record: DelimitedRecord): number => record.fields.filter((field) => field.trim()).length;
  const [widest] = records
    .filter(({ line }) => line < (records[0]?.line ?? 0) + LIKELY_HEADER_LINES)
    .sort((a, b) => width(b) - width(a));
  if (widest === undefined) return new SetupError("The input is empty.");
  if (width(widest) < 2) {
    return new SetupError(
      `Line ${widest.line} has only one column, and a row needs a key and a value; if the separator is unusual, give it with --separator.`,
    );
  }
  const names = widest.fields.map((field) => field.trim());
  const found = `line ${widest.line} has ${listed(names)}`;
  if (key === undefined) return new SetupError(`Name the column that holds the row keys with --key; ${found}.`);
  const printable = names.filter((name) => !/\p{Cc}/u.test(name));
  const advice = ". If the separator is unusual, give it with --separator; if there is no header, use --columns.";
  return new SetupError(`No column is named ${quoted(key)}: ${found}${didYouMean(key, printable) || advice}`);
}
