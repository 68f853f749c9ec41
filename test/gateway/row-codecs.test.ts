// Rows are written and read by code of their own, for speed. It must agree with the general codecs.
import fc from "fast-check";
import { expect, test } from "vitest";
import { Output } from "../../src/gateway/output.ts";
import { inSlices } from "../../src/gateway/pace.ts";
import { ENCODERS } from "../../src/gateway/rest/cell-encodings.ts";
import { Fields } from "../../src/gateway/rest/fields.ts";
import { parseJson } from "../../src/gateway/rest/json.ts";
import { CellSet } from "../../src/gateway/rest/messages.ts";
import { readPlainRows } from "../../src/gateway/rest/plain-json-rows.ts";
import { rowsOf } from "../../src/gateway/rest/sent-rows.ts";
import { BINARY } from "../../src/gateway/thrift/binary-protocol.ts";
import { COMPACT } from "../../src/gateway/thrift/compact-protocol.ts";
import { list, struct } from "../../src/gateway/thrift/declarations.ts";
import { encodeListReply, encodeMessage } from "../../src/gateway/thrift/message-writer.ts";
import { rowResults } from "../../src/gateway/thrift/row-results.ts";
import { TRowResult } from "../../src/gateway/thrift/structs.ts";
import { KeyValue } from "../../src/model/key-value.ts";
import { countingTurns } from "../client/turns.ts";

const many = (length, make) => Array.from({ length }, (_, index) => make(index));
const base64 = (bytes) => bytes.toString("base64");
const nameOf = ({ family, qualifier }) => Buffer.from([...family, 0x3a, ...qualifier]);

function rowOf(key, cells) {
  const views = cells.map((cell) => KeyValue.of({ row: key, family: Buffer.from("f"), type: 4, ...cell }));
  return { key, views };
}

const bytes = (most) =>
  fc.tuple(fc.nat(most), fc.uint8Array({ minLength: 1 })).map(([length, fill]) => Buffer.alloc(length, fill));
const timestamp = fc.tuple(fc.bigInt(0n, 2n ** 63n - 1n), fc.nat(63)).map(([bits, cut]) => bits >> BigInt(cut));
const cell = fc.record({ qualifier: bytes(200), timestamp, value: fc.oneof(bytes(10), bytes(1000)) });
const someRows = fc.array(
  fc.tuple(bytes(200), fc.array(cell, { minLength: 1, maxLength: 4 })).map(([key, cells]) => rowOf(key, cells)),
  { maxLength: 3 },
);
const cellWith = (value, index = 0) => ({ qualifier: Buffer.from(String(index)), timestamp: 1n, value });
const WIDE_ROW = rowOf(
  Buffer.from("wide"),
  many(20_000, (index) => cellWith(Buffer.alloc(80, index), index)),
);
const LONG_ROW = rowOf(Buffer.from("long"), [cellWith(Buffer.alloc(1_000_001, "abcd"))]);

function chunksOf(format, rows) {
  const output = new Output();
  const encoder = ENCODERS[format](output);
  const chunks = [];
  for (const row of rows) for (const _ of encoder.row(row)) chunks.push(output.take());
  encoder.end?.();
  return [...chunks, output.take()];
}

const protobufOf = (rows) =>
  CellSet.encode({
    Row: rows.map(({ key, views }) => ({
      key,
      Cell: views.map((each) => ({ column: nameOf(each), timestamp: each.timestamp, data: each.value })),
    })),
  });

function jsonOf(rows) {
  const cellOf = (each) =>
    `{"column":"${base64(nameOf(each))}","timestamp":${each.timestamp},"$":"${base64(each.value)}"}`;
  return `{"Row":[${rows.map(({ key, views }) => `{"key":"${base64(key)}","Cell":[${views.map(cellOf)}]}`)}]}`;
}

function xmlOf(rows) {
  const cellOf = (each) =>
    `<Cell column="${base64(nameOf(each))}" timestamp="${each.timestamp}">${base64(each.value)}</Cell>`;
  const texts = rows.map(({ key, views }) => `<Row key="${base64(key)}">${views.map(cellOf).join("")}</Row>`);
  return `<?xml version="1.0" encoding="UTF-8" standalone="yes"?><CellSet>${texts.join("")}</CellSet>`;
}

test.each([
  ["json", jsonOf],
  ["xml", xmlOf],
  ["protobuf", protobufOf],
])("rows are written as %s, and large ones in small parts", (format, expected) => {
  const isRight = (rows, chunks = chunksOf(format, rows)) => Buffer.concat(chunks).equals(Buffer.from(expected(rows)));
  fc.assert(
    fc.property(someRows, (rows) => isRight(rows)),
    { seed: 9, numRuns: 200 },
  );
  const large = format === "protobuf" ? [WIDE_ROW] : [WIDE_ROW, LONG_ROW];
  const chunks = chunksOf(format, large);
  expect(Math.max(...chunks.map((chunk) => chunk.length))).toBeLessThan(format === "protobuf" ? 270_000 : 530_000);
  expect(isRight(large, chunks) && isRight([LONG_ROW])).toBe(true);
});

test("a stateless scan's chunks fit a short, unless they hold one large cell", () => {
  const small = many(500, (index) => rowOf(Buffer.from(`r${index}`), [cellWith(Buffer.alloc(100))]));
  const rows = [...small, WIDE_ROW, rowOf(Buffer.from("x"), [cellWith(Buffer.alloc(60_000))]), ...small];
  const body = Buffer.concat(chunksOf("protobufChunks", rows));
  const sets = [];
  for (let at = 0; at < body.length; at += 2 + sets.at(-1).length) {
    sets.push(body.subarray(at + 2, at + 2 + body.readUInt16BE(at)));
  }
  expect(sets.filter((set) => set.length > 0x7fff).map((set) => CellSet.decode(set).Row.length)).toEqual([1]);
  expect(sets.length).toBeLessThan(body.length / 30_000);
  const cellsIn = (set) =>
    CellSet.decode(set).Row.flatMap(({ key, Cell }) => Cell.map((each) => ({ key, Cell: [each] })));
  const flat = (all) => CellSet.encode({ Row: all.flatMap(cellsIn) });
  expect(flat(sets).equals(flat([protobufOf(rows)]))).toBe(true);
  expect(() => chunksOf("protobufChunks", [LONG_ROW])).toThrow("above 64 KiB");
});

test.each([
  ["binary", false, BINARY],
  ["binary", true, BINARY],
  ["compact", false, COMPACT],
  ["compact", true, COMPACT],
])(
  "Thrift's %s rows (sorted: %s) are as declared, and let others in within a wide row",
  async (_, sorted, protocol) => {
    const envelope = { name: "getRow", type: 2, sequence: 1, protocol, framed: true };
    const resultOf = ({ key: row, views }) =>
      sorted
        ? { row, sortedColumns: views.map((each) => ({ columnName: nameOf(each), cell: each })) }
        : { row, columns: views.map((each) => [nameOf(each), each]) };
    async function isRight(rows) {
      const sent = [];
      for await (const chunk of (await encodeListReply(envelope, rowResults([rows], sorted))).chunks) sent.push(chunk);
      const whole = encodeMessage(envelope, struct({ success: list(TRowResult) }, [0]), {
        success: rows.map(resultOf),
      });
      return Buffer.concat(sent).equals(whole);
    }
    await fc.assert(fc.asyncProperty(someRows, isRight), { seed: 9, numRuns: 100 });
    const { value, turns } = await countingTurns(() => isRight([WIDE_ROW, LONG_ROW]));
    expect(value).toBe(true);
    expect(turns).toBeGreaterThanOrEqual(6);
  },
);

async function readGenerally(body) {
  return inSlices(rowsOf(new Fields(await inSlices(parseJson(body)), "CellSet"), { columns: [] }));
}

test("plain JSON is read as any JSON is, and what is damaged is read alike or left alone", async () => {
  const short = fc.record({ qualifier: bytes(4), timestamp, value: bytes(8) });
  const rows = fc.array(fc.tuple(bytes(4), fc.array(short, { minLength: 1, maxLength: 2 })), {
    minLength: 1,
    maxLength: 2,
  });
  const damage = fc.tuple(fc.nat(), fc.nat(1), fc.constantFrom("", ...'"\\,:{}[] \n09-=.eAé'));
  const property = fc.asyncProperty(rows, damage, async (sent, [place, cut, added]) => {
    const text = jsonOf(sent.map(([key, cells]) => rowOf(key, cells)));
    for (const body of [text, text.replace(/[,:[{]/g, "$& \n")].map((each) => Buffer.from(each))) {
      expect(await inSlices(readPlainRows(body))).toEqual(await readGenerally(body));
    }
    const damaged = Buffer.from([...text].toSpliced(place % (text.length + 1), cut, added).join(""));
    const plain = await inSlices(readPlainRows(damaged));
    if (plain) expect(plain).toEqual(await readGenerally(damaged));
  });
  await fc.assert(property, { seed: 9, numRuns: 1500 });
});

test.each([
  ["a field twice", '"column":"Zjpx","$":"YQ==","$":"Yg=="'],
  ["no column", '"$":"YQ=="'],
  ["another field", '"column":"Zjpx","ttl":1'],
  ["an escape", '"column":"Zjpx","$":"\\/w=="'],
  ["a timestamp past 64 bits", '"column":"Zjpx","timestamp":9223372036854775808'],
])("a cell with %s is left to the general reader", async (_, fields) => {
  expect(await inSlices(readPlainRows(Buffer.from(`{"Row":[{"key":"cg==","Cell":[{${fields}}]}]}`)))).toBeUndefined();
});
