import { unsupported } from "../../model/errors.ts";
import type { SnapshotInfo } from "../../model/schema.ts";
import type { Arguments } from "../ruby/arguments.ts";
import { RubyTime } from "../ruby/time.ts";
import { compare, type Value } from "../ruby/values.ts";
import type { Commands, Context } from "./command.ts";
import { asFlag, asName, matcherOf, Options, tableName } from "./options.ts";

const snapshotName = (args: Arguments): string => asName(args.any(), "a snapshot's name");

function checkRestoreOptions(args: Arguments): void {
  const options = new Options(args.optional());
  if (options.read("RESTORE_ACL", asFlag)) throw unsupported("access control lists (RESTORE_ACL)");
  options.finish();
}

/** Shows the snapshots that match the arguments: a pattern for their table if `byTable`, and one for their name. */
async function showMatching({ admin, report }: Context, args: Arguments, byTable: boolean): Promise<SnapshotInfo[]> {
  const tables = byTable ? matcherOf(args) : undefined;
  const names = matcherOf(args);
  const snapshots = (await admin.listSnapshots())
    .filter(({ name, table }) => names.matches(name) && tables?.matches(table) !== false)
    .sort((a, b) => compare(a.name, b.name));
  report.answer(
    [
      "SNAPSHOT  TABLE + CREATION TIME",
      ...snapshots.map(({ name, table, createdAtMs }) => ` ${name} ${table} (${new RubyTime(createdAtMs)})`),
    ],
    snapshots.map(({ name, table, createdAtMs }) => ({ snapshot: name, table, createdAtMs })),
  );
  return snapshots;
}

async function list(context: Context, args: Arguments, byTable: boolean): Promise<Value> {
  const snapshots = await showMatching(context, args, byTable);
  context.report.total(snapshots.length);
  return snapshots.map(({ name }) => name);
}

/** Deletes the matching snapshots if the user agrees, and returns their names. */
async function deleteMatching(
  context: Context,
  args: Arguments,
  byTable: boolean,
  noneMatched: string,
): Promise<string[]> {
  const { admin, report, signal } = context;
  const names = (await showMatching(context, args, byTable)).map(({ name }) => name);
  report.say(names.length === 0 ? noneMatched : "");
  if (names.length === 0 || !(await context.confirm(`Delete the above ${names.length} snapshots (y/n)?`))) return [];
  for (const name of names) {
    signal.throwIfAborted();
    await admin.deleteSnapshot(name);
  }
  return names;
}

export const SNAPSHOT_COMMANDS: Commands = {
  snapshot: {
    parameters: "'TABLE', 'NEW_SNAPSHOT'[, {TTL => seconds, MAX_FILESIZE => bytes, SKIP_FLUSH => true}]",
    arity: [2, 3],
    about: "Takes a snapshot of a table.",
    examples: ["'student', 'monday'"],
    async run({ admin }, args) {
      const table = tableName(args);
      const name = snapshotName(args);
      const given = args.optional();
      const options = new Options(given);
      const skipFlush = options.read("SKIP_FLUSH", asFlag);
      const [ttlSeconds, maxFileSize] = [options.positive("TTL"), options.positive("MAX_FILESIZE")];
      options.finish();
      await admin.snapshot(name, table, { skipFlush, ttlSeconds, maxFileSize });
      // HBase's shell returns the options, which its output shows.
      return given === null ? null : [given];
    },
  },
  clone_snapshot: {
    parameters: "'SNAPSHOT', 'NEW_TABLE'",
    arity: [2, 3],
    about: "Creates a table from a snapshot.",
    examples: ["'monday', 'student_copy'"],
    async run({ admin }, args) {
      const name = snapshotName(args);
      const table = tableName(args);
      checkRestoreOptions(args);
      await admin.cloneSnapshot(name, table);
    },
  },
  restore_snapshot: {
    parameters: "'SNAPSHOT'",
    arity: [1, 2],
    about: "Takes a disabled table back to a snapshot. Later changes are lost.",
    examples: ["'monday'"],
    async run({ admin }, args) {
      const name = snapshotName(args);
      checkRestoreOptions(args);
      await admin.restoreSnapshot(name);
    },
  },
  delete_snapshot: {
    parameters: "'SNAPSHOT'",
    arity: [1, 1],
    about: "Deletes a snapshot.",
    examples: ["'monday'"],
    run: ({ admin }, args) => admin.deleteSnapshot(snapshotName(args)),
  },
  delete_all_snapshot: {
    parameters: "'regex'",
    arity: [1, 1],
    about: "Deletes the snapshots whose whole name matches, after asking.",
    examples: ["'test.*'"],
    async run(context, args) {
      const deleted = await deleteMatching(context, args, false, `No snapshots matched the regex ${args.next}`);
      if (deleted.length > 0) context.report.say(`${deleted.length} snapshots successfully deleted.`);
    },
  },
  delete_table_snapshots: {
    parameters: "'table regex'[, 'snapshot regex']",
    arity: [1, 2],
    about: "Deletes the snapshots of the matching tables, after asking.",
    examples: ["'test.*'"],
    async run(context, args) {
      const [tables, names = ".*"] = args.values;
      const patterns = `the table name regular expression ${tables} and the snapshot name regular expression ${names}`;
      for (const name of await deleteMatching(context, args, true, `No snapshots matched ${patterns}`)) {
        context.report.say(`Successfully deleted snapshot: ${name}`, "");
      }
    },
  },
  list_snapshots: {
    parameters: "['regex']",
    arity: [0, 1],
    about: "Lists snapshots, and returns their names.",
    examples: [""],
    run: (context, args) => list(context, args, false),
  },
  list_table_snapshots: {
    parameters: "'table regex'[, 'snapshot regex']",
    arity: [1, 2],
    about: "Lists the snapshots of the matching tables, and returns their names.",
    examples: ["'student'"],
    run: (context, args) => list(context, args, true),
  },
};
