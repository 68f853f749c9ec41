import { messageOf } from "../../model/errors.ts";
import { FILTER_USAGES } from "../../model/filter-language.ts";
import { FAMILY_DEFAULTS, type TableState } from "../../model/schema.ts";
import type { Arguments } from "../ruby/arguments.ts";
import { compare } from "../ruby/values.ts";
import { answerFlag, type Command, CommandError, type Commands, type Context, listTables } from "./command.ts";
import { familyText, NO_QUOTAS, tableText } from "./descriptions.ts";
import { missingTable } from "./explanations.ts";
import { patternOf, tableName } from "./options.ts";

/** A command that takes a table and nothing else. */
export const onTable = (
  about: string,
  run: (context: Context, table: string) => ReturnType<Command["run"]>,
): Command => ({
  parameters: "'TABLE'",
  arity: [1, 1],
  about,
  examples: ["'student'"],
  run: (context, args) => run(context, tableName(args)),
});

async function stateOf(context: Context, table: string): Promise<TableState> {
  if (await context.admin.tableExists(table)) return context.admin.tableState(table);
  throw await missingTable(context, table, `Table ${table} does not exist.`);
}

async function enable(context: Context, table: string): Promise<void> {
  if ((await stateOf(context, table)) !== "enabled") await context.admin.enableTable(table);
}

async function disable(context: Context, table: string): Promise<void> {
  if ((await stateOf(context, table)) !== "disabled") await context.admin.disableTable(table);
}

async function drop(context: Context, table: string): Promise<void> {
  if ((await stateOf(context, table)) === "enabled") {
    throw new CommandError(
      `Table ${table} is enabled. Disable it first.`,
      `Run disable '${table}', and then drop '${table}'. The two steps guard against a slip.`,
    );
  }
  await context.admin.deleteTable(table);
}

function changeAll(change: typeof drop, verb: string, done: string): Command {
  async function run(context: Context, args: Arguments): Promise<void> {
    const { admin, report, signal } = context;
    const pattern = patternOf(args);
    const tables = await admin.listTables({ pattern });
    if (tables.length === 0) return report.say(`No tables matched the regex ${pattern}`);
    report.say(tables.join("\n"), "");
    if (!(await context.confirm(`${verb} the above ${tables.length} tables (y/n)?`))) return;
    const failed: string[] = [];
    for (const table of tables) {
      signal.throwIfAborted();
      await change(context, table).catch((error) => {
        report.say(`table:${table}, error:${messageOf(error)}`);
        failed.push(table);
      });
    }
    report.say(`${tables.length - failed.length} tables successfully ${done}`);
    if (failed.length > 0) {
      throw new CommandError(`${failed.length} tables not ${done} due to an exception: ${failed.join(",")}`);
    }
  }
  return {
    parameters: "'regex'",
    arity: [1, 1],
    about: `${verb}s the tables whose whole name matches, after asking.`,
    examples: ["'test.*'"],
    run,
  };
}

function listByState(state: TableState): Command {
  async function run(context: Context): Promise<string[]> {
    const tables = await context.admin.listTables();
    const states = await Promise.all(tables.map((table) => context.admin.tableState(table)));
    const matching = tables.filter((_, index) => states[index] === state);
    return listTables(context, matching);
  }
  return { parameters: "", arity: [0, 0], about: `Lists the ${state} tables.`, run };
}

const isIn = (state: TableState): Command =>
  onTable(`Tells whether a table is ${state}.`, async (context, table) =>
    answerFlag(context, state, (await context.admin.tableState(table)) === state),
  );

const truncate = (preserveSplits: boolean, about: string): Command =>
  onTable(about, async ({ admin, report }, table) => {
    report.say(`Truncating '${table}' table (it may take a while):`);
    if ((await admin.tableState(table)) === "enabled") {
      report.say("Disabling table...");
      await admin.disableTable(table);
    }
    report.say("Truncating table...");
    await admin.truncateTable(table, { preserveSplits });
  });

async function describe(context: Context, table: string): Promise<void> {
  const { admin, report } = context;
  const enabled = (await stateOf(context, table)) === "enabled";
  const schema = await admin.describeTable(table);
  const families = schema.families.toSorted((a, b) => compare(a.name, b.name));
  report.answer(
    [
      `Table ${table} is ${enabled ? "ENABLED" : "DISABLED"}`,
      tableText(schema),
      "COLUMN FAMILIES DESCRIPTION",
      ...families.flatMap((family) => [familyText(family), ""]),
    ],
    families.map(({ name, attributes }) => ({ table, enabled, family: name, ...FAMILY_DEFAULTS, ...attributes })),
  );
  report.total(families.length);
  report.aside(NO_QUOTAS);
}

export const TABLE_COMMANDS: Commands = {
  list: {
    parameters: "['regex']",
    arity: [0, 1],
    about: "Lists tables, and returns their names.",
    examples: ["", "'school:.*'"],
    async run(context, args) {
      const pattern = args.more ? patternOf(args) : undefined;
      return listTables(context, await context.admin.listTables({ pattern }));
    },
  },
  list_enabled_tables: listByState("enabled"),
  list_disabled_tables: listByState("disabled"),
  describe: onTable("Shows a table's families and settings.", describe),
  desc: onTable("Short for describe.", describe),
  exists: onTable("Tells whether a table exists.", async (context, table) => {
    const exists = await context.admin.tableExists(table);
    return answerFlag(context, "exists", exists, `Table ${table} does ${exists ? "" : "not "}exist`);
  }),
  is_enabled: isIn("enabled"),
  is_disabled: isIn("disabled"),
  enable: onTable("Lets a disabled table serve again.", enable),
  disable: onTable("Stops a table from serving, as drop and restore_snapshot need.", disable),
  drop: onTable("Deletes a disabled table with all its data.", drop),
  enable_all: changeAll(enable, "Enable", "enabled"),
  disable_all: changeAll(disable, "Disable", "disabled"),
  drop_all: changeAll(drop, "Drop", "dropped"),
  get_table: onTable("Returns a reference to a table. See table_help.", async (context, table) =>
    context.reference(table),
  ),
  show_filters: {
    parameters: "",
    arity: [0, 0],
    about: "Lists the filters of the filter language. help 'filters' shows how to write them.",
    async run({ report }) {
      const names = [...FILTER_USAGES.keys()];
      report.answer(
        names,
        names.map((filter) => ({ filter })),
      );
    },
  },
};

export const TRUNCATE_COMMANDS: Commands = {
  truncate: truncate(false, "Deletes all of a table's rows, and leaves it with one region."),
  truncate_preserve: truncate(true, "Deletes all of a table's rows, and keeps its regions."),
};
