import { describe, expect, test } from "vitest";
import type { Filter, ScanOptions } from "../../src/index.ts";
import { longToBytes } from "../../src/model/bytes.ts";
import { parseFilter } from "../../src/model/filter-language.ts";
import { read, useServer } from "./cell-script.ts";

const fixture = useServer();

const reversed = { reversed: true };
const all = (...filters: Filter[]): Filter => ({ type: "FilterList", operator: "MUST_PASS_ALL", filters });
const any = (...filters: Filter[]): Filter => ({ type: "FilterList", operator: "MUST_PASS_ONE", filters });
const hinting = (...timestamps: bigint[]): Filter => ({ type: "TimestampsFilter", timestamps, canHint: true });
const fuzzy = (...keys: string[]): Filter => ({
  type: "FuzzyRowFilter",
  keys: keys.map((key) => ({ key, mask: Buffer.from([...key].map((letter) => Number(letter === "?"))) })),
});
/** Each as "[a,b)", with the brackets of an interval. */
const ranges = (...intervals: string[]): Filter => ({
  type: "MultiRowRangeFilter",
  ranges: intervals.map((interval) => {
    const [startRow, stopRow] = interval.slice(1, -1).split(",");
    return { startRow, stopRow, startInclusive: interval.startsWith("["), stopInclusive: interval.endsWith("]") };
  }),
});

const ROWS = "a/q@1 b/q@1 ba/q@1 c/q@1 d/q@1";
const COLUMNS = "a@1 a@2 ab@1 ac@1 b@1 g:a@1";
const VALUES = "1/a@1=x 1/b@1=y 2/a@1=x 2/a@2=y 2/g:b@2=y 3/b@1=x";

type Case = [filter: string | Filter, written: string, answer: string, options?: ScanOptions];

async function expectAnswer(...[given, written, answer, options]: Case) {
  const filter = typeof given === "string" ? parseFilter(given) : given;
  expect(await read(await fixture.tableWith(written), { ...options, filter })).toBe(answer);
}

describe("as in HBase", () => {
  test.each<Case>([
    ["RowFilter(>, 'binaryprefix:b')", ROWS, "c/q@1 d/q@1"],
    ["PrefixFilter('b')", ROWS, "b/q@1 ba/q@1"],
    ["InclusiveStopFilter('c')", ROWS, "d/q@1 c/q@1", reversed],
    ["PageFilter(2)", ROWS, "a/q@1 b/q@1"],
    [ranges("(a,b]", "[c,d)"), ROWS, "b/q@1 c/q@1"],
    [ranges("[,b)", "(b,c]"), ROWS, "c/q@1 ba/q@1 a/q@1", reversed],
    [fuzzy("?b", "c?"), "aa/q@1 ab/q@1 ac/q@1 bb/q@1 ca/q@1 da/q@1", "ab/q@1 bb/q@1 ca/q@1"],
    [fuzzy("?b"), "aa/q@1 ab/q@1 az/q@1 bb/q@1 ca/q@1", "bb/q@1 ab/q@1", reversed],
    // A row that is shorter than the key passes, unless its family has skipped over it.
    [fuzzy("?bb"), "aa/q@1 ab/q@1 ab/g:q@1", "ab/g:q@1"],
    [{ type: "RandomRowFilter", chance: 0 }, ROWS, ""],
    ["FamilyFilter(=, 'binary:g')", COLUMNS, "g:a@1"],
    ["QualifierFilter(=, 'regexstring:^a.')", COLUMNS, "ab@1 ac@1"],
    ["ColumnPrefixFilter('a')", COLUMNS, "a@2 a@1 ab@1 ac@1 g:a@1"],
    ["MultipleColumnPrefixFilter('a', 'ab')", COLUMNS, "a@2 a@1 ab@1 g:a@1"],
    ["ColumnRangeFilter('a', false, 'b', true)", COLUMNS, "ab@1 ac@1 b@1"],
    ["ColumnPaginationFilter(2, 3)", COLUMNS, "b@1 g:a@1"],
    [{ type: "ColumnPaginationFilter", limit: 2, columnOffset: "b" }, COLUMNS, "b@1 g:a@1"],
    ["ColumnPaginationFilter(2, 0)", "@1 @2 a@1", "@2", { versions: 1 }],
    // It closes the families in which it has counted too far.
    ["ColumnCountGetFilter(1)", "1/a@1 1/b@1 2/a@1 3/g:a@1", "1/a@1 3/g:a@1"],
    ["FirstKeyOnlyFilter()", COLUMNS, "a@2"],
    [{ type: "FirstKeyValueMatchingQualifiersFilter", qualifiers: ["ab"] }, COLUMNS, "a@2 a@1 ab@1"],
    ["KeyOnlyFilter(true)", "a@1=xyz", "a@1=\\x00\\x00\\x00\\x03"],
    [hinting(1n, 3n), "a@1 a@2 a@3 b@4", "a@3 a@1"],
    ["ValueFilter(=, 'binary:x')", VALUES, "1/a@1=x 2/a@1=x 3/b@1=x", { versions: 1 }],
    ["ColumnValueFilter('f', 'a', =, 'binary:y')", VALUES, "2/a@2=y"],
    ["SingleColumnValueFilter('f', 'a', =, 'binary:x')", VALUES, "1/a@1=x 1/b@1=y 3/b@1=x"],
    [
      "SingleColumnValueFilter('f', 'a', =, 'binary:x', true, false)",
      VALUES,
      "1/a@1=x 1/b@1=y 2/a@2=y 2/g:b@2=y",
      { versions: 1 },
    ],
    ["SingleColumnValueFilter('f', 'a', =, 'binary:x', true, true)", VALUES, "", { columns: ["f:b"] }],
    ["SingleColumnValueFilter('g', 'b', =, 'binary:y', true, true)", VALUES, "2/a@2=y 2/a@1=x 2/g:b@2=y"],
    ["SingleColumnValueExcludeFilter('g', 'b', =, 'binary:y', true, true)", VALUES, "2/a@2=y 2/a@1=x"],
    ["DependentColumnFilter('g', 'b', true)", VALUES, "2/a@2=y"],
    ["SKIP ValueFilter(=, 'binary:x')", VALUES, "3/b@1=x"],
    ["WHILE ValueFilter(=, 'binary:x')", VALUES, "1/a@1=x"],
    ["WHILE InclusiveStopFilter('b')", ROWS, "", reversed],
    [{ type: "WhileMatchFilter", filter: ranges("[b,ba]", "[c,)") }, ROWS, "d/q@1 c/q@1 ba/q@1 b/q@1", reversed],
    // Rows without the family that it needs are not shown to it.
    ["WHILE SingleColumnValueFilter('g', 'b', =, 'binary:y', true, true)", VALUES, "2/a@2=y 2/a@1=x 2/g:b@2=y"],
    // The cells of a row whose key has failed are.
    ["(WHILE ValueFilter(=, 'binary:x')) AND RowFilter(!=, 'binary:2')", "1/a@1=x 2/a@1=y 3/a@1=x", "1/a@1=x"],
    ["QualifierFilter(=, 'binary:b') AND FirstKeyOnlyFilter()", COLUMNS, "b@1"],
    ["FirstKeyOnlyFilter() AND QualifierFilter(=, 'binary:b')", COLUMNS, ""],
    ["ColumnPaginationFilter(2, 0) AND ColumnPrefixFilter('c')", "a@1 b@1 c@1", "c@1"],
    ["ColumnPaginationFilter(2, 0) AND ColumnPrefixFilter('c')", "a@1 b@1 c@1", "", reversed],
    ["ColumnPaginationFilter(1, 0) OR ColumnPrefixFilter('b')", COLUMNS, "a@2 b@1"],
    ["PrefixFilter('a') OR PrefixFilter('c')", ROWS, "a/q@1 c/q@1"],
    ["(QualifierFilter(=, 'binary:a') AND KeyOnlyFilter()) OR ValueFilter(=, 'binary:y')", "a@1=x b@1=y", "a@1 b@1=y"],
    ["ColumnPrefixFilter('b') OR ColumnPrefixFilter('c')", "a@1 b@1 c@1", "", reversed],
    [any(hinting(2n)), "a@3 b@2 b@1 c@2", "c@2", reversed],
    [any(), "a@1", "a@1"],
  ])("case %#: %s", expectAnswer);
});

describe("where HBase is wrong or fails", () => {
  test.each<Case>([
    [{ type: "PrefixFilter", prefix: "a\0" }, "a/q@1 a\\x00/q@1", "a\\x00/q@1"],
    ["PrefixFilter('b')", ROWS, "ba/q@1 b/q@1", reversed],
    [{ type: "PrefixFilter", prefix: Buffer.of(0x61, 0xff) }, "a\\xFF/q@1 c/q@1", "a\\xFF/q@1", reversed],
    [ranges("[a,b)", "[d,)"), ROWS, "d/q@1 a/q@1", reversed],
    ["SingleColumnValueFilter('g', 'b', =, 'binary:y', true, true)", VALUES, "2/a@2=y 2/a@1=x 2/g:b@2=y", reversed],
    [all(fuzzy("c?"), fuzzy("a?")), "bb/q@1", ""],
    [
      { type: "ValueFilter", op: "EQUAL", comparator: { type: "LongComparator", value: "12345678" } },
      "a@1=1 b@1=12345678",
      "b@1=12345678",
    ],
    ["ColumnPrefixFilter('n')", "n@5 @10!family @20", ""],
  ])("case %#: %s", expectAnswer);
});

test.each([
  [
    { type: "FilterList", operator: "AND", filters: [] },
    "unknown filter list operator 'AND'; use one of MUST_PASS_ALL",
  ],
  [
    { type: "ValueFilter", op: "EQUAL", comparator: { type: "BitComparator", value: "a", op: "NOT" } },
    "unknown bitwise operator 'NOT'; use one of AND, OR, XOR",
  ],
])("names the operators in place of one that does not exist, case %#", async (filter, message) => {
  await expect(read(await fixture.tableWith("a@1"), { filter })).rejects.toThrow(message);
});

describe("skipping ahead", () => {
  test.each<[Filter, ScanOptions?]>([
    [parseFilter("PrefixFilter('500')")],
    [parseFilter("PrefixFilter('500')"), reversed],
    [parseFilter("ValueFilter(=, 'binary:x') AND PrefixFilter('500')")],
    [any(ranges("[500,500]"), ranges("[5000,5001]"))],
    [fuzzy("500")],
    [fuzzy("500"), reversed],
  ])("case %# reads few rows", async (filter, options) => {
    const table = await fixture.tableWith();
    await table.batch(
      Array.from({ length: 900 }, (_, i) => ({ type: "put", row: `${100 + i}`, cells: { "f:q": "x" } })),
    );
    const scanner = table.scan({ ...options, filter });
    const keys: string[] = [];
    for await (const row of scanner) keys.push(`${row.key}`);
    expect(keys).toEqual(["500"]);
    expect(scanner.metrics.rowsScanned).toBeLessThan(6);
  });

  test.each([
    "ColumnPrefixFilter('z')",
    "MultipleColumnPrefixFilter('y', 'z')",
    "ColumnRangeFilter('z', true, '', true)",
  ])("%s is not shown the columns on its way", async (text) => {
    const table = await fixture.tableWith("a@1=12345678 m@1=short z@1=12345678");
    const failsOnShortValues: Filter = {
      type: "ValueFilter",
      op: "GREATER",
      comparator: { type: "LongComparator", value: longToBytes(0n) },
    };
    expect(await read(table, { filter: all(failsOnShortValues, parseFilter(text)) })).toBe("z@1=12345678");
    await expect(read(table, { filter: failsOnShortValues })).rejects.toThrow("needs values of 8 bytes");
  });
});
