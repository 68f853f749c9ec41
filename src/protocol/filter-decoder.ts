import { EMPTY } from "../model/bytes.ts";
import { badRequest, unsupported } from "../model/errors.ts";
import type { Comparison, Filter, FuzzyKey } from "../model/filter.ts";
import { type Decoded, limitingFields } from "../model/protobuf.ts";
import { decodeComparator, decodeOp } from "./comparator-codec.ts";
import { LIST_OPERATORS, SPARK_ENCODER_CLASS, SPARK_FILTER_CLASS, shortClassName } from "./filter-names.ts";
import type { Serialized } from "./messages/common.ts";
import * as pb from "./messages/filter.ts";

/** Filters are run by recursion, so their depth must stay far from that of the stack. */
const MAX_FILTER_DEPTH = 100;
/** A filter is decoded and set up without a pause. One in a list has about 10 fields, and a range of rows 5. */
const MAX_FILTER_FIELDS = 1_000_000;
const MAX_FILTER_BYTES = 32 * 1024 * 1024;

const tooLarge = (): Error =>
  badRequest(`a filter is over the limit of ${MAX_FILTER_BYTES} bytes or ${MAX_FILTER_FIELDS} protobuf fields`);

export function decodeFilter(wire: Decoded<typeof Serialized>): Filter {
  if ((wire.serialized?.length ?? 0) > MAX_FILTER_BYTES) throw tooLarge();
  return limitingFields(MAX_FILTER_FIELDS, tooLarge, () => decodeNested(wire, 1));
}

function decodeNested({ name, serialized = EMPTY }: Decoded<typeof Serialized>, depth: number): Filter {
  if (depth > MAX_FILTER_DEPTH) throw badRequest(`filters are nested more than ${MAX_FILTER_DEPTH} deep`);
  const type = shortClassName(name);
  switch (type) {
    case "RowFilter":
    case "FamilyFilter":
    case "QualifierFilter":
    case "ValueFilter":
      return { type, ...decodeComparison(pb.ComparisonFilter.decode(serialized).comparison) };
    case "DependentColumnFilter": {
      const { comparison, family = EMPTY, qualifier = EMPTY, ...rest } = pb.DependentColumnFilter.decode(serialized);
      return { type, family, qualifier, ...rest, comparison: comparison.comparator && decodeComparison(comparison) };
    }
    case "ColumnValueFilter":
    case "SingleColumnValueFilter":
    case "SingleColumnValueExcludeFilter": {
      const excludes = type === "SingleColumnValueExcludeFilter";
      const wire = excludes ? pb.ExcludeFilter.decode(serialized).filter : pb.ColumnValueFilter.decode(serialized);
      const { family = EMPTY, qualifier = EMPTY, filterIfMissing = false, latestVersionOnly = false } = wire;
      const column = { family, qualifier, ...decodeComparison(wire) };
      return type === "ColumnValueFilter"
        ? { type, ...column }
        : { type, ...column, filterIfMissing, latestVersionOnly };
    }
    case "PrefixFilter":
    case "ColumnPrefixFilter":
      return { type, prefix: pb.BytesFilter.decode(serialized).bytes ?? EMPTY };
    case "InclusiveStopFilter":
      return { type, stopRow: pb.BytesFilter.decode(serialized).bytes ?? EMPTY };
    case "MultipleColumnPrefixFilter":
      return { type, prefixes: pb.BytesListFilter.decode(serialized).list };
    case "FirstKeyValueMatchingQualifiersFilter":
      return { type, qualifiers: pb.BytesListFilter.decode(serialized).list };
    case "ColumnRangeFilter":
      return { type, minInclusive: false, maxInclusive: false, ...pb.ColumnRangeFilter.decode(serialized) };
    case "ColumnCountGetFilter":
    case "ColumnPaginationFilter":
      return { type, ...pb.PaginationFilter.decode(serialized) };
    case "PageFilter":
      return { type, pageSize: Number(pb.PageFilter.decode(serialized).pageSize) };
    case "KeyOnlyFilter":
      return { type, ...pb.KeyOnlyFilter.decode(serialized) };
    case "RandomRowFilter":
      return { type, ...pb.RandomRowFilter.decode(serialized) };
    case "FirstKeyOnlyFilter":
    case "FilterAllFilter":
      return { type };
    case "TimestampsFilter":
      return { type, ...pb.TimestampsFilter.decode(serialized) };
    case "MultiRowRangeFilter": {
      const open = { startRow: EMPTY, startInclusive: false, stopRow: EMPTY, stopInclusive: false };
      return { type, ranges: pb.MultiRowRangeFilter.decode(serialized).ranges.map((range) => ({ ...open, ...range })) };
    }
    case "FuzzyRowFilter":
      return { type, keys: decodeFuzzyKeys(pb.FuzzyRowFilter.decode(serialized)) };
    case "FilterList": {
      const list = pb.FilterList.decode(serialized);
      const operator = LIST_OPERATORS.decode(list.operator);
      return { type, operator, filters: list.filters.map((filter) => decodeNested(filter, depth + 1)) };
    }
    case "SkipFilter":
    case "WhileMatchFilter":
    case "FilterWrapper":
      return { type, filter: decodeNested(pb.WrappingFilter.decode(serialized).filter, depth + 1) };
    case SPARK_FILTER_CLASS: {
      const { encoder, ...rest } = pb.SparkFilter.decode(serialized);
      if (encoder && encoder !== SPARK_ENCODER_CLASS) throw unsupported(`the Spark encoder ${encoder}`);
      return { type: "SparkSQLPushDownFilter", ...rest };
    }
    default:
      throw unsupported(`the filter ${name}`);
  }
}

function decodeComparison({ op, comparator }: Decoded<typeof pb.Comparison>): Comparison {
  if (comparator === undefined) throw badRequest("a comparing filter has no comparator");
  return { op: decodeOp(op), comparator: decodeComparator(comparator) };
}

/** Clients spell a mask's fixed and free bytes as 0 and 1, as 0xFF and 0, or as 0xFF and 2. */
function decodeFuzzyKeys({ keys }: Decoded<typeof pb.FuzzyRowFilter>): FuzzyKey[] {
  return keys.map(({ first: key, second: mask }) => {
    if (key.length !== mask.length) throw badRequest("a FuzzyRowFilter's key and mask differ in length");
    const fixed = mask.some((byte) => byte === 0xff || byte === 2) ? 0xff : 0;
    return { key, mask: Buffer.from(mask.map((byte) => (byte === fixed ? 0 : 1))) };
  });
}
