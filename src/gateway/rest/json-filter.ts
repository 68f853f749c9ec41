import { EMPTY } from "../../model/bytes.ts";
import { badRequest, unsupported } from "../../model/errors.ts";
import {
  COMPARE_OPS,
  type Comparator,
  type Comparison,
  type Filter,
  type FuzzyKey,
  type RowRange,
} from "../../model/filter.ts";
import { inSlices, mapped, Pace, type Sliced } from "../pace.ts";
import { Fields, parseLong } from "./fields.ts";
import { parseJson } from "./json.ts";

/** Reads the JSON text in which a scanner's body gives its filter. */
export const parseJsonFilter = async (text: string): Promise<Filter> =>
  inSlices(filterOf(new Fields(await inSlices(parseJson(Buffer.from(text))), "the filter"), new Pace()));

const VALUES_PER_FILTER = 10;

/** HBase's, and four that its JSON lacks or renames, under their names in Java. */
const FILTER_FIELDS =
  `type op value comparator family qualifier ifMissing latestVersion dropDependentColumn prefixes limit
  offset chance timestamps ranges fuzzyKeys filters minColumn minColumnInclusive maxColumn maxColumnInclusive
  filterIfMissing latestVersionOnly columnOffset lenAsVal`.split(/\s+/);
const RANGE_FIELDS = ["startRow", "startRowInclusive", "stopRow", "stopRowInclusive"];

const checked = (fields: Fields, used: readonly string[]): Fields => fields.noLookalikes(used, [...used, "endRow"]);

const bytes = (fields: Fields, name: string): Buffer => fields.bytes(name) ?? fields.missing(name);
const text = (fields: Fields, name: string): string => fields.text(name) ?? fields.missing(name);
const int = (fields: Fields, name: string): number => fields.int(name) ?? fields.missing(name);
const choice = <T extends string>(fields: Fields, name: string, choices: readonly T[]): T =>
  fields.choice(name, choices) ?? fields.missing(name);

function comparatorOf(fields: Fields): Comparator {
  const type = text(checked(fields, ["type", "value", "op", "flags", "charset"]), "type");
  switch (type) {
    case "BinaryComparator":
    case "BinaryPrefixComparator":
      return { type, value: bytes(fields, "value") };
    case "BitComparator":
      return { type, value: bytes(fields, "value"), op: choice(fields, "op", ["AND", "OR", "XOR"]) };
    case "NullComparator":
      return { type };
    case "RegexStringComparator":
      return { type, pattern: text(fields, "value"), flags: fields.int("flags"), charset: fields.text("charset") };
    case "SubstringComparator":
      return { type, substring: text(fields, "value") };
    default:
      throw unsupported(`the comparator '${type}' in a scanner`);
  }
}

const comparisonOf = (fields: Fields): Comparison => ({
  op: choice(fields, "op", COMPARE_OPS),
  comparator: comparatorOf(fields.children("comparator")[0] ?? fields.missing("comparator")),
});

const columnOf = (fields: Fields): { family: Buffer; qualifier: Buffer } => ({
  family: bytes(fields, "family"),
  qualifier: fields.bytes("qualifier") ?? EMPTY,
});

const rangeOf = (fields: Fields): RowRange => ({
  startRow: checked(fields, RANGE_FIELDS).bytes("startRow") ?? EMPTY,
  startInclusive: fields.flag("startRowInclusive") ?? true,
  stopRow: fields.bytes("stopRow") ?? EMPTY,
  stopInclusive: fields.flag("stopRowInclusive") ?? false,
});

const fuzzyKeyOf = (fields: Fields): FuzzyKey => ({ key: bytes(fields, "key"), mask: bytes(fields, "mask") });

function* filterOf(fields: Fields, pace: Pace): Sliced<Filter> {
  if (pace.isDueAfter(VALUES_PER_FILTER)) yield;
  const type = text(checked(fields, FILTER_FIELDS), "type");
  switch (type) {
    case "RowFilter":
    case "FamilyFilter":
    case "QualifierFilter":
    case "ValueFilter":
      return { type, ...comparisonOf(fields) };
    case "SingleColumnValueFilter":
    case "SingleColumnValueExcludeFilter":
      return {
        type,
        ...columnOf(fields),
        ...comparisonOf(fields),
        filterIfMissing: fields.flag("ifMissing") ?? fields.flag("filterIfMissing") ?? false,
        latestVersionOnly: fields.flag("latestVersion") ?? fields.flag("latestVersionOnly") ?? true,
      };
    case "DependentColumnFilter":
      return {
        type,
        ...columnOf(fields),
        dropDependentColumn: fields.flag("dropDependentColumn") ?? false,
        comparison: fields.children("comparator").length > 0 ? comparisonOf(fields) : undefined,
      };
    case "PrefixFilter":
    case "ColumnPrefixFilter":
      return { type, prefix: bytes(fields, "value") };
    case "InclusiveStopFilter":
      return { type, stopRow: bytes(fields, "value") };
    case "MultipleColumnPrefixFilter":
      return { type, prefixes: yield* fields.manyByteStrings("prefixes", (prefix) => prefix, pace) };
    case "ColumnRangeFilter":
      return {
        type,
        min: fields.bytes("minColumn"),
        minInclusive: fields.flag("minColumnInclusive") ?? false,
        max: fields.bytes("maxColumn"),
        maxInclusive: fields.flag("maxColumnInclusive") ?? false,
      };
    case "ColumnCountGetFilter":
      return { type, limit: int(fields, "limit") };
    case "ColumnPaginationFilter": {
      const columnOffset = fields.bytes("columnOffset");
      const start = columnOffset ? { columnOffset } : { offset: fields.int("offset") ?? 0 };
      return { type, limit: int(fields, "limit"), ...start };
    }
    case "PageFilter":
      return { type, pageSize: Number(parseLong(text(fields, "value"), "a PageFilter's value")) };
    case "KeyOnlyFilter":
      return { type, lengthAsValue: fields.flag("lenAsVal") };
    case "FirstKeyOnlyFilter":
      return { type };
    case "RandomRowFilter": {
      const chance = Number(text(fields, "chance"));
      if (Number.isNaN(chance)) throw badRequest("a RandomRowFilter's chance must be a number");
      return { type, chance };
    }
    case "TimestampsFilter":
      return { type, timestamps: yield* fields.longs("timestamps", pace) };
    case "MultiRowRangeFilter":
      return { type, ranges: yield* mapped(fields.eachChild("ranges"), rangeOf, pace) };
    case "FuzzyRowFilter":
      return { type, keys: yield* mapped(fields.eachChild("fuzzyKeys"), fuzzyKeyOf, pace) };
    case "FilterList": {
      const operator = choice(fields, "op", ["MUST_PASS_ALL", "MUST_PASS_ONE"]);
      const filters: Filter[] = [];
      for (const member of fields.eachChild("filters")) filters.push(yield* filterOf(member, pace));
      return { type, operator, filters };
    }
    case "SkipFilter":
    case "WhileMatchFilter":
      if (fields.count("filters") > 1) throw badRequest(`a ${type} takes one filter; put several in a FilterList`);
      return { type, filter: yield* filterOf(fields.children("filters")[0] ?? fields.missing("filters"), pace) };
    default:
      throw unsupported(`the filter '${type}' in a scanner`);
  }
}
