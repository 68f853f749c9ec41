// The gateways' work comes in slices. These count pauses and sizes, never time.
import fc from "fast-check";
import { expect, test } from "vitest";
import { readMany } from "../../src/gateway/read-many.ts";
import { fromBase64, fromLongBase64 } from "../../src/gateway/rest/base64.ts";
import { parseJson } from "../../src/gateway/rest/json.ts";
import { parseJsonFilter } from "../../src/gateway/rest/json-filter.ts";
import { CellSet } from "../../src/gateway/rest/messages.ts";
import { readPlainRows } from "../../src/gateway/rest/plain-json-rows.ts";
import { parseCellSet } from "../../src/gateway/rest/protobuf-rows.ts";
import { parseXml } from "../../src/gateway/rest/xml.ts";
import { writeMany } from "../../src/gateway/write-many.ts";
import { parseFilter, parseInSteps } from "../../src/model/filter-language.ts";
import { decodeFilter } from "../../src/protocol/filter-decoder.ts";
import { encodeAhead, encodeFilter } from "../../src/protocol/filter-encoder.ts";
import { countingTurns } from "../client/turns.ts";
import { cellSet } from "./support.ts";

function run(work) {
  for (let pauses = 0; ; pauses++) {
    const { done, value } = work.next();
    if (done) return { value, pauses };
  }
}

function outcomeOf(work) {
  try {
    return { value: work() };
  } catch {
    return "refused";
  }
}

const many = (length, make) => Array.from({ length }, (_, index) => make(index));
const json = (text) => run(parseJson(Buffer.from(text)));

test("JSON is read as JSON.parse reads it, and refused where that refuses it", () => {
  const damage = fc.tuple(fc.nat(), fc.nat(1), fc.constantFrom("", ...'"\\,:{}[] \n0-eu'));
  const property = fc.property(fc.jsonValue({ stringUnit: "grapheme" }), damage, (value, [place, cut, added]) => {
    const whole = [...JSON.stringify(value, undefined, place % 2)];
    const text = whole.toSpliced(place % whole.length, cut, added).join("");
    fc.pre(!/\d{16}/.test(text));
    expect(outcomeOf(() => json(text).value)).toEqual(outcomeOf(() => JSON.parse(text)));
  });
  fc.assert(property, { seed: 9, numRuns: 2000 });
  expect(Object.keys(json('{"__proto__":{"a":1}}').value)).toEqual(["__proto__"]);
});

test("a long string is whole wherever its pieces end", () => {
  for (let shift = 0; shift < 24; shift++) {
    const text = `"${"x".repeat(63_980 + shift)}${'鲸\\ud83d\\udc33\\"\\\\🐳'.repeat(3)}"`;
    expect(json(text).value).toBe(JSON.parse(text));
  }
});

test.each(["", "QQ", "QQ==", "QUI=", "QQ=\n=", "Q", "QQ==QQ==", "QUI=QUJD", "Q!JD"])(
  "long base64 that ends in %j is read as short base64 is",
  (end) => {
    for (let spaces = 0; spaces < 10; spaces++) {
      const text = `${" ".repeat(spaces)}${"QUJD".repeat(15_998)}${end}${" ".repeat(10)}`;
      const hex = (read) => outcomeOf(() => read().toString("hex"));
      expect(hex(() => run(fromLongBase64(text, "it")).value)).toEqual(hex(() => fromBase64(text, "it")));
    }
  },
);

const ROWS = 10_000;
const rowsIn = (body) => body.Row.length;
const LONG = "QUJD".repeat(400_000);

test.each([
  ["JSON", () => parseJson(Buffer.from(JSON.stringify({ Row: many(ROWS, () => ({ key: "YQ==" })) }))), rowsIn, ROWS],
  [
    "plain JSON",
    () => readPlainRows(Buffer.from(JSON.stringify(cellSet(["r", ...many(ROWS, () => ["f:q", "v".repeat(60)])])))),
    (rows) => rows[0].cells.length,
    ROWS,
  ],
  ["one string", () => parseJson(Buffer.from(`"${LONG}"`)), (text) => text.length, LONG.length],
  ["base64", () => fromLongBase64(LONG, "it"), (bytes) => bytes.length, 1_200_000],
  ["XML", () => parseXml(Buffer.from(`<a>${`<Row key="${"鲸".repeat(30)}"/>`.repeat(ROWS)}</a>`), "a"), rowsIn, ROWS],
  [
    "protobuf",
    () => parseCellSet(CellSet.encode({ Row: many(ROWS, () => ({ key: Buffer.alloc(100) })) })),
    rowsIn,
    ROWS,
  ],
])("a large body of %s is read in slices", (_, start, sizeOf, size) => {
  const { value, pauses } = run(start());
  expect(sizeOf(value)).toBe(size);
  expect(pauses).toBeGreaterThanOrEqual(15);
});

test("a wide row in protobuf is read in slices, between its neighbours", () => {
  const rowOf = (key, width) => ({
    key: Buffer.from(key),
    Cell: many(width, () => ({ data: Buffer.alloc(100, key) })),
  });
  const body = CellSet.encode({ Row: [rowOf("a", 1), rowOf("b", ROWS), rowOf("c", 1)] });
  const { value, pauses } = run(parseCellSet(body));
  expect(CellSet.encode(value).equals(body)).toBe(true);
  expect(pauses).toBeGreaterThanOrEqual(15);
});

test.each([
  ["ranges", { type: "MultiRowRangeFilter", ranges: many(20_000, () => ({})) }],
  ["filters", { type: "FilterList", op: "MUST_PASS_ONE", filters: many(2000, () => ({ type: "KeyOnlyFilter" })) }],
])("a scanner's many %s are set up in slices", async (field, filter) => {
  const text = JSON.stringify(filter);
  const { value, turns } = await countingTurns(() => parseJsonFilter(text));
  expect(value[field].length).toBe(filter[field].length);
  expect(turns - json(text).pauses).toBeGreaterThanOrEqual(15);
});

const SPENT_SLICE = { isOver: true, isOverAfter: () => true };

test("a filter's text can be parsed with a pause at each term", () => {
  const text = many(50, (index) => `(SKIP PrefixFilter('${index}') AND KeyOnlyFilter())`).join(" OR ");
  const { value, pauses } = run(parseInSteps(text, SPENT_SLICE));
  expect(value).toEqual(parseFilter(text));
  expect(pauses).toBeGreaterThanOrEqual(100);
});

test.each([
  ["FilterList", "filters", (prefix) => ({ type: "PrefixFilter", prefix }), { operator: "MUST_PASS_ONE" }],
  ["FuzzyRowFilter", "keys", (key) => ({ key, mask: Buffer.alloc(key.length, 1) })],
  ["MultipleColumnPrefixFilter", "prefixes", (prefix) => prefix],
  ["MultiRowRangeFilter", "ranges", (row) => ({ startRow: row, stopRow: row, startInclusive: true })],
  ["TimestampsFilter", "timestamps", (digits) => BigInt(`${digits}`)],
])("a long %s that is encoded ahead in parts reads the same", (type, field, make, rest = {}) => {
  for (const length of [0, 401]) {
    const long = { type, ...rest, [field]: many(length, (index) => make(Buffer.from(`${index}`))) };
    const filter = { type: "FilterList", operator: "MUST_PASS_ALL", filters: [{ type: "SkipFilter", filter: long }] };
    const expected = decodeFilter(encodeFilter(filter));
    expect(run(encodeAhead(filter, SPENT_SLICE)).pauses).toBeGreaterThan(length / 200);
    expect(decodeFilter(encodeFilter(filter))).toEqual(expected);
    expect(encodeFilter(filter).serialized).toBe(encodeFilter(filter).serialized);
  }
});

function recordingTable() {
  const sizes = [];
  async function batch(operations) {
    sizes.push(operations.length);
    return [];
  }
  return { sizes, readEach: batch, writeInSlices: batch };
}

test.each([
  ["small rows", many(4500, () => ({ cells: 1, bytes: 10 })), [2000, 2000, 500]],
  ["wide rows", many(3, () => ({ cells: 1500, bytes: 10 })), [2, 1]],
  ["the runs of one row", [{ cells: 9000, bytes: 10, operations: many(9000, () => ({})) }], [4000, 4000, 1000]],
  ["large values", many(3, () => ({ cells: 1, bytes: 2 << 20 })), [1, 1, 1]],
])("%s are written in parts", async (_, rows, sizes) => {
  const table = recordingTable();
  await writeMany(
    table,
    rows.map((row) => ({ operations: [{}], ...row })),
  );
  expect(table.sizes).toEqual(sizes);
});

test.each([
  [{ columnsAsked: 0 }, [500, 100]],
  [{ columnsAsked: 600 * 25 }, [200, 200, 200]],
  [{ columnsAsked: 0, filterBytes: 200 }, [200, 200, 200]],
])("600 gets with %j go in batches of %j", async (weight, sizes) => {
  const table = recordingTable();
  const pages = readMany(table, { items: many(600, String), getOf: (row) => ({ row }), ...weight });
  for await (const page of pages) expect(page).toEqual([]);
  expect(table.sizes).toEqual(sizes);
});
