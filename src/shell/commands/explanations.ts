// Puts a failed command's error into the words of HBase's shell, and adds what to do about it.
import { ERROR_PACKAGES, HBaseError, messageOf } from "../../model/errors.ts";
import { FilterSyntaxError } from "../../model/filter-language.ts";
import { closestName } from "../../model/spelling.ts";
import { namespaceOf } from "../../model/table-name.ts";
import { widthOf } from "../output/readable.ts";
import { toText } from "../ruby/inspect.ts";
import { own, type Value } from "../ruby/values.ts";
import { type Command, CommandError, type Context } from "./command.ts";

const POINTER_REACH = 60;

export function exceptionText({ code, message }: HBaseError): string {
  const inPackage = own<string>(ERROR_PACKAGES, code);
  return inPackage === undefined ? `${code}: ${message}` : `org.apache.hadoop.hbase.${inPackage}${code}: ${message}`;
}

function pointAt({ message, before, after }: FilterSyntaxError): string {
  const oneLine = (text: string): string => text.replace(/\p{Cc}/gu, " ");
  const left = oneLine(before.slice(-POINTER_REACH));
  return `${message}\n  ${left}${oneLine(after.slice(0, POINTER_REACH))}\n  ${" ".repeat(widthOf(left))}^`;
}

export async function missingTable({ admin }: Context, table: string, message: string): Promise<CommandError> {
  const meant = closestName(table, await admin.listTables().catch(() => []));
  return new CommandError(message, meant === undefined ? undefined : `Did you mean '${meant}'?`);
}

async function familyAdvice({ admin }: Context, table: string): Promise<string | undefined> {
  const schema = await admin.describeTable(table).catch(() => undefined);
  if (schema === undefined) return undefined;
  const names = schema.families.map(({ name }) => name).join(", ");
  return `A column is 'family:qualifier', and the families of ${table} are: ${names}. Add one with alter '${table}', 'name'.`;
}

export async function explain(
  context: Context,
  error: unknown,
  command: Command,
  values: readonly Value[],
): Promise<CommandError> {
  if (error instanceof CommandError) return error;
  if (error instanceof FilterSyntaxError) return new CommandError(pointAt(error));
  if (!(error instanceof HBaseError)) return new CommandError(messageOf(error));
  // The argument in the place that `parameters` gives it. Failing that, HBase's message is just the name.
  const given = (placeholder: RegExp): string => {
    const at = command.parameters.split(",").findIndex((parameter) => placeholder.test(parameter));
    return at < 0 ? error.message : toText(values[at] ?? null);
  };
  const table = given(/'(NEW_)?TABLE/);
  switch (error.code) {
    case "TableNotFoundException":
      return missingTable(context, table, `Unknown table ${table}!`);
    case "TableExistsException":
      return new CommandError(`Table already exists: ${given(/NEW_TABLE/)}!`);
    case "TableNotEnabledException":
      return new CommandError(`Table ${table} is disabled!`, `Run enable '${table}' first.`);
    case "TableNotDisabledException":
      return new CommandError(`Table ${table} should be disabled!`, `Run disable '${table}' first.`);
    case "NamespaceNotFoundException": {
      const namespace = command.parameters.includes("NEW_TABLE") ? namespaceOf(given(/NEW_TABLE/)) : given(/NAMESPACE/);
      return new CommandError(`Unknown namespace ${namespace}!`, `Make it with create_namespace '${namespace}'.`);
    }
    case "SnapshotDoesNotExistException":
      return new CommandError(`Unknown snapshot ${given(/SNAPSHOT/)}!`);
    case "NoSuchColumnFamilyException":
      return new CommandError(exceptionText(error), await familyAdvice(context, table));
    default:
      return new CommandError(exceptionText(error));
  }
}
