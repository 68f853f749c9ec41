import { createReadStream, statSync } from "node:fs";
import { stat } from "node:fs/promises";
import type { Client } from "../../client/client.ts";
import { hasCode, messageOf, SetupError } from "../../model/errors.ts";
import type { MappingOptions } from "./columns.ts";
import { decode } from "./decoding.ts";
import { delimitedSource } from "./delimited-source.ts";
import { jsonSource } from "./json-source.ts";
import type { LayoutOptions } from "./layout.ts";
import { type ImportSummary, Loader } from "./loader.ts";
import type { Reporter } from "./reporter.ts";
import { peek } from "./streams.ts";
import { keptTimestampsNotice, prepareTable, schemaIfExists } from "./tables.ts";

const SAMPLE_CHARACTERS = 256 * 1024;
/** An object, or a list of them, perhaps after comments. */
const JSON_START = /^\s*((#|\/\/|```).*[\r\n]\s*){0,20}(\{\s*["}]|\[\s*[{\]])/;

export interface ImportOptions extends LayoutOptions, MappingOptions {
  readonly table: string;
  /** The path of a file or of an exported snapshot's folder, or a stream of bytes. */
  readonly input: string | AsyncIterable<Buffer>;
  readonly encoding?: string | undefined;
}

interface Input {
  readonly bytes: AsyncIterable<Buffer>;
  /** How much of it has been read, if its size is known. */
  readonly fraction: () => number | undefined;
}

/** Throws if it stops before the first write. A later error is in the summary, beside what was written. */
export async function importTable(client: Client, options: ImportOptions, reporter: Reporter): Promise<ImportSummary> {
  const { table, input, format, separator, columns } = options;
  if (typeof input === "string" && (await isFolder(input))) {
    const { importSnapshot } = await import("./snapshot-import.ts");
    return importSnapshot({ client, table }, input, options, reporter);
  }
  const existing = await schemaIfExists(client.admin, table);
  const knownFamilies = existing?.families.map(({ name }) => name) ?? [];
  const { bytes, fraction } = await open(options);
  const { head, ended, all } = await peek(decode(bytes, options.encoding), SAMPLE_CHARACTERS);
  const sample = head.join("");
  if (ended && sample.trim() === "") throw new SetupError("The input is empty.");

  const isJson = format ? format === "jsonl" : !separator && !columns && JSON_START.test(sample);
  const source = await (isJson ? jsonSource : delimitedSource)({
    sample,
    isWholeFile: ended,
    text: all,
    options: { ...options, separator: separator ?? (format === "tsv" ? "\t" : undefined) },
    knownFamilies,
    reporter,
  });
  const finishTable = await prepareTable({ client, table }, source.blueprint, reporter);
  const loader = new Loader(reporter, fraction);
  const summary = await loader.load({ client, table }, source.entries);
  if (existing && loader.hasTimestamps) reporter.notice(keptTimestampsNotice(table));
  if (summary.error === undefined) await finishTable();
  return summary;
}

const isFolder = async (path: string): Promise<boolean> =>
  (await stat(path).catch(() => undefined))?.isDirectory() ?? false;

async function open({ input, encoding }: ImportOptions): Promise<Input> {
  if (typeof input !== "string") return { bytes: input, fraction: () => undefined };
  try {
    const stats = statSync(input);
    // A file can be read twice, so a wrong encoding is found before anything is written.
    if (stats.isFile()) for await (const _ of decode(createReadStream(input), encoding));
    const bytes = createReadStream(input);
    return { bytes, fraction: () => (stats.isFile() ? bytes.bytesRead / stats.size : undefined) };
  } catch (cause) {
    if (cause instanceof SetupError) throw cause;
    const reason = hasCode(cause, "ENOENT") ? "there is no such file" : messageOf(cause);
    throw new SetupError(`Cannot read ${input}: ${reason}.`, { cause });
  }
}
