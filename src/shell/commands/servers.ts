// The commands that list, drain and stop servers.
import { formatAddress, formatServerName, parseServerName, type ServerName } from "../../model/server-name.ts";
import { flatten, type Value } from "../ruby/values.ts";
import { answerFlag, type Command, CommandError, type Commands, type Context, listNames, MANY } from "./command.ts";
import { asFlag, asName } from "./options.ts";

const EXAMPLE = "'localhost,16020,1700000000000'";

const namesIn = (values: Value[], what: string): string[] =>
  flatten(values).flatMap((value) => (value === null ? [] : [asName(value, what)]));

/** Each name is a whole one, `host,port`, `host:port`, or a host for all its servers. */
async function liveServers({ admin }: Context, value: Value): Promise<ServerName[]> {
  const live = (await admin.clusterStatus()).servers.map(({ server }) => server);
  return namesIn([value], "a server's name").flatMap((name) => {
    const found = live.filter((server) =>
      [formatServerName(server), `${server.host},${server.port}`, formatAddress(server), server.host].includes(name),
    );
    if (found.length > 0) return found;
    throw new CommandError(`Could not find any server with name ${name}`, "list_liveservers shows their names.");
  });
}

async function oneLiveServer(context: Context, value: Value): Promise<ServerName> {
  const servers = await liveServers(context, value);
  if (servers.length === 1) return servers[0] as ServerName;
  throw new CommandError(`Name one server, not ${servers.length}`, "list_liveservers shows their names.");
}

function wholeName(name: string): ServerName {
  const server = parseServerName(name);
  if (server === undefined) throw new CommandError(`${name} is not a server's whole name, such as ${EXAMPLE}`);
  return server;
}

function serverList(
  about: string,
  heading: string,
  read: (context: Context) => Promise<readonly ServerName[]>,
): Command {
  async function run(context: Context): Promise<void> {
    listNames(context, heading, "server", (await read(context)).map(formatServerName));
  }
  return { parameters: "", arity: [0, 0], about, run };
}

export const SERVER_COMMANDS: Commands = {
  list_liveservers: serverList("Lists the live region servers.", "SERVERNAME", async ({ admin }) =>
    (await admin.clusterStatus()).servers.map(({ server }) => server),
  ),
  list_deadservers: serverList(
    "Lists the dead region servers.",
    "SERVERNAME",
    async ({ admin }) => (await admin.clusterStatus()).deadServers,
  ),
  clear_deadservers: {
    parameters: "['server', ...]",
    arity: [0, MANY],
    about: "Takes servers, or all of them, off the list of dead ones. Returns those that it could not.",
    examples: [""],
    async run(context, args) {
      const { admin } = context;
      const named = namesIn(args.rest(), "a server's name").map(wholeName);
      const left = await admin.upkeep.clearDeadServers(
        named.length > 0 ? named : (await admin.clusterStatus()).deadServers,
      );
      if (left.length === 0) {
        answerFlag(context, "cleared", true);
        return [];
      }
      context.report.say("Some dead server clear failed");
      return listNames(context, "SERVERNAME", "server", left.map(formatServerName));
    },
  },
  list_decommissioned_regionservers: serverList(
    "Lists the region servers that are given no regions.",
    "DECOMMISSIONED REGION SERVERS",
    ({ admin }) => admin.upkeep.decommissioned(),
  ),
  decommission_regionservers: {
    parameters: "'server' or ['server', ...][, offload]",
    arity: [1, 2],
    about: "Gives region servers no more regions. With true, also moves away those that they have.",
    examples: [`${EXAMPLE}, true`],
    async run(context, args) {
      const servers = await liveServers(context, args.any());
      if (servers.length === 0) throw new CommandError("Name at least one server");
      await context.admin.upkeep.decommission(servers, asFlag(args.optional() ?? false, "offload"));
    },
  },
  recommission_regionserver: {
    parameters: "'server'[, ['region', ...]]",
    arity: [1, 2],
    about: "Lets a decommissioned server have regions again, and moves those of these encoded names to it.",
    examples: [EXAMPLE],
    async run(context, args) {
      const server = await oneLiveServer(context, args.any());
      await context.admin.upkeep.recommission(server, namesIn([args.optional()], "a region's encoded name"));
    },
  },
  stop_regionserver: {
    parameters: "'host:port'",
    arity: [1, 1],
    about: "Stops a region server, which hands its regions over first. A standalone server stops as a whole.",
    examples: ["'localhost:16020'"],
    run: async (context, args) => context.admin.upkeep.stopServer(await oneLiveServer(context, args.any())),
  },
  stop_master: {
    parameters: "",
    arity: [0, 0],
    about: "Stops the active master. A standalone server stops as a whole.",
    run: ({ admin }) => admin.upkeep.stopMaster(),
  },
  is_in_maintenance_mode: {
    parameters: "",
    arity: [0, 0],
    about: "Tells whether the master is in maintenance mode, which only Apache HBase has.",
    run: async (context) => answerFlag(context, "enabled", await context.admin.upkeep.isInMaintenanceMode()),
  },
};

export const SECURITY_COMMANDS: Commands = {
  list_security_capabilities: {
    parameters: "",
    arity: [0, 0],
    about: "Lists the kinds of authentication and authorization that the cluster has, and returns them.",
    async run({ admin, report }) {
      const names = await admin.upkeep.securityCapabilities();
      report.answer(
        names,
        names.map((capability) => ({ capability })),
      );
      return names;
    },
  },
};
