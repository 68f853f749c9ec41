// The filters that the language can name, and the arguments of each.
import type { Filter } from "../filter.ts";
import type { FilterArguments } from "./arguments.ts";

interface Form {
  readonly parameters: string;
  readonly read: (args: FilterArguments) => Filter;
}

const form = (parameters: string, read: Form["read"]): Form => ({ parameters, read });

const COMPARISON = "OP, 'comparator:value'";
const COLUMN = "'family', 'qualifier'";

const comparing = (type: "RowFilter" | "FamilyFilter" | "QualifierFilter" | "ValueFilter"): Form =>
  form(COMPARISON, (args) => ({ type, ...args.comparison() }));

const testingColumn = (type: "SingleColumnValueFilter" | "SingleColumnValueExcludeFilter"): Form =>
  form(`${COLUMN}, ${COMPARISON}[, filterIfMissing, latestVersionOnly]`, (args) => ({
    type,
    ...args.columnComparison(),
    ...(args.more && { filterIfMissing: args.boolean(), latestVersionOnly: args.boolean() }),
  }));

const openIfEmpty = (bound: Buffer): Buffer | undefined => (bound.length > 0 ? bound : undefined);

/** In the order in which HBase's `show_filters` lists them. */
export const FORMS: ReadonlyMap<string, Form> = new Map(
  Object.entries({
    DependentColumnFilter: form(`${COLUMN}[, dropDependentColumn[, ${COMPARISON}]]`, (args) => ({
      type: "DependentColumnFilter",
      family: args.bytes(),
      qualifier: args.bytes(),
      dropDependentColumn: args.more && args.boolean(),
      comparison: args.more ? args.comparison() : undefined,
    })),
    KeyOnlyFilter: form("[lengthAsValue]", (args) => ({
      type: "KeyOnlyFilter",
      lengthAsValue: args.more && args.boolean(),
    })),
    ColumnCountGetFilter: form("limit", (args) => ({ type: "ColumnCountGetFilter", limit: args.int() })),
    SingleColumnValueFilter: testingColumn("SingleColumnValueFilter"),
    PrefixFilter: form("'prefix'", (args) => ({ type: "PrefixFilter", prefix: args.bytes() })),
    SingleColumnValueExcludeFilter: testingColumn("SingleColumnValueExcludeFilter"),
    FirstKeyOnlyFilter: form("", () => ({ type: "FirstKeyOnlyFilter" })),
    ColumnRangeFilter: form("'min', minInclusive, 'max', maxInclusive", (args) => ({
      type: "ColumnRangeFilter",
      min: openIfEmpty(args.bytes()),
      minInclusive: args.boolean(),
      max: openIfEmpty(args.bytes()),
      maxInclusive: args.boolean(),
    })),
    ColumnValueFilter: form(`${COLUMN}, ${COMPARISON}`, (args) => ({
      type: "ColumnValueFilter",
      ...args.columnComparison(),
    })),
    TimestampsFilter: form("timestamp, ...", (args) => ({
      type: "TimestampsFilter",
      timestamps: args.all(() => args.long()),
    })),
    FamilyFilter: comparing("FamilyFilter"),
    QualifierFilter: comparing("QualifierFilter"),
    ColumnPrefixFilter: form("'prefix'", (args) => ({ type: "ColumnPrefixFilter", prefix: args.bytes() })),
    RowFilter: comparing("RowFilter"),
    MultipleColumnPrefixFilter: form("'prefix', ...", (args) => ({
      type: "MultipleColumnPrefixFilter",
      prefixes: args.all(() => args.bytes()),
    })),
    InclusiveStopFilter: form("'stopRow'", (args) => ({ type: "InclusiveStopFilter", stopRow: args.bytes() })),
    PageFilter: form("rows", (args) => ({ type: "PageFilter", pageSize: Number(args.long()) })),
    ValueFilter: comparing("ValueFilter"),
    ColumnPaginationFilter: form("limit, offset", (args) => ({
      type: "ColumnPaginationFilter",
      limit: args.int(),
      offset: args.int(),
    })),
  }),
);

export const usageOf = (name: string, { parameters }: Form): string => `${name}(${parameters})`;

/** The filters that the language has, each with how it is written. */
export const FILTER_USAGES: ReadonlyMap<string, string> = new Map(
  [...FORMS].map(([name, form]) => [name, usageOf(name, form)]),
);
