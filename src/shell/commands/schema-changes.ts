import { setTimeout as sleep } from "node:timers/promises";
import type { FamilySchema, Settings, TableSchema } from "../../model/schema.ts";
import type { Arguments } from "../ruby/arguments.ts";
import { toText } from "../ruby/inspect.ts";
import { flatten, RubyHash, type Value } from "../ruby/values.ts";
import { type Command, CommandError, type Commands, type Context, MANY } from "./command.ts";
import { missingTable } from "./explanations.ts";
import { asFlag, asName, Options, tableName } from "./options.ts";
import { FAMILY_SETTINGS, TABLE_SETTINGS, withSettings } from "./settings.ts";
import { splitKeysOf, takeSplitKeys } from "./split-keys.ts";

const STATUS_INTERVAL_MS = 1000;
const NO_SETTINGS = { attributes: {}, configuration: {} };

/** A family's name alone is short for `{NAME => name}`. */
const asSpecification = (value: Value): Options =>
  new Options(value instanceof RubyHash ? value : new RubyHash([["NAME", asName(value, "a family's name")]]));

const specifications = (args: Arguments): Options[] =>
  flatten(args.rest())
    .filter((value) => value !== null)
    .map(asSpecification);

const familyNamed = (schema: TableSchema, name: string): FamilySchema | undefined =>
  schema.families.find((family) => family.name === name);

function reportIgnored({ report }: Context, options: Options, wording: string): void {
  for (const name of options.left()) {
    report.say(`${wording}: ${name}`);
    if (Object.hasOwn(FAMILY_SETTINGS, name)) {
      report.hint(`${name} is a setting of a family: write {NAME => 'family', ${name} => ...}.`);
    }
    if (Object.hasOwn(TABLE_SETTINGS, name) || /^(SPLIT|NUMREGIONS)/.test(name)) {
      report.hint(`${name} belongs to the table: give it to create outside the braces of a family.`);
    }
  }
}

function withFamily(context: Context, schema: TableSchema, options: Options): TableSchema {
  const name = asName(options.take("NAME") ?? null, "a family's name");
  const present = familyNamed(schema, name);
  const family = withSettings(present ?? { name, ...NO_SETTINGS }, options, FAMILY_SETTINGS);
  reportIgnored(context, options, `Unknown argument ignored for column family ${name}`);
  return { ...schema, families: [...schema.families.filter((other) => other !== present), family] };
}

function withoutFamily(schema: TableSchema, name: string): TableSchema {
  const family = familyNamed(schema, name);
  if (family === undefined) throw new CommandError(`Family '${name}' does not exist, so it cannot be deleted`);
  return { ...schema, families: schema.families.filter((other) => other !== family) };
}

/** HBase keeps a table's configuration among its attributes, so either name finds either kind. */
function withoutSettings(schema: TableSchema, names: string[], kind: string): TableSchema {
  const missing = names.find((name) => !Object.hasOwn({ ...schema.attributes, ...schema.configuration }, name));
  if (missing !== undefined) throw new CommandError(`Could not find ${kind}: ${missing}`);
  const without = (settings: Settings): Settings =>
    Object.fromEntries(Object.entries(settings).filter(([name]) => !names.includes(name)));
  return { ...schema, attributes: without(schema.attributes), configuration: without(schema.configuration) };
}

function withMethod(schema: TableSchema, method: string, options: Options): TableSchema {
  const names = flatten([options.take("NAME") ?? []]).map(toText);
  if (method === "table_att") return withSettings(schema, options, TABLE_SETTINGS);
  if (!["delete", "table_att_unset", "table_conf_unset"].includes(method)) {
    throw new CommandError(`Unknown method: ${method}`);
  }
  if (names.length === 0) throw new CommandError(`NAME parameter missing for ${method} method`);
  if (method === "delete") return names.reduce(withoutFamily, schema);
  return withoutSettings(schema, names, method === "table_att_unset" ? "attribute" : "configuration");
}

function altered(context: Context, schema: TableSchema, options: Options): TableSchema {
  const deleted = options.read("delete", asName);
  const method = options.read("METHOD", asName);
  if (deleted === undefined && method === undefined && options.has("NAME")) return withFamily(context, schema, options);
  const changed =
    deleted === undefined ? withMethod(schema, method ?? "table_att", options) : withoutFamily(schema, deleted);
  reportIgnored(context, options, "Unknown argument ignored");
  return changed;
}

async function existingTable(context: Context, args: Arguments): Promise<string> {
  const table = tableName(args);
  if (await context.admin.tableExists(table)) return table;
  throw await missingTable(context, table, `Can't find a table: ${table}`);
}

async function showAlterStatus({ admin, report, signal }: Context, table: string): Promise<void> {
  for (;;) {
    const total = (await admin.tableState(table)) === "enabled" ? (await admin.regions(table)).length : 0;
    const moving = (await admin.clusterStatus()).regionsInTransition.filter((region) => region.table === table).length;
    report.say(total === 0 ? "All regions updated." : `${total - moving}/${total} regions updated.`);
    if (moving === 0) return report.say("Done.");
    await sleep(STATUS_INTERVAL_MS, undefined, { signal });
  }
}

function alter(reports: boolean, about: string): Command {
  async function run(context: Context, args: Arguments): Promise<void> {
    const { admin, report } = context;
    const table = await existingTable(context, args);
    if (!args.more) throw new CommandError("There should be at least one argument but the table name");
    let schema = await admin.describeTable(table);
    for (const options of specifications(args)) schema = altered(context, schema, options);
    if (schema.families.length === 0) throw new CommandError(`Table ${table} must keep at least one column family`);
    await admin.modifyTable(schema);
    if (!reports) return;
    report.say("Updating all regions with the new schema...");
    await showAlterStatus(context, table);
  }
  const examples = [
    "'student', {NAME => 'info', VERSIONS => 5}",
    "'student', 'grades'",
    "'student', 'delete' => 'grades'",
    "'student', READONLY => true",
    "'student', METHOD => 'table_att_unset', NAME => 'READONLY'",
  ];
  return { parameters: "'TABLE', 'FAMILY' or {settings}, ...", arity: [1, MANY], about, examples, run };
}

async function create(context: Context, args: Arguments): Promise<Value> {
  const { admin, report } = context;
  let schema: TableSchema = { name: tableName(args), families: [], ...NO_SETTINGS };
  let splitKeys: Buffer[] | undefined;
  for (const options of specifications(args)) {
    if (options.has("NAME")) {
      const countBefore = schema.families.length;
      schema = withFamily(context, schema, options);
      if (schema.families.length === countBefore) {
        report.say(`Family '${schema.families.at(-1)?.name}' already exists, the old one will be replaced`);
      }
      continue;
    }
    if ((options.take("METHOD") ?? "table_att") !== "table_att") {
      throw new CommandError("table_att is currently the only supported method");
    }
    const keys = takeSplitKeys(options);
    if (keys && splitKeys) report.hint("The split keys are given twice, and the last ones replace the others.");
    splitKeys = keys ?? splitKeys;
    schema = withSettings(schema, options, TABLE_SETTINGS);
    reportIgnored(context, options, "An argument ignored (unknown or overridden)");
  }
  const { name, families, ...settings } = schema;
  if (families.length === 0) {
    throw new CommandError("Table must have at least one column family", `Name one, as in create '${name}', 'info'.`);
  }
  await admin.createTable(name, families, { ...settings, splitKeys });
  report.say(`Created table ${toText(args.values[0] ?? null)}`);
  return context.reference(name);
}

export const SCHEMA_COMMANDS: Commands = {
  create: {
    parameters: "'NEW_TABLE', 'family' or {NAME => 'family', settings}, ...[, {table settings}]",
    arity: [1, MANY],
    about: `Creates a table with its column families. It returns a reference to the table.
Of a family: VERSIONS, MIN_VERSIONS, TTL (seconds), KEEP_DELETED_CELLS, and HBase's tuning settings.
Of the table: SPLITS, SPLITS_FILE, NUMREGIONS with SPLITALGO, MAX_FILESIZE, READONLY, DURABILITY.
Of either: METADATA and CONFIGURATION.`,
    examples: [
      "'student', 'info'",
      "'events', {NAME => 'e', VERSIONS => 3, TTL => 86400}, SPLITS => ['g', 'p']",
      "'visits', 'v', {NUMREGIONS => 16, SPLITALGO => 'HexStringSplit'}",
    ],
    run: create,
  },
  alter: alter(true, "Adds, changes or deletes families, and changes settings. See create for the settings."),
  alter_async: alter(false, "The same as alter, without its report."),
  alter_status: {
    parameters: "'TABLE'",
    arity: [1, 1],
    about: "Waits until all of a table's regions have its newest schema.",
    examples: ["'student'"],
    run: async (context, args) => showAlterStatus(context, await existingTable(context, args)),
  },
  clone_table_schema: {
    parameters: "'TABLE', 'NEW_TABLE'[, keep splits]",
    arity: [2, 3],
    about: "Creates an empty table with the schema of another. Unless told false, it keeps the split keys.",
    examples: ["'student', 'teacher'"],
    async run({ admin }, args) {
      const source = tableName(args);
      const target = tableName(args);
      const keepsSplits = asFlag(args.optional() ?? true, "keeping the splits");
      const { families, attributes, configuration } = await admin.describeTable(source);
      const splitKeys = keepsSplits ? await splitKeysOf(admin, source) : [];
      await admin.createTable(target, families, { attributes, configuration, splitKeys });
    },
  },
};
