import { SetupError } from "../../model/errors.ts";
import { ColumnMapping, findName, listed } from "./columns.ts";
import { type DelimitedRecord, isBlank, RecordReader } from "./delimited.ts";
import { Doubts } from "./doubts.ts";
import { findLayout, hasWidth } from "./layout.ts";
import { counted, quoted } from "./reporter.ts";
import type { Entry, Source, SourceInput } from "./source.ts";
import { countLineEnds } from "./streams.ts";

/** CSV, TSV and the like. */
export function delimitedSource({ sample, isWholeFile, text, options, knownFamilies, reporter }: SourceInput): Source {
  const { dialect, names, firstDataLine, titleLines, heading } = findLayout(sample, isWholeFile, options);
  const mapping = new ColumnMapping(names, options, knownFamilies);
  if (mapping.families.length === 0) {
    throw new SetupError("There is no column beside the key, and a row needs a value.");
  }
  const unknown = [...(options.types?.keys() ?? [])].find((name) => findName(names, name) < 0);
  if (unknown) throw new SetupError(`--type names ${quoted(unknown)}, but the columns are ${listed(names)}.`);
  if (titleLines > 0) {
    reporter.notice(
      `The header is on line ${firstDataLine - 1}; left out ${counted(titleLines, "line")} of text above it.`,
    );
  }
  for (const [index, name] of options.columns ? [] : names.entries()) {
    if (name === "") reporter.notice(`Column ${index + 1} has no name, and is left out.`);
  }

  const { keyIndex } = mapping;
  const doubts = new Doubts(
    { dialect, names, keyIndex, firstDataLine, isVouchedFor: options.format === "csv" },
    reporter,
  );

  const toRow = (record: DelimitedRecord): Entry["row"] => {
    const { line, fields, fault } = record;
    if (fault) return fault;
    if (!hasWidth(fields, names.length)) {
      const breaks = countLineEnds(fields.join());
      const extent = breaks > 0 ? `, and its quotes reach to line ${line + breaks}` : "";
      return `it has ${counted(fields.length, "field")}, not ${names.length}${extent}`;
    }
    return doubts.ofQuotes(record) ?? doubts.ofFields(record) ?? mapping.toRow(fields);
  };
  for (const record of heading) {
    const doubt = doubts.ofQuotes(record);
    if (doubt) throw new SetupError(`Cannot read the header, because ${doubt}.`);
  }

  /** One at a time, so that a line which ends the import does so after the lines before it. */
  function* toEntries(records: DelimitedRecord[]): Generator<Entry> {
    for (const record of records) {
      if (record.line >= firstDataLine && !isBlank(record)) yield { line: record.line, row: toRow(record) };
    }
  }

  async function* entries(): AsyncGenerator<Iterable<Entry>> {
    const reader = new RecordReader(dialect);
    for await (const chunk of text) yield toEntries(reader.read(chunk, false));
    yield toEntries(reader.read("", true));
  }
  return { blueprint: { families: mapping.families.map((name) => ({ name })) }, entries: entries() };
}
