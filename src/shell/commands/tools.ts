import type { Region } from "../../client/meta.ts";
import { toStringBinary } from "../../model/bytes.ts";
import { unsupported } from "../../model/errors.ts";
import { formatServerName, parseServerName } from "../../model/server-name.ts";
import { unescapedBytes } from "../java/bytes.ts";
import type { Arguments } from "../ruby/arguments.ts";
import { toText } from "../ruby/inspect.ts";
import { flatten, type Value } from "../ruby/values.ts";
import { answerFlag, type Command, CommandError, type Commands, type Context, MANY } from "./command.ts";
import { asBytes, asFlag, asName, Options } from "./options.ts";
import { serverOf } from "./regions.ts";
import { switchReader, switchSetter } from "./switches.ts";
import { onTable } from "./tables.ts";

/** An MD5 hash, or the fixed name of the region of `hbase:meta`. A table may be named so too. */
const ENCODED_REGION_NAME = /^([0-9a-f]{32}|1588230740)$/;

const regionName = (value: Value): Buffer => unescapedBytes(asBytes(value));

async function tableOrRegion({ admin }: Context, args: Arguments): Promise<string | Region> {
  const name = asName(args.any(), "a table's or a region's name");
  const isRegion = name.includes(",") || (ENCODED_REGION_NAME.test(name) && !(await admin.tableExists(name)));
  return isRegion ? admin.region(regionName(name)) : name;
}

async function checkedFamily({ admin }: Context, target: string | Region, value: Value): Promise<string | undefined> {
  if (value === null) return undefined;
  const family = asName(value, "a family's name");
  const table = typeof target === "string" ? target : target.table;
  const { families } = await admin.describeTable(table);
  if (!families.some(({ name }) => name === family)) {
    throw new CommandError(`Column family ${family} does not exist in table ${table}`);
  }
  return family;
}

async function flushServer({ admin }: Context, name: string): Promise<void> {
  const status = (await admin.clusterStatus()).servers.find(({ server }) => formatServerName(server) === name);
  if (status === undefined) throw new CommandError(`There is no live server ${name}`);
  for (const table of new Set(status.regions.map((load) => load.table))) {
    for (const region of await admin.regions(table)) if (serverOf(region) === name) await admin.flush(region);
  }
}

function compact(major: boolean, about: string): Command {
  async function run(context: Context, args: Arguments): Promise<void> {
    const target = await tableOrRegion(context, args);
    const family = await checkedFamily(context, target, args.optional());
    const type = args.string("NORMAL");
    if (type === "MOB") throw unsupported("MOB compactions");
    if (type !== "NORMAL") throw new CommandError("only NORMAL or MOB accepted for type!");
    await context.admin.compact(target, { major, family });
  }
  return { parameters: "'TABLE' or 'region'[, 'FAMILY']", arity: [1, 3], about, examples: ["'student'"], run };
}

function switchOf(args: Arguments): "split" | "merge" {
  const type = args.string();
  if (type !== "SPLIT" && type !== "MERGE") throw new CommandError("only SPLIT or MERGE accepted for type!");
  return type === "SPLIT" ? "split" : "merge";
}

function onRegion(call: "assign" | "unassign" | "truncateRegion", about: string): Command {
  return {
    parameters: "'region'",
    // HBase's unassign takes a second argument, and ignores it.
    arity: [1, call === "unassign" ? 2 : 1],
    about,
    examples: ["'5b0e1c7d9a3f4e62b8d1c0a7f6e59d34'"],
    run: async ({ admin }, args) => admin.upkeep[call](await admin.region(regionName(args.any()))),
  };
}

export const TOOL_COMMANDS: Commands = {
  flush: {
    parameters: "'TABLE' or 'region' or 'server'[, 'FAMILY']",
    arity: [1, 2],
    about: "Writes what is held in memory to the data files. A region's families are flushed together.",
    examples: ["'student'"],
    async run(context, args) {
      if (typeof args.next === "string" && parseServerName(args.next)) return flushServer(context, args.string());
      const target = await tableOrRegion(context, args);
      await checkedFamily(context, target, args.optional());
      await context.admin.flush(target);
    },
  },
  compact: compact(false, "Starts a compaction."),
  major_compact: compact(true, "Starts a compaction that frees the space of deleted and expired data."),
  compaction_state: onTable("Tells whether a table is being compacted.", async ({ admin, report }, table) => {
    const state = await admin.compactionState(table);
    report.answer([state], [{ state }]);
    return state;
  }),
  split: {
    parameters: "'TABLE' or 'region'[, 'ROW']",
    arity: [1, 2],
    about: "Splits regions in their middle, or one at a row.",
    examples: ["'student', 'm'"],
    async run(context, args) {
      const target = await tableOrRegion(context, args);
      const row = args.optional();
      await context.admin.split(target, row === null ? undefined : asBytes(row));
    },
  },
  merge_region: {
    parameters: "'region', 'region', ...[, force]",
    arity: [1, MANY],
    about:
      "Joins neighbouring regions. Name them as list_regions does, or by the 32 characters at the end of that name.",
    examples: ["'5b0e1c7d9a3f4e62b8d1c0a7f6e59d34', 'c41f8a2e7b6d4093a5e8f1d27c3b6a90'"],
    async run({ admin }, args) {
      const regions = flatten(args.rest()).filter((value) => value !== null);
      const force = typeof regions.at(-1) === "boolean" && regions.pop() === true;
      if (regions.length < 2) throw new CommandError("Must pass at least 2 regions to merge");
      await admin.merge(regions.map(regionName), { force });
    },
  },
  move: {
    parameters: "'region'[, 'server']",
    arity: [1, 2],
    about: "Moves a region to a server of list_liveservers, or to one that the master picks.",
    examples: ["'5b0e1c7d9a3f4e62b8d1c0a7f6e59d34', 'localhost,16020,1700000000000'"],
    run: ({ admin }, args) => admin.move(regionName(args.any()), toText(args.optional()) || undefined),
  },
  balancer: {
    parameters: "['force'][, 'dry_run']",
    arity: [0, 2],
    about: "Evens out the regions among the servers, and tells whether it could run.",
    examples: [""],
    async run(context, args) {
      const flags = flatten(args.rest()).map(toText);
      const unknown = flags.find((flag) => !["force", "ignore_rit", "dry_run"].includes(flag));
      if (unknown !== undefined) throw new CommandError(`Invalid argument ${unknown}.`);
      const dryRun = flags.includes("dry_run");
      const { ran, movesPlanned } = await context.admin.balance({
        force: flags.some((flag) => flag !== "dry_run"),
        dryRun,
      });
      if (dryRun) context.report.say(`Moves calculated: ${movesPlanned}`);
      return answerFlag(context, "ran", ran);
    },
  },
  balance_switch: switchSetter("balancer", "the balancer", "Previous balancer state : "),
  balancer_enabled: switchReader("balancer", "the balancer"),
  normalize: {
    parameters: "[{TABLE_NAME => 'TABLE', TABLE_NAMES => [...], NAMESPACE => 'NAMESPACE', REGEX => 'regex'}]",
    arity: [0, 1],
    about: "Splits large regions and merges small ones, in the tables that have NORMALIZATION_ENABLED.",
    examples: ["", "TABLE_NAME => 'student'"],
    async run(context, args) {
      const options = new Options(args.optional());
      const named = flatten([options.take("TABLE_NAME") ?? [], options.take("TABLE_NAMES") ?? []]);
      const tables = named.map((table) => asName(table, "a table's name"));
      const [namespace, regex] = [options.read("NAMESPACE", asName), options.read("REGEX", asName)];
      options.finish();
      return answerFlag(context, "ran", await context.admin.upkeep.normalize({ tables, namespace, regex }));
    },
  },
  normalizer_switch: switchSetter("normalizer", "the normalizer"),
  normalizer_enabled: switchReader("normalizer", "the normalizer"),
  snapshot_cleanup_switch: switchSetter(
    "snapshotCleanup",
    "the deletion of expired snapshots",
    "Previous snapshot cleanup state : ",
  ),
  snapshot_cleanup_enabled: switchReader("snapshotCleanup", "the deletion of expired snapshots"),
  splitormerge_switch: {
    parameters: "'SPLIT' or 'MERGE', true or false",
    arity: [2, 2],
    about: "Allows or forbids splits or merges, and returns the earlier state.",
    examples: ["'SPLIT', true"],
    run: async (context, args) =>
      answerFlag(context, "previous", await context.admin.setSwitch(switchOf(args), asFlag(args.any(), "the switch"))),
  },
  splitormerge_enabled: {
    parameters: "'SPLIT' or 'MERGE'",
    arity: [1, 1],
    about: "Tells whether splits or merges are allowed.",
    examples: ["'SPLIT'"],
    run: async (context, args) => answerFlag(context, "enabled", await context.admin.isSwitchOn(switchOf(args))),
  },
  assign: onRegion("assign", "Opens a region that was unassigned."),
  unassign: onRegion("unassign", "Closes a region until it is assigned again. Calls to it wait meanwhile."),
  truncate_region: onRegion("truncateRegion", "Deletes all the rows of a region."),
  rit: {
    parameters: "",
    arity: [0, 0],
    about: "Lists the regions in transition, which wait for a server.",
    async run({ admin, report }) {
      const names = (await admin.clusterStatus()).regionsInTransition.map(({ name }) => name);
      report.answer(
        names.map(toStringBinary),
        names.map((region) => ({ region })),
      );
      report.total(names.length);
    },
  },
};
