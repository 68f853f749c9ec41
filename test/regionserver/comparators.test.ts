import { expect, test } from "vitest";
import { fromStringBinary as bytes, longToBytes } from "../../src/model/bytes.ts";
import { COMPARE_OPS, type Comparator } from "../../src/model/filter.ts";
import { runAtOnce, Slice } from "../../src/model/slices.ts";
import { holds } from "../../src/regionserver/filters/comparators.ts";
import { ComparisonCompiler } from "../../src/regionserver/filters/comparison-compiler.ts";

function decimal(unscaled: bigint, scale: number) {
  const value = Buffer.concat([Buffer.alloc(4), longToBytes(unscaled)]);
  value.writeInt32BE(scale);
  return value;
}

/** Compares with a value that lies amid other bytes, as it does in a block. */
function order(comparator: Comparator, stored: string | Buffer) {
  const value = typeof stored === "string" ? bytes(stored) : stored;
  const block = Buffer.concat([bytes("zz"), value, bytes("zz")]);
  const slice = new Slice();
  const compiler = new ComparisonCompiler(slice);
  const compare = compiler.comparator(comparator);
  runAtOnce(compiler.finish());
  slice.isGranted = true;
  return Math.sign(compare(block, 2, block.length - 2)) || 0;
}

const cases: [Comparator, [stored: string | Buffer, order: number][]][] = [
  [
    { type: "BinaryComparator", value: bytes("b") },
    [
      ["a", 1],
      ["b", 0],
      ["bb", -1],
      ["\\xFF", -1],
    ],
  ],
  [
    { type: "BinaryPrefixComparator", value: bytes("bz") },
    [
      ["b", 1],
      ["bzz", 0],
      ["c", -1],
    ],
  ],
  [
    { type: "BinaryComponentComparator", value: bytes("z"), offset: 1 },
    [
      ["aza", 0],
      ["zaz", 1],
      ["a", 1],
      ["", 1],
    ],
  ],
  [
    { type: "LongComparator", value: longToBytes(1n) },
    [
      [longToBytes(-1n), 1],
      [longToBytes(1n), 0],
      [longToBytes(255n), -1],
    ],
  ],
  [
    { type: "BigDecimalComparator", value: decimal(150n, 2) },
    [
      [decimal(15n, 1), 0],
      [decimal(2n, 0), -1],
      [decimal(-2n, 0), 1],
      [decimal(0n, 9), 1],
    ],
  ],
  [
    { type: "BigDecimalComparator", value: decimal(-1n, 0) },
    [
      [decimal(-1n, 2e9), -1],
      [decimal(-1n, -2e9), 1],
    ],
  ],
  [
    { type: "BitComparator", value: bytes("\\x01\\x02"), op: "AND" },
    [
      ["\\x00\\x03", 0],
      ["\\x02\\x01", 1],
      ["\\x01", 1],
    ],
  ],
  [
    { type: "BitComparator", value: bytes("\\x00"), op: "OR" },
    [
      ["\\x00", 1],
      ["\\x04", 0],
    ],
  ],
  [
    { type: "BitComparator", value: bytes("a"), op: "XOR" },
    [
      ["a", 1],
      ["b", 0],
    ],
  ],
  [{ type: "NullComparator" }, [["", 1]]],
  [
    { type: "SubstringComparator", substring: "éT" },
    [
      ["l'Été", 0],
      ["ete", 1],
    ],
  ],
  [
    { type: "RegexStringComparator", pattern: "^a.b" },
    [
      ["a\nbc", 0],
      ["ab", 1],
    ],
  ],
  [{ type: "RegexStringComparator", pattern: "^\\x80$", charset: "ISO-8859-1" }, [["\\x80", 0]]],
  [
    { type: "RegexStringComparator", pattern: "^中$", charset: "GBK" },
    [
      ["\\xD6\\xD0", 0],
      ["中", 1],
    ],
  ],
  [
    { type: "RegexStringComparator", pattern: "^a$", charset: "UTF-16" },
    [
      ["\\x00a", 0],
      ["\\xFF\\xFEa\\x00", 0],
    ],
  ],
];

test.each(cases)("$type, case %#", (comparator, orders) => {
  expect(orders.map(([stored]) => [stored, order(comparator, stored)])).toEqual(orders);
});

test.each<[Comparator, string]>([
  [{ type: "LongComparator", value: longToBytes(1n) }, "needs values of 8 bytes, but met one of 3"],
  [{ type: "BigDecimalComparator", value: decimal(1n, 0) }, "at least 5 bytes, but met one of 3"],
  [{ type: "BinaryComponentComparator", value: bytes("a"), offset: -1 }, "offset is negative"],
  [{ type: "RegexStringComparator", pattern: "a", charset: "IBM037" }, "does not support the charset IBM037"],
])("$type names what it cannot compare", (comparator, message) => {
  expect(() => order(comparator, "abc")).toThrow(message);
});

test("each operator holds for its own signs", () => {
  const signs = COMPARE_OPS.map((op) => [-1, 0, 1].filter((sign) => holds(op, sign)));
  expect(signs).toEqual([[-1], [-1, 0], [0], [-1, 1], [0, 1], [1], []]);
});
