import { type Bytes, EMPTY, toBytes } from "../model/bytes.ts";
import { unsupported } from "../model/errors.ts";
import type { Comparison, Filter } from "../model/filter.ts";
import type { Decoded } from "../model/protobuf.ts";
import { encodeComparator, encodeOp } from "./comparator-codec.ts";
import { FILTER_PACKAGE, LIST_OPERATORS, SPARK_ENCODER_CLASS, SPARK_FILTER_CLASS } from "./filter-names.ts";
import type { Serialized } from "./messages/common.ts";
import * as pb from "./messages/filter.ts";

type Wire = Decoded<typeof Serialized>;

export function encodeFilter(filter: Filter<Bytes>): Wire {
  const name = filter.type === "SparkSQLPushDownFilter" ? SPARK_FILTER_CLASS : FILTER_PACKAGE + filter.type;
  return { name, serialized: serialize(filter) };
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
