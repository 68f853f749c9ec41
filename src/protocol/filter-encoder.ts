import { type Bytes, EMPTY, toBytes } from "../model/bytes.ts";
import { unsupported } from "../model/errors.ts";
import type { Comparison, Filter } from "../model/filter.ts";
import type { Decoded } from "../model/protobuf.ts";
import type { Slice, Steps } from "../model/slices.ts";
import { encodeComparator, encodeOp } from "./comparator-codec.ts";
import { FILTER_PACKAGE, LIST_OPERATORS, SPARK_ENCODER_CLASS, SPARK_FILTER_CLASS } from "./filter-names.ts";
import type { Serialized } from "./messages/common.ts";
import * as pb from "./messages/filter.ts";

type Wire = Decoded<typeof Serialized>;

const ITEMS_PER_PART = 200;
/** The filters that can be long, and the name of the list in each. */
const LISTS: Partial<Record<Filter["type"], string>> = {
  FilterList: "filters",
  FuzzyRowFilter: "keys",
  MultipleColumnPrefixFilter: "prefixes",
  MultiRowRangeFilter: "ranges",
  TimestampsFilter: "timestamps",
};

const encodedAhead = new WeakMap<Filter<Bytes>, Buffer>();

/**
 * Does the long part of `encodeFilter` beforehand, for a filter that will not change. Messages that follow each other
 * read as one with their lists joined, so a long list is encoded as several short ones.
 */
export function* encodeAhead(filter: Filter, slice: Slice): Steps<void> {
  if ("filter" in filter) return yield* encodeAhead(filter.filter, slice);
  const name = LISTS[filter.type];
  if (name === undefined) return;
  if (filter.type === "FilterList") for (const member of filter.filters) yield* encodeAhead(member, slice);
  const list: readonly unknown[] = Reflect.get(filter, name);
  const parts: Buffer[] = [];
  for (let at = 0; at === 0 || at < list.length; at += ITEMS_PER_PART) {
    parts.push(serialize({ ...filter, [name]: list.slice(at, at + ITEMS_PER_PART) }));
    if (slice.isOver) yield;
  }
  encodedAhead.set(filter, Buffer.concat(parts));
}

export function encodeFilter(filter: Filter<Bytes>): Wire {
  const name = filter.type === "SparkSQLPushDownFilter" ? SPARK_FILTER_CLASS : FILTER_PACKAGE + filter.type;
  return { name, serialized: encodedAhead.get(filter) ?? serialize(filter) };
}

const optionalBytes = (bytes: Bytes | undefined): Buffer | undefined => (bytes === undefined ? bytes : toBytes(bytes));

const comparison = ({ op, comparator }: Comparison<Bytes>): { op: number; comparator: Wire } => ({
  op: encodeOp(op),
  comparator: encodeComparator(comparator),
});

const column = ({ family, qualifier }: { family: Bytes; qualifier: Bytes }): { family: Buffer; qualifier: Buffer } => ({
  family: toBytes(family),
  qualifier: toBytes(qualifier),
});

function serialize(filter: Filter<Bytes>): Buffer {
  switch (filter.type) {
    case "RowFilter":
    case "FamilyFilter":
    case "QualifierFilter":
    case "ValueFilter":
      return pb.ComparisonFilter.encode({ comparison: comparison(filter) });
    case "DependentColumnFilter":
      return pb.DependentColumnFilter.encode({
        ...column(filter),
        comparison: filter.comparison ? comparison(filter.comparison) : { op: encodeOp("NO_OP") },
        dropDependentColumn: filter.dropDependentColumn ?? false,
      });
    case "ColumnValueFilter":
      return pb.ColumnValueFilter.encode({ ...column(filter), ...comparison(filter) });
    case "SingleColumnValueFilter":
    case "SingleColumnValueExcludeFilter": {
      const { filterIfMissing = false, latestVersionOnly = true } = filter;
      const wire = { ...column(filter), ...comparison(filter), filterIfMissing, latestVersionOnly };
      if (filter.type === "SingleColumnValueFilter") return pb.ColumnValueFilter.encode(wire);
      return pb.ExcludeFilter.encode({ filter: wire });
    }
    case "PrefixFilter":
    case "ColumnPrefixFilter":
      return pb.BytesFilter.encode({ bytes: toBytes(filter.prefix) });
    case "InclusiveStopFilter":
      return pb.BytesFilter.encode({ bytes: toBytes(filter.stopRow) });
    case "MultipleColumnPrefixFilter":
      return pb.BytesListFilter.encode({ list: filter.prefixes.map(toBytes) });
    case "FirstKeyValueMatchingQualifiersFilter":
      return pb.BytesListFilter.encode({ list: filter.qualifiers.map(toBytes) });
    case "ColumnRangeFilter":
      return pb.ColumnRangeFilter.encode({ ...filter, min: optionalBytes(filter.min), max: optionalBytes(filter.max) });
    case "ColumnCountGetFilter":
      return pb.PaginationFilter.encode({ limit: filter.limit });
    case "ColumnPaginationFilter": {
      const columnOffset = optionalBytes(filter.columnOffset);
      return pb.PaginationFilter.encode({ limit: filter.limit, offset: filter.offset ?? 0, columnOffset });
    }
    case "PageFilter":
      return pb.PageFilter.encode({ pageSize: BigInt(Math.min(filter.pageSize, Number.MAX_SAFE_INTEGER)) });
    case "KeyOnlyFilter":
      return pb.KeyOnlyFilter.encode({ lengthAsValue: filter.lengthAsValue ?? false });
    case "RandomRowFilter":
      return pb.RandomRowFilter.encode(filter);
    case "FirstKeyOnlyFilter":
    case "FilterAllFilter":
      return EMPTY;
    case "TimestampsFilter":
      return pb.TimestampsFilter.encode(filter);
    case "MultiRowRangeFilter":
      return pb.MultiRowRangeFilter.encode({
        ranges: filter.ranges.map((range) => ({
          ...range,
          startRow: toBytes(range.startRow),
          stopRow: toBytes(range.stopRow),
        })),
      });
    case "FuzzyRowFilter":
      return pb.FuzzyRowFilter.encode({
        keys: filter.keys.map(({ key, mask }) => ({ first: toBytes(key), second: toBytes(mask) })),
        isMaskV2: true,
      });
    case "FilterList":
      return pb.FilterList.encode({
        operator: LIST_OPERATORS.encode(filter.operator),
        filters: filter.filters.map(encodeFilter),
      });
    case "SkipFilter":
    case "WhileMatchFilter":
    case "FilterWrapper":
      return pb.WrappingFilter.encode({ filter: encodeFilter(filter.filter) });
    case "SparkSQLPushDownFilter":
      return pb.SparkFilter.encode({
        expression: filter.expression,
        values: filter.values.map(toBytes),
        columns: filter.columns.map((mapped) => ({ ...column(mapped), name: mapped.name })),
        encoder: SPARK_ENCODER_CLASS,
      });
    default:
      throw unsupported(`the filter ${(filter satisfies never as Filter).type}`);
  }
}
