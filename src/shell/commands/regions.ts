// The commands that show where a table's rows are.
import type { RegionLoad } from "../../client/cluster-status.ts";
import type { Region } from "../../client/meta.ts";
import { toStringBinary } from "../../model/bytes.ts";
import { containsRow } from "../../model/region.ts";
import { formatAddress, formatServerName } from "../../model/server-name.ts";
import { unescapedBytes } from "../java/bytes.ts";
import type { Field, Fields } from "../output/report.ts";
import { showPlain } from "../output/text-report.ts";
import { inspect, toText } from "../ruby/inspect.ts";
import { flatten, isNumeric, own, RubyHash, type Value } from "../ruby/values.ts";
import { type Command, CommandError, type Commands } from "./command.ts";
import { mebibytes, regionText } from "./descriptions.ts";
import { asBytes, asName, Options, tableName } from "./options.ts";
import { splitKeysOf } from "./split-keys.ts";
import { onTable } from "./tables.ts";

interface Column {
  readonly minWidth: number;
  readonly read: (region: Region, load: RegionLoad | undefined) => Field;
}

export const serverOf = ({ server }: Region): string => (server ? formatServerName(server) : "");

const COLUMNS: Readonly<Record<string, Column>> = {
  SERVER_NAME: { minWidth: 12, read: serverOf },
  REGION_NAME: { minWidth: 12, read: (region) => region.name },
  START_KEY: { minWidth: 10, read: (region) => region.startKey },
  END_KEY: { minWidth: 10, read: (region) => region.endKey },
  SIZE: { minWidth: 5, read: (_, load) => (load ? BigInt(mebibytes(load.storeBytes)) : null) },
  REQ: { minWidth: 5, read: (_, load) => (load ? BigInt(load.readRequests + load.writeRequests) : null) },
  LOCALITY: { minWidth: 10, read: (_, load) => load?.locality ?? null },
};

function chosenColumns(names: Value): [string, Column][] {
  if (names === null) return Object.entries(COLUMNS);
  return flatten([names]).map((given) => {
    const name = toText(given).toUpperCase();
    const column = own(COLUMNS, name);
    if (column) return [name, column];
    throw new CommandError(
      `${toText(given)} is not a valid column. Possible values are ${Object.keys(COLUMNS).join(", ")}.`,
    );
  });
}

function grid(columns: [string, Column][], records: Fields[]): string[] {
  const rows = records.map((record) => columns.map(([name]) => showPlain(record[name] ?? null)));
  const widths = columns.map(([, { minWidth }], index) =>
    rows.reduce((widest, row) => Math.max(widest, row[index]?.length ?? 0), minWidth),
  );
  const line = (cells: string[]): string =>
    cells.map((cell, index) => ` ${cell.padStart(widths[index] ?? 0)} |`).join("");
  const heading = columns.map(([name]) => name);
  const rule = widths.map((width) => "-".repeat(width));
  return [...[heading, rule, ...rows].map(line), ` ${rows.length} rows`];
}

export const REGION_COMMANDS: Commands = {
  list_regions: {
    parameters: "'TABLE'[, 'server' or {SERVER_NAME => 'server'}[, [fields]]]",
    arity: [1, 3],
    about: `Lists a table's regions, with their size in MB and their requests.\nThe fields are ${Object.keys(COLUMNS).join(", ")}.`,
    examples: ["'student'", "'student', {}, ['START_KEY', 'END_KEY', 'SIZE']"],
    async run({ admin, report }, args) {
      const table = tableName(args);
      const which = args.optional();
      const columns = chosenColumns(args.optional());
      const options = new Options(typeof which === "string" ? new RubyHash([["SERVER_NAME", which]]) : which);
      const server = options.read("SERVER_NAME", asName) ?? "";
      const threshold = options.take("LOCALITY_THRESHOLD") ?? 1;
      options.finish();
      if (!isNumeric(threshold) || threshold < 0 || threshold > 1) {
        throw new CommandError(`LOCALITY_THRESHOLD must be between 0 and 1.0, inclusive, unlike ${inspect(threshold)}`);
      }
      if ((await admin.tableState(table)) !== "enabled") throw new CommandError(`Table ${table} must be enabled.`);
      const loads = new Map((await admin.regionLoads(table)).map((load) => [load.encodedName, load]));
      const records = (await admin.regions(table)).flatMap((region): Fields[] => {
        const load = loads.get(region.encodedName);
        if (!serverOf(region).startsWith(server) || (load?.locality ?? 0) > threshold) return [];
        return [Object.fromEntries(columns.map(([name, { read }]) => [name, read(region, load)]))];
      });
      report.answer(grid(columns, records), records);
    },
  },
  locate_region: {
    parameters: "'TABLE', 'ROW'",
    arity: [2, 2],
    about: "Shows the region and the server that hold a row.",
    examples: ["'student', 'ann'"],
    async run({ admin, report }, args) {
      const table = tableName(args);
      const row = unescapedBytes(asBytes(args.any()));
      const region = (await admin.regions(table)).find((candidate) => containsRow(candidate, row));
      if (region === undefined) throw new CommandError(`No region of ${table} holds this row at the moment`);
      const host = region.server ? formatAddress(region.server) : "";
      const { encodedName, name, startKey, endKey } = region;
      report.answer(
        ["HOST  REGION", ` ${host} ${regionText(region)}`],
        [{ host, encodedName, name, startKey, endKey }],
      );
      report.total(1);
    },
  },
};

export const GET_SPLITS: Command = onTable(
  "Lists the keys at which a table's regions start, and returns them.",
  async ({ admin, report }, table) => {
    const keys = await splitKeysOf(admin, table);
    const shown = keys.map(toStringBinary);
    report.answer(
      [`Total number of splits = ${keys.length + 1}`, ...shown],
      keys.map((split) => ({ split })),
    );
    return shown;
  },
);
