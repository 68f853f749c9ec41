import { SetupError } from "../../model/errors.ts";
import { TableOutputFormat } from "../table-output-format.ts";
import type { Reporter } from "./reporter.ts";
import { blueprintOf, type Endpoint, prepareTable, readPieces } from "./tables.ts";
import { verifyCopy } from "./verify.ts";

interface CopySummary {
  rows: number;
  cells: number;
}

/** Refuses a copy that could not begin, or that would mix with other data unless `merge` allows it. */
export async function checkCopy(from: Endpoint, to: Endpoint, merge: boolean): Promise<void> {
  await blueprintOf(from.client.admin, from.table);
  if (from.table === to.table && (await from.client.clusterId()) === (await to.client.clusterId())) {
    throw new SetupError(
      `'${from.table}' would be copied onto itself; name another cluster, or another table with --as.`,
    );
  }
  if (merge || !(await to.client.admin.tableExists(to.table))) return;
  const firstRow = to.client.table(to.table).scan({ limit: 1, filter: { type: "FirstKeyOnlyFilter" } });
  if ((await firstRow.toArray()).length > 0) {
    throw new SetupError(`Table '${to.table}' already has rows at the destination; to add to them, use --merge.`);
  }
}

/** Copies the schema, the splits and every version with its timestamp, and then compares the two tables. */
export async function copyTable(
  from: Endpoint,
  to: Endpoint,
  merge: boolean,
  reporter: Reporter,
): Promise<CopySummary> {
  const blueprint = await blueprintOf(from.client.admin, from.table);
  const finishTable = await prepareTable(to, blueprint, reporter);
  const writer = await new TableOutputFormat({ ...to }).getRecordWriter();
  const summary = { rows: 0, cells: 0 };
  for await (const { key, cells, continued, fraction } of readPieces(from, { versions: Infinity })) {
    await writer.write({ type: "put", row: key, cells });
    summary.rows += continued ? 0 : 1;
    summary.cells += cells.length;
    reporter.progress(`Copying ${from.table}`, summary.rows, fraction);
  }
  await writer.close();
  await finishTable();
  await verifyCopy(from, to, { families: blueprint.families, allowExtra: merge }, reporter);
  return summary;
}
