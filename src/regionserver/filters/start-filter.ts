import type { Filter } from "../../model/filter.ts";
import { workOfBytes } from "../../model/slices.ts";
import { KeyOnlyFilter, TimestampsFilter, ValueFilter } from "./cell-filters.ts";
import {
  ColumnCountGetFilter,
  ColumnPaginationFilter,
  ColumnPrefixesFilter,
  ColumnRangeFilter,
  FamilyFilter,
  FirstKeysFilter,
  QualifierFilter,
} from "./column-filters.ts";
import {
  ColumnValueFilter,
  DependentColumnFilter,
  SingleColumnValueExcludeFilter,
  SingleColumnValueFilter,
} from "./column-value-filters.ts";
import type { ComparisonCompiler } from "./comparison-compiler.ts";
import { MustPassAll, MustPassOne } from "./filter-lists.ts";
import { FuzzyRowFilter } from "./fuzzy-row-filter.ts";
import { MultiRowRangeFilter } from "./multi-row-range-filter.ts";
import {
  FilterAllFilter,
  InclusiveStopFilter,
  PageFilter,
  PrefixFilter,
  RandomRowFilter,
  RowFilter,
} from "./row-filters.ts";
import { type Direction, RunningFilter } from "./running-filter.ts";
import { SparkPushDownFilter } from "./spark-push-down-filter.ts";
import { SkipFilter, WhileMatchFilter } from "./wrapping-filters.ts";

/** Sets a filter to work, for one get or one region's scanner, once the compiler has finished. */
export function startFilter(filter: Filter, reversed: boolean, compiler: ComparisonCompiler): RunningFilter {
  return start(filter, reversed ? -1 : 1, compiler);
}

/** The work of judging one cell or one row's key, apart from the long comparisons, which count their own. */
export function workOfFilter(filter: Filter): number {
  if ("filter" in filter) return 1 + workOfFilter(filter.filter);
  switch (filter.type) {
    case "FilterList":
      return filter.filters.reduce((sum, member) => sum + workOfFilter(member), 1);
    case "FuzzyRowFilter":
      return filter.keys.reduce((sum, { key }) => sum + 1 + key.length, 1);
    case "FirstKeyValueMatchingQualifiersFilter":
      return 1 + filter.qualifiers.length;
    case "SparkSQLPushDownFilter":
      return 1 + filter.columns.length + workOfBytes(filter.expression.length);
    default:
      return 1;
  }
}

function start(filter: Filter, direction: Direction, compiler: ComparisonCompiler): RunningFilter {
  switch (filter.type) {
    case "RowFilter":
      return new RowFilter(compiler.compile(filter));
    case "FamilyFilter":
      return new FamilyFilter(compiler.compile(filter));
    case "QualifierFilter":
      return new QualifierFilter(compiler.compile(filter));
    case "ValueFilter":
      return new ValueFilter(compiler.compile(filter));
    case "ColumnValueFilter":
      return new ColumnValueFilter(filter, compiler.compile(filter));
    case "SingleColumnValueFilter":
      return new SingleColumnValueFilter(filter, compiler.compile(filter));
    case "SingleColumnValueExcludeFilter":
      return new SingleColumnValueExcludeFilter(filter, compiler.compile(filter));
    case "DependentColumnFilter":
      return new DependentColumnFilter(filter, filter.comparison ? compiler.compile(filter.comparison) : () => true);
    case "PrefixFilter":
      return new PrefixFilter(filter.prefix, direction);
    case "InclusiveStopFilter":
      return new InclusiveStopFilter(filter.stopRow, direction);
    case "MultiRowRangeFilter":
      return new MultiRowRangeFilter(filter.ranges, direction);
    case "FuzzyRowFilter":
      return new FuzzyRowFilter(filter.keys, direction);
    case "PageFilter":
      return new PageFilter(filter.pageSize);
    case "RandomRowFilter":
      return new RandomRowFilter(filter.chance);
    case "FilterAllFilter":
      return new FilterAllFilter();
    case "ColumnPrefixFilter":
      return new ColumnPrefixesFilter([filter.prefix]);
    case "MultipleColumnPrefixFilter":
      return new ColumnPrefixesFilter(filter.prefixes);
    case "ColumnRangeFilter":
      return new ColumnRangeFilter(filter);
    case "ColumnCountGetFilter":
      return new ColumnCountGetFilter(filter.limit);
    case "ColumnPaginationFilter":
      return new ColumnPaginationFilter(filter);
    case "FirstKeyOnlyFilter":
      return new FirstKeysFilter(() => true);
    case "FirstKeyValueMatchingQualifiersFilter":
      return new FirstKeysFilter((cell) => filter.qualifiers.some((name) => cell.compareQualifier(name) === 0));
    case "KeyOnlyFilter":
      return new KeyOnlyFilter(filter.lengthAsValue ?? false);
    case "TimestampsFilter":
      return new TimestampsFilter(filter.timestamps, filter.canHint ?? false);
    case "FilterList": {
      const members = filter.filters.map((member) => start(member, direction, compiler));
      if (members.length === 0) return new RunningFilter();
      return new (filter.operator === "MUST_PASS_ALL" ? MustPassAll : MustPassOne)(members, direction);
    }
    // As in HBase, these two do not tell the filter inside that the scan is reversed.
    case "SkipFilter":
      return new SkipFilter(start(filter.filter, 1, compiler));
    case "WhileMatchFilter":
      return new WhileMatchFilter(start(filter.filter, 1, compiler));
    case "SparkSQLPushDownFilter":
      return new SparkPushDownFilter(filter);
    case "FilterWrapper":
      return start(filter.filter, direction, compiler);
  }
}
