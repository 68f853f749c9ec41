import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { decode } from "../../src/connector/transfer/decoding.ts";
import { RecordReader } from "../../src/connector/transfer/delimited.ts";
import { RepeatedKeys } from "../../src/connector/transfer/repeated-keys.ts";

function records(chunks, separator = ",") {
  const reader = new RecordReader({ separator, quotes: "strict" });
  return [...chunks.flatMap((chunk) => reader.read(chunk, false)), ...reader.read("", true)];
}

const textOf = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 30 });

test("reads what csv-parse reads", () => {
  const rows = fc.array(fc.array(textOf(...'a"\n,| 名'), { minLength: 2, maxLength: 4 }));
  const property = fc.property(rows, fc.constantFrom(",", "|,|"), (table, delimiter) => {
    const quote = (field) => (/["\n,|]/.test(field) ? `"${field.replaceAll('"', '""')}"` : field);
    const text = table.map((fields) => fields.map(quote).join(delimiter)).join("\n");
    expect(records([text], delimiter).map(({ fields }) => fields)).toEqual(
      parse(text, { delimiter, relax_column_count: true }),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("any text, broken or not, gives the same records wherever its chunks end", () => {
  const property = fc.property(fc.array(textOf(...'a"\n, ', "\r\n", '""')), (chunks) => {
    expect(records(chunks)).toEqual(records([chunks.join("")]));
  });
  fc.assert(property, { seed: 2, numRuns: 2000 });
});

test("characters and line ends may straddle chunks, and a bad byte far down has its line", async () => {
  const text = "名,x\r\n".repeat(12_000);
  const decoded = async (bytes) => {
    async function* chunks() {
      for (let at = 0; at < bytes.length; at += 1000) yield bytes.subarray(at, at + 1000);
    }
    const parts = [];
    for await (const part of decode(chunks())) parts.push(part);
    return parts;
  };
  const parts = await decoded(Buffer.from(text));
  expect([parts.join("") === text, parts.some((part) => part.endsWith("\r"))]).toEqual([true, false]);
  await expect(decoded(Buffer.concat([Buffer.from(text), Buffer.from("caf\xe9,x", "latin1")]))).rejects.toThrow(
    "Line 12001 is not valid UTF-8",
  );
});

test("finds repeats among more keys than it holds in memory", () => {
  const keys = new RepeatedKeys();
  const keyOf = (number) => Buffer.from(String(number).padEnd(20_000, "x"));
  for (const [index, number] of [...Array(1500).keys(), 7, 1400, 7].entries()) keys.add(keyOf(number), index + 1);
  const repeats = [...keys.find()].map(({ line, earlierLine }) => [line, earlierLine]);
  keys.dispose();
  expect(repeats).toEqual([
    [1501, 8],
    [1502, 1401],
    [1503, 1501],
  ]);
});

test("a temporary folder that cannot be written is named", () => {
  vi.stubEnv("TMPDIR", "/no/such/folder");
  onTestFinished(() => void vi.unstubAllEnvs());
  const keys = new RepeatedKeys();
  const addAll = () => [1, 2, 3].map((line) => keys.add(Buffer.alloc(30_000), line));
  expect(addAll).toThrow(/no\/such\/folder.*TMPDIR picks another/);
});
