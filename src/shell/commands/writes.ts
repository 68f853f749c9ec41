import type { DeleteTarget } from "../../client/types.ts";
import { type Bytes, toStringBinary } from "../../model/bytes.ts";
import { readableValue } from "../output/readable.ts";
import type { Arguments } from "../ruby/arguments.ts";
import { RubyHash } from "../ruby/values.ts";
import { oneColumn, parseColumn } from "./columns.ts";
import { CommandError, type Commands, type Context } from "./command.ts";
import { asBytes, Options, tableName } from "./options.ts";
import { optionalWhole, writeOptions } from "./write-options.ts";

const DEFAULT_DELETE_BATCH = 100;

/** What a delete reaches. Without a column, the whole row. */
interface Deletion {
  readonly columns?: Exclude<DeleteTarget, Bytes>[];
  readonly timestamp?: bigint | undefined;
}

function deletion(context: Context, args: Arguments, exact: boolean): Deletion {
  const column = args.optional();
  const timestamp = optionalWhole(args, "the timestamp");
  if (writeOptions(context, args).ttlMs !== undefined) throw new CommandError("A delete takes no TTL");
  if (column === null || column === "") return { timestamp };
  const { family, qualifier } = parseColumn(column);
  return { columns: [{ family, qualifier, timestamp, exact }] };
}

async function deleteByPrefix(
  { client, signal }: Context,
  name: string,
  options: Options,
  target: Deletion,
): Promise<void> {
  const prefix = options.read("ROWPREFIXFILTER", asBytes);
  const size = options.positive("CACHE") ?? DEFAULT_DELETE_BATCH;
  options.finish();
  if (prefix === undefined) throw new CommandError("Give a row, or {ROWPREFIXFILTER => 'prefix'}");
  const table = client.table(name);
  const rows: Buffer[] = [];
  const send = (): Promise<unknown> =>
    table.batch(
      rows.splice(0).map((row) => ({ type: "delete", row, ...target })),
      { signal },
    );
  for await (const { key } of table.scan({ prefix, filter: { type: "FirstKeyOnlyFilter" }, signal })) {
    if (rows.push(key) >= size) await send();
  }
  if (rows.length > 0) await send();
}

export const WRITE_COMMANDS: Commands = {
  put: {
    parameters: "'TABLE', 'ROW', 'COLUMN', value[, timestamp][, {TTL => milliseconds}]",
    arity: [4, 6],
    about: "Writes one cell. A number is stored as its text; Bytes.toBytes(5) gives the eight bytes of a long.",
    examples: [
      "'student', 'ann', 'info:name', 'Ann'",
      "'student', 'ann', 'info:age', 21, 1700000000000",
      `'student', "key\\x00\\xFF", 'info:visits', Bytes.toBytes(5)`,
    ],
    async run(context, args) {
      const table = tableName(args);
      const row = asBytes(args.any());
      const column = oneColumn(args.any());
      const value = asBytes(args.any());
      const timestamp = optionalWhole(args, "the timestamp");
      await context.client.table(table).put(row, [{ ...column, value, timestamp }], writeOptions(context, args));
    },
  },
  delete: {
    parameters: "'TABLE', 'ROW', 'COLUMN'[, timestamp]",
    arity: [3, 5],
    about:
      "Deletes one version of a cell: the newest, or the one at the timestamp. An older one may then show; deleteall takes them all.",
    examples: ["'student', 'ann', 'info:age'"],
    async run(context, args) {
      const { client, report, signal } = context;
      const table = client.table(tableName(args));
      const row = asBytes(args.any());
      const { columns, timestamp } = deletion(context, args, true);
      const [target] = columns ?? [];
      if (target === undefined || target.qualifier || target.timestamp !== undefined) {
        return table.delete(row, columns, { timestamp, signal });
      }
      // The read fails, as the delete would, if the table or the family is missing.
      await table.exists(row, { columns: [target.family], signal });
      report.hint("As in HBase, delete of a family without a timestamp removes nothing. Use deleteall.");
    },
  },
  deleteall: {
    parameters: "'TABLE', 'ROW'[, 'COLUMN'[, timestamp]]",
    arity: [2, 5],
    about:
      "Deletes a row, a family or a column, with all versions up to the timestamp. A prefix in place of the row takes many rows.",
    examples: ["'student', 'ann'", "'student', 'ann', 'info:age'", "'student', {ROWPREFIXFILTER => 'test-'}"],
    async run(context, args) {
      const table = tableName(args);
      const rows = args.any();
      const target = deletion(context, args, false);
      if (rows instanceof RubyHash) return deleteByPrefix(context, table, new Options(rows), target);
      await context.client
        .table(table)
        .delete(asBytes(rows), target.columns, { timestamp: target.timestamp, signal: context.signal });
    },
  },
  append: {
    parameters: "'TABLE', 'ROW', 'COLUMN', value[, {TTL => milliseconds}]",
    arity: [4, 5],
    about: "Adds to the end of a cell's value.",
    examples: ["'student', 'ann', 'info:name', ' Lee'"],
    async run(context, args) {
      const { client, report } = context;
      const table = tableName(args);
      const row = asBytes(args.any());
      const column = oneColumn(args.any());
      const suffix = asBytes(args.any());
      const result = await client.table(table).append(row, [{ ...column, value: suffix }], writeOptions(context, args));
      const value = result.value(column) ?? suffix;
      const shown = report.out.isTerminal ? readableValue(value) : toStringBinary(value);
      report.answer([`CURRENT VALUE = ${shown}`], [{ value }]);
    },
  },
};
