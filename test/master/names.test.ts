import { expect, test } from "vitest";
import { EMPTY_CATALOG } from "../../src/master/catalog.ts";
import { createNamespace } from "../../src/master/namespace-changes.ts";
import { MAX_SPLIT_KEY_BYTES } from "../../src/master/schema-rules.ts";
import { createTable } from "../../src/master/table-changes.ts";
import { MAX_ROW_BYTES } from "../../src/model/limits.ts";
import { serve } from "../support/scratch.ts";

const settings = { attributes: {}, configuration: {} };

test.each([
  { why: "too long", name: "t".repeat(256), message: "at most 255 bytes" },
  { why: "too long in bytes", name: "表".repeat(86), message: "at most 255 bytes" },
  { why: "no znode's name", name: "t𠀀", message: "beyond U+FFFF" },
])("a table or namespace name that is $why is refused", ({ name, message }) => {
  const schema = { name, families: [{ name: "f", ...settings }], ...settings };
  expect(() => createTable(EMPTY_CATALOG, schema, [], 1)).toThrow(message);
  expect(() => createNamespace(EMPTY_CATALOG, { name, configuration: {} })).toThrow(message);
});

test("the longest names and rows split into regions that hbase:meta can list", async () => {
  const { client, admin } = await serve();
  const table = `${"n".repeat(255)}:${"t".repeat(255)}`;
  const rows = ["a", "b", "c", "d"].map((letter) => letter.repeat(MAX_ROW_BYTES));
  await admin.createNamespace("n".repeat(255));
  await expect(admin.createTable(table, ["f"], { splitKeys: [rows[0]] })).rejects.toThrow("1 to 32000 bytes");
  await admin.createTable(table, ["f"]);
  for (const row of rows) await client.table(table).put(row, { "f:q": "x" });
  await expect(admin.split(table, rows[1])).rejects.toThrow("at most 32000 bytes");

  await admin.split(table);
  expect((await admin.regions(table)).map(({ startKey }) => startKey.length)).toEqual([0, MAX_SPLIT_KEY_BYTES]);
  expect((await client.table(table).scan().toArray()).map(({ key }) => String(key))).toEqual(rows);
});
