import { userInfo } from "node:os";
import { toStringBinary } from "../../model/bytes.ts";
import { unsupported } from "../../model/errors.ts";
import { HBASE_VERSION, MINKE_VERSION } from "../../model/version.ts";
import { toText } from "../ruby/inspect.ts";
import { RubyTime } from "../ruby/time.ts";
import { type Commands, type Context, MANY } from "./command.ts";
import { STATUS } from "./status.ts";

/** A container often runs under a user id that has no name. */
function userName(): string {
  try {
    return userInfo().username;
  } catch {
    return process.env.USER ?? `uid ${process.getuid?.()}`;
  }
}

async function runningTasks({ admin }: Context): Promise<string[]> {
  const tasks = (await admin.clusterStatus()).regionsInTransition.map(
    ({ name }) => `Region ${toStringBinary(name)} is in transition`,
  );
  for (const table of await admin.listTables()) {
    const state = (await admin.tableState(table)) === "enabled" ? await admin.compactionState(table) : "NONE";
    if (state !== "NONE") tasks.push(`Table ${table} is in a ${state} compaction`);
  }
  return tasks;
}

export const GENERAL_COMMANDS: Commands = {
  status: STATUS,
  version: {
    parameters: "",
    arity: [0, 0],
    about: "Shows the HBase release that Minke follows, and Minke's own.",
    async run({ report }) {
      report.answer([`${HBASE_VERSION}, Minke ${MINKE_VERSION}`], [{ hbase: HBASE_VERSION, minke: MINKE_VERSION }]);
    },
  },
  whoami: {
    parameters: "",
    arity: [0, 0],
    about: "Shows the user who runs the shell.",
    async run({ report }) {
      const user = userName();
      report.answer([`${user} (auth:SIMPLE)`], [{ user }]);
    },
  },
  processlist: {
    parameters: "['general' or 'all']",
    arity: [0, MANY],
    about: "Lists the regions in transition and the running compactions.",
    async run(context, args) {
      const [kind = "general", host] = args.rest().map(toText);
      if (!["general", "all"].includes(kind) || host !== undefined) {
        throw unsupported(`processlist for '${host ?? kind}'`);
      }
      const tasks = await runningTasks(context);
      const heading = `${tasks.length} tasks as of: ${new RubyTime(Date.now()).format("%F %T")}`;
      context.report.answer(
        [heading, ...(tasks.length > 0 ? tasks : [`No ${kind} tasks currently running.`])],
        tasks.map((task) => ({ task })),
      );
    },
  },
};
