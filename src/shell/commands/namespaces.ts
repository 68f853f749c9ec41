import { splitTableName } from "../../model/table-name.ts";
import type { Arguments } from "../ruby/arguments.ts";
import { flatten } from "../ruby/values.ts";
import { CommandError, type Commands, listNames, listTables, MANY } from "./command.ts";
import { NO_QUOTAS, sortedEntries } from "./descriptions.ts";
import { asName, matcherOf, Options } from "./options.ts";

const namespaceName = (args: Arguments): string => asName(args.any(), "a namespace's name");
const hashes = (args: Arguments): Options[] => flatten(args.rest()).map((hash) => new Options(hash));

export const NAMESPACE_COMMANDS: Commands = {
  create_namespace: {
    parameters: "'NEW_NAMESPACE'[, {settings}]",
    arity: [1, MANY],
    about: "Creates a namespace, whose tables are named 'namespace:table'.",
    examples: ["'school'", "'shop', {'owner' => 'ann'}"],
    run: ({ admin }, args) =>
      admin.createNamespace(namespaceName(args), Object.assign({}, ...hashes(args).map((options) => options.rest()))),
  },
  alter_namespace: {
    parameters: "'NAMESPACE', {METHOD => 'set' or 'unset', ...}",
    arity: [1, MANY],
    about: "Sets or removes settings of a namespace.",
    examples: ["'school', {METHOD => 'set', 'owner' => 'ann'}", "'school', {METHOD => 'unset', NAME => 'owner'}"],
    async run({ admin, report }, args) {
      const name = namespaceName(args);
      const configuration = { ...(await admin.describeNamespace(name)).configuration };
      for (const options of hashes(args)) {
        const method = options.read("METHOD", asName) ?? "";
        if (method === "set") Object.assign(configuration, options.rest());
        else if (method === "unset") delete configuration[asName(options.take("NAME") ?? null, "the setting's NAME")];
        else throw new CommandError(`Unknown method ${method}`);
        for (const left of options.left()) report.hint(`${left} was ignored, since unset takes only NAME.`);
      }
      await admin.modifyNamespace(name, configuration);
    },
  },
  drop_namespace: {
    parameters: "'NAMESPACE'",
    arity: [1, 1],
    about: "Deletes a namespace that has no tables.",
    examples: ["'shop'"],
    run: ({ admin }, args) => admin.deleteNamespace(namespaceName(args)),
  },
  describe_namespace: {
    parameters: "'NAMESPACE'",
    arity: [1, 1],
    about: "Shows a namespace's settings.",
    examples: ["'school'"],
    async run({ admin, report }, args) {
      const { name, configuration } = await admin.describeNamespace(namespaceName(args));
      const parts = [["NAME", name], ...sortedEntries(configuration)].map(([key, value]) => `${key} => '${value}'`);
      report.answer(["DESCRIPTION", `{${parts.join(", ")}}`], [{ namespace: name, ...configuration }]);
      report.aside(NO_QUOTAS);
    },
  },
  list_namespace: {
    parameters: "['regex']",
    arity: [0, 1],
    about: "Lists namespaces.",
    examples: ["", "'s.*'"],
    async run(context, args) {
      const regex = matcherOf(args);
      const names = (await context.admin.listNamespaces()).filter((name) => regex.find(name));
      listNames(context, "NAMESPACE", "namespace", names.sort());
    },
  },
  list_namespace_tables: {
    parameters: "'NAMESPACE'",
    arity: [1, 1],
    about: "Lists the tables of a namespace.",
    examples: ["'school'"],
    async run(context, args) {
      const tables = await context.admin.listTables({ namespace: namespaceName(args) });
      const qualifiers = tables.map((table) => splitTableName(table).qualifier);
      return listTables(context, qualifiers);
    },
  },
};
