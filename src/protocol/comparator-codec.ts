import { type Bytes, EMPTY, toBytes } from "../model/bytes.ts";
import { unsupported } from "../model/errors.ts";
import type { Comparator } from "../model/filter.ts";
import { DOTALL } from "../model/java-regex/flags.ts";
import type { Decoded } from "../model/protobuf.ts";
import { BIT_OPERATORS, COMPARE_OPERATORS, FILTER_PACKAGE, shortClassName } from "./filter-names.ts";
import type { Serialized } from "./messages/common.ts";
import * as pb from "./messages/filter.ts";

type Wire = Decoded<typeof Serialized>;

export const decodeOp = COMPARE_OPERATORS.decode;
export const encodeOp = COMPARE_OPERATORS.encode;

export function decodeComparator({ name, serialized = EMPTY }: Wire): Comparator {
  const type = shortClassName(name);
  switch (type) {
    case "BinaryComparator":
    case "BinaryPrefixComparator":
    case "LongComparator":
    case "BigDecimalComparator":
      return { type, value: pb.ValueComparator.decode(serialized).comparable.value ?? EMPTY };
    case "BitComparator": {
      const { comparable, op } = pb.BitComparator.decode(serialized);
      return { type, value: comparable.value ?? EMPTY, op: BIT_OPERATORS.decode(op) };
    }
    case "BinaryComponentComparator":
      return { type, ...pb.ComponentComparator.decode(serialized) };
    case "NullComparator":
      return { type };
    case "SubstringComparator":
      return { type, ...pb.SubstringComparator.decode(serialized) };
    case "RegexStringComparator": {
      const { pattern, flags, charset } = pb.RegexComparator.decode(serialized);
      return { type, pattern, flags, charset };
    }
    default:
      throw unsupported(`the comparator ${name}`);
  }
}

export function encodeComparator(comparator: Comparator<Bytes>): Wire {
  return { name: FILTER_PACKAGE + comparator.type, serialized: serialize(comparator) };
}

function serialize(comparator: Comparator<Bytes>): Buffer {
  switch (comparator.type) {
    case "BinaryComparator":
    case "BinaryPrefixComparator":
    case "LongComparator":
    case "BigDecimalComparator":
      return pb.ValueComparator.encode({ comparable: { value: toBytes(comparator.value) } });
    case "BitComparator": {
      const comparable = { value: toBytes(comparator.value) };
      return pb.BitComparator.encode({ comparable, op: BIT_OPERATORS.encode(comparator.op) });
    }
    case "BinaryComponentComparator":
      return pb.ComponentComparator.encode({ value: toBytes(comparator.value), offset: comparator.offset });
    case "NullComparator":
      return EMPTY;
    case "SubstringComparator":
      return pb.SubstringComparator.encode(comparator);
    case "RegexStringComparator": {
      const { pattern, flags = DOTALL, charset = "UTF-8" } = comparator;
      return pb.RegexComparator.encode({ pattern, flags, charset, engine: "JAVA" });
    }
    default:
      throw unsupported(`the comparator ${(comparator satisfies never as Comparator).type}`);
  }
}
