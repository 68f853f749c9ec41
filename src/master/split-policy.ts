import { settingOf, type TableSchema, wholeNumber } from "../model/schema.ts";

// Where a table's settings let its regions split. As in HBase, a policy moves only a split point that the server has
// picked, and a restriction also one that the caller has named.

const RESTRICTION = "hbase.regionserver.region.split_restriction.";

const KNOWN_POLICIES = [
  "BusyRegionSplitPolicy",
  "ConstantSizeRegionSplitPolicy",
  "DelimitedKeyPrefixRegionSplitPolicy",
  "DisabledRegionSplitPolicy",
  "IncreasingToUpperBoundRegionSplitPolicy",
  "KeyPrefixRegionSplitPolicy",
  "SteppingSplitPolicy",
];
const KNOWN_RESTRICTIONS = ["None", "KeyPrefix", "DelimitedKeyPrefix"];

/** The rows that must stay together: those that share so many first bytes, or all bytes before a delimiter. */
interface Grouping {
  readonly length?: string | undefined;
  readonly delimiter?: string | undefined;
}

const policyClass = (schema: TableSchema): string =>
  settingOf(schema, "SPLIT_POLICY") ?? settingOf(schema, "hbase.regionserver.region.split.policy") ?? "";

/** The class's name without its package. Empty if the table names none. */
export const splitPolicyOf = (schema: TableSchema): string => policyClass(schema).trim().replace(/^.*\./, "");

function groupingByPolicy(schema: TableSchema): Grouping {
  const policy = splitPolicyOf(schema);
  if (policy === "DelimitedKeyPrefixRegionSplitPolicy") return { delimiter: settingOf(schema, `${policy}.delimiter`) };
  if (policy !== "KeyPrefixRegionSplitPolicy") return {};
  return {
    length: settingOf(schema, `${policy}.prefix_length`) ?? settingOf(schema, "prefix_split_key_policy.prefix_length"),
  };
}

function groupingByRestriction(schema: TableSchema): Grouping {
  const type = settingOf(schema, `${RESTRICTION}type`);
  if (type === "KeyPrefix") return { length: settingOf(schema, `${RESTRICTION}prefix_length`) };
  return type === "DelimitedKeyPrefix" ? { delimiter: settingOf(schema, `${RESTRICTION}delimiter`) } : {};
}

function groupStart(row: Buffer, { length, delimiter }: Grouping): Buffer {
  const end = delimiter ? row.indexOf(delimiter) : wholeNumber(length) || -1;
  return end < 0 ? row : row.subarray(0, end);
}

/** Where to split a region for which `row` was named by the caller, or else picked as its middle. */
export function allowedSplitPoint(schema: TableSchema, row: Buffer, source: "named" | "picked"): Buffer {
  const wished = source === "picked" ? groupStart(row, groupingByPolicy(schema)) : row;
  return groupStart(wished, groupingByRestriction(schema));
}

/** Says which of the settings above cannot be honoured. */
export function splitObjections(schema: TableSchema): string[] {
  const objections: string[] = [];
  const policy = splitPolicyOf(schema);
  if (policy !== "" && !KNOWN_POLICIES.includes(policy)) {
    objections.push(`Minke does not support the split policy ${policyClass(schema)}; use ${KNOWN_POLICIES.join(", ")}`);
  }
  const type = settingOf(schema, `${RESTRICTION}type`) ?? "None";
  if (!KNOWN_RESTRICTIONS.includes(type)) {
    objections.push(`${RESTRICTION}type must be one of ${KNOWN_RESTRICTIONS.join(", ")}, not '${type}'`);
  }
  for (const { length } of [groupingByPolicy(schema), groupingByRestriction(schema)]) {
    if (length !== undefined && wholeNumber(length) === undefined)
      objections.push(`the prefix_length for splits must be a whole number, not '${length}'`);
  }
  return objections;
}
