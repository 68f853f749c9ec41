import { type Batch, ExportedSnapshot } from "../../hfile/snapshot/snapshot.ts";
import { placeOf, TagType, tagOf, ttlMsOf } from "../../hfile/snapshot/tags.ts";
import { toStringBinary } from "../../model/bytes.ts";
import type { Cell } from "../../model/cell.ts";
import { SetupError } from "../../model/errors.ts";
import type { KeyValue } from "../../model/key-value.ts";
import { TableOutputFormat } from "../table-output-format.ts";
import type { ImportOptions } from "./import.ts";
import type { ImportSummary } from "./loader.ts";
import { oncePerKind, quoted, type Reporter } from "./reporter.ts";
import { type Endpoint, keptTimestampsNotice, prepareTable, schemaIfExists } from "./tables.ts";

const TEXT_OPTIONS = [
  "key",
  "family",
  "columns",
  "header",
  "separator",
  "encoding",
  "format",
  "skipEmpty",
  "literalQuotes",
] as const;

/** Cells of one row that can go in one put, which has one TTL. */
interface Put {
  readonly row: Buffer;
  readonly ttlMs: number | undefined;
  readonly cells: KeyValue[];
  readonly startsRow: boolean;
}

/** Writes what a scan of an exported snapshot finds. Errors are as with `importTable`. */
export async function importSnapshot(
  destination: Endpoint,
  folder: string,
  options: ImportOptions,
  reporter: Reporter,
): Promise<ImportSummary> {
  const snapshot = await ExportedSnapshot.open(folder);
  const needless = options.types?.size ? "type" : TEXT_OPTIONS.find((name) => options[name] !== undefined);
  if (needless) {
    const flag = needless.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
    throw new SetupError(`A snapshot is imported as it is, so leave out --${flag}.`);
  }
  const { client, table } = destination;
  const { schema, splitKeys } = snapshot;
  const existing = await schemaIfExists(client.admin, table);
  reporter.notice(`Reading snapshot ${quoted(snapshot.name)} of table ${quoted(schema.name)}.`);
  const finishTable = await prepareTable(destination, { ...schema, splitKeys }, reporter);
  const summary = await writeAll(destination, snapshot.scan(Date.now()), reporter);
  if (existing) reporter.notice(keptTimestampsNotice(table));
  if (summary.error === undefined) await finishTable();
  return summary;
}

async function writeAll(to: Endpoint, batches: AsyncIterable<Batch>, reporter: Reporter): Promise<ImportSummary> {
  const summary: ImportSummary = { rows: 0, cells: 0, skippedLines: 0, repeatedKeys: 0 };
  /** What each put has added to the summary, to be taken back if it fails. */
  const counted = new WeakMap<object, { rows: number; cells: number }>();
  const writer = await new TableOutputFormat({ ...to }).getRecordWriter({
    onFailure: ({ operation, error }) => {
      const { rows = 0, cells = 0 } = counted.get(operation) ?? {};
      summary.rows -= rows;
      summary.cells -= cells;
      summary.error ??= new SetupError(`Cannot write row '${toStringBinary(operation.row)}': ${error.message}`);
    },
  });
  try {
    for await (const { puts, fraction } of putsOf(batches, reporter)) {
      for (const { row, cells, ttlMs, startsRow } of puts) {
        const put = { type: "put", row, cells: cells.map(partsOf), ttlMs } as const;
        const rows = startsRow ? 1 : 0;
        counted.set(put, { rows, cells: cells.length });
        summary.rows += rows;
        summary.cells += cells.length;
        await writer.write(put);
      }
      if (summary.error) break;
      reporter.progress("Importing", summary.rows, fraction);
    }
  } catch (error) {
    summary.error ??= error;
  }
  await writer.close();
  return summary;
}

const partsOf = ({ family, qualifier, timestamp, value }: KeyValue): Omit<Cell, "row" | "type"> => ({
  family,
  qualifier,
  timestamp,
  value,
});

async function* putsOf(
  batches: AsyncIterable<Batch>,
  reporter: Reporter,
): AsyncGenerator<{ puts: Put[]; fraction: number }> {
  const notice = oncePerKind(reporter);
  let row: Buffer | undefined;
  for await (const { cells, fraction } of batches) {
    const puts: Put[] = [];
    let put: Put | undefined;
    for (const cell of cells) {
      if (tagOf(cell, TagType.Acl)) notice("acl", `Cells lose their own ACLs, first at ${placeOf(cell)}.`);
      if (cell.hasLatestTimestamp) {
        notice("latest", `Cells with the highest timestamp there is get the present time, first at ${placeOf(cell)}.`);
      }
      const exactTtlMs = ttlMsOf(cell);
      const ttlMs = exactTtlMs === undefined ? undefined : Math.min(Number(exactTtlMs), Number.MAX_SAFE_INTEGER);
      const startsRow = row === undefined || cell.compareRow(row) !== 0;
      if (startsRow) row = cell.row;
      if (put === undefined || startsRow || put.ttlMs !== ttlMs) {
        put = { row: row as Buffer, ttlMs, cells: [], startsRow };
        puts.push(put);
      }
      put.cells.push(cell);
    }
    yield { puts, fraction };
  }
}
