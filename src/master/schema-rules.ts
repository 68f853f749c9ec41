import { badRequest, unsupported } from "../model/errors.ts";
import { MAX_FAMILY_BYTES } from "../model/limits.ts";
import {
  type FamilySchema,
  FOREVER,
  isTrue,
  NUMBER_KEYS,
  retentionOf,
  type Settings,
  settingOf,
  type TableSchema,
  wholeNumber,
} from "../model/schema.ts";
import { parseTableName, splitTableName } from "../model/table-name.ts";
import { splitObjections } from "./split-policy.ts";

// A setting that would change answers or promise protection is honoured or refused. Any other is a tuning hint for
// HBase's files, and is stored and ignored.

const MAX_FAMILIES = 1000;
/** HBase's own floor. */
export const MIN_REGION_BYTES = 2 * 1024 * 1024;
/** HBase's limit too, since it names folders after namespaces and tables. */
const MAX_NAME_BYTES = 255;
/** A region's name holds its table's name and its start key, and has to fit a row key of `hbase:meta`. */
export const MAX_SPLIT_KEY_BYTES = 32_000;

/** A table's state is kept in a znode of its name, and a znode's path may have no character beyond U+FFFF. */
export function checkStorableName(name: string, kind: "namespace" | "table"): void {
  if (Buffer.byteLength(name) > MAX_NAME_BYTES)
    throw badRequest(`a ${kind} name may have at most ${MAX_NAME_BYTES} bytes`);
  if (/[\u{10000}-\u{10FFFF}]/u.test(name))
    throw badRequest(`Illegal ${kind} name '${name}': use no character beyond U+FFFF`);
}

export function checkNewTableName(name: string): void {
  checkStorableName(splitTableName(name).qualifier, "table");
  // One that is not in its usual form had a ':' in its qualifier, and no client could name it again.
  if (parseTableName(name) !== name) throw badRequest(`Illegal table name '${name}': its qualifier holds a ':'`);
}

function checkInteger(settings: Settings, name: string, min: number, max: number, owner: string): void {
  const text = settings[name];
  if (text === undefined || (/^-?\d+$/.test(text) && Number(text) >= min && Number(text) <= max)) return;
  const range = Number(text) > max ? `at most ${max}` : `at least ${min}`;
  throw badRequest(`${name} of ${owner} must be a whole number of ${range}, not '${text}'`);
}

/** `previous` is the schema that is being replaced. */
export function checkTableSchema(schema: TableSchema, previous?: TableSchema): void {
  const { name, families, attributes } = schema;
  if (families.length === 0) throw badRequest("Table should have at least one column family.");
  if (families.length > MAX_FAMILIES) throw badRequest(`a table may have at most ${MAX_FAMILIES} column families`);
  if (new Set(families.map((family) => family.name)).size < families.length)
    throw badRequest("a column family is named twice");
  if (attributes.MAX_FILESIZE !== "-1")
    checkInteger(attributes, "MAX_FILESIZE", MIN_REGION_BYTES, Number.POSITIVE_INFINITY, `table '${name}'`);
  families.forEach(checkFamilySchema);
  // A table from a release that accepted such a setting can still be altered in other ways.
  const tolerated = previous ? objectionsTo(previous) : [];
  const objection = objectionsTo(schema).find((each) => !tolerated.includes(each));
  if (objection !== undefined) throw badRequest(objection);
}

function objectionsTo(schema: TableSchema): string[] {
  const settings = Object.entries({ ...schema.attributes, ...schema.configuration });
  const lacking = settings.flatMap(([key, value]) => {
    const feature = featureAskedBy(key, value);
    return feature === undefined ? [] : [unsupported(`${feature} (${key})`).message];
  });
  const notNumbers = [schema, ...schema.families].flatMap((owner) =>
    Object.values(NUMBER_KEYS).flatMap((key) => {
      const text = settingOf(owner, key);
      const isBad = text !== undefined && wholeNumber(text) === undefined;
      return isBad ? [`${key} of '${owner.name}' must be a whole number, not '${text}'`] : [];
    }),
  );
  return [...lacking, ...notNumbers, ...splitObjections(schema)];
}

/** The part of HBase that a table's setting calls for, if Minke lacks it. */
function featureAskedBy(key: string, value: string): string | undefined {
  if (/^coprocessor\$/i.test(key)) return "coprocessors";
  if (/^hbase\.coprocessor\.(user\.)?region\.classes$/.test(key) && value.trim() !== "") return "coprocessors";
  if (key === "REGION_REPLICATION" && Number(value) > 1) return "region replicas";
  if (key === "hbase.region.use.meta.cell.comparator" && isTrue(value)) return "the row order of hbase:meta in a table";
  return undefined;
}

function checkFamilySchema(family: FamilySchema): void {
  const { name, attributes } = family;
  const owner = `column family '${name}'`;
  if (!/^[^.:\\/\p{Cc}][^:\\/\p{Cc}]*$/u.test(name) || Buffer.byteLength(name) > MAX_FAMILY_BYTES) {
    throw badRequest(
      `Illegal ${owner}: use 1 to ${MAX_FAMILY_BYTES} bytes without ':', slashes, control characters or a leading '.'`,
    );
  }
  checkInteger(attributes, "VERSIONS", 1, FOREVER, owner);
  checkInteger(attributes, "MIN_VERSIONS", 0, FOREVER, owner);
  if (attributes.TTL !== "-1") checkInteger(attributes, "TTL", 1, FOREVER, owner);
  const { minVersions, maxVersions } = retentionOf(family);
  if (minVersions > maxVersions) throw badRequest(`MIN_VERSIONS of ${owner} must not be greater than its VERSIONS`);
  if (!/^(true|false|ttl)$/i.test(attributes.KEEP_DELETED_CELLS ?? "false")) {
    throw badRequest(`KEEP_DELETED_CELLS of ${owner} must be TRUE, FALSE or TTL`);
  }
  if (isTrue(attributes.NEW_VERSION_BEHAVIOR)) throw unsupported("NEW_VERSION_BEHAVIOR");
  if (attributes.ENCRYPTION) throw unsupported("ENCRYPTION");
}
