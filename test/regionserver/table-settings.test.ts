// Settings of a table that change what a read or a write answers. The limits and errors are those of HBase 2.6.4.
import { expect, test } from "vitest";
import { read, useServer, write } from "./cell-script.ts";

const fixture = useServer();
let tables = 0;

async function tableWith(settings, family = {}) {
  const name = `settings${++tables}`;
  await fixture.client.admin.createTable(name, [{ name: "f", ...family }, "g"], settings);
  return fixture.client.table(name);
}

const CELL_LIMIT = "hbase.server.keyvalue.maxsize";

test.each(["attributes", "configuration"])("a limit on cells among the %s holds for every write", async (kind) => {
  const table = await tableWith({ [kind]: { [CELL_LIMIT]: 100 } });
  const tooLarge = /has 101 bytes, which exceeds the limit of 100/;
  await table.put("r", { "f:f": Buffer.alloc(73) });
  await expect(table.put("r", { "f:f": Buffer.alloc(74) })).rejects.toThrow(tooLarge);
  await expect(table.batch([{ type: "put", row: "r", cells: { "f:f": Buffer.alloc(74) } }])).rejects.toThrow(tooLarge);
  await expect(table.append("r", { "f:f": "x" })).rejects.toThrow(tooLarge);
  expect((await table.get("r")).value("f:f")).toHaveLength(73);
});

test("a table can raise the limit on cells, but not for ever", async () => {
  const table = await tableWith({ attributes: { [CELL_LIMIT]: 0 } });
  const value = Buffer.alloc(11 << 20, "large");
  await table.put("r", { "f:a": value });
  await fixture.client.admin.flush(table.name);
  expect((await table.get("r")).value("f:a").equals(value)).toBe(true);
  await expect(table.put("r", { "f:a": Buffer.alloc(64 << 20) })).rejects.toThrow("exceeds the limit of 67108864");
});

test("a put may be dated only so far ahead, and a delete as it likes", async () => {
  const table = await tableWith({ configuration: { "hbase.hregion.keyvalue.timestamp.slop.millisecs": 60_000 } });
  await table.put("r", { "f:a": "now" });
  await table.put("r", { "f:b": "soon" }, { timestamp: Date.now() + 30_000 });
  await expect(write(table, "c@+1")).rejects.toMatchObject({ code: "FailedSanityCheckException" });
  await write(table, "a@+1!column");
  expect(await read(table)).toBe("b=soon");
});

test.each([
  ["table", { attributes: { "hbase.table.max.rowsize": 1000 } }, {}],
  ["family", {}, { configuration: { "hbase.table.max.rowsize": 1000 } }],
])("a %s limits how much of a family one result holds", async (_, settings, family) => {
  const table = await tableWith(settings, family);
  const value = Buffer.alloc(800);
  for (const row of ["a", "b"]) await table.put(row, { "f:a": value, "g:a": value });
  expect(await table.scan().toArray()).toHaveLength(2);
  await table.put("b", { "f:b": value });
  await expect(table.get("b")).rejects.toMatchObject({ code: "RowTooBigException" });
  await expect(table.scan().toArray()).rejects.toMatchObject({ code: "RowTooBigException" });
  expect(await table.scan({ batch: 1 }).toArray()).toHaveLength(5);
});

test.each([
  [{}, ""],
  [{ COMPACTION_ENABLED: false }, "a@5!column b!column"],
  [{ "hbase.hstore.time.to.purge.deletes": 600_000 }, "b!column"],
])("with %o a major compaction leaves '%s'", async (attributes, left) => {
  const { admin } = fixture.client;
  const table = await tableWith({ attributes });
  await write(table, "a@5!column b!column");
  await admin.compact(table.name, { major: true });
  await expect.poll(() => admin.compactionState(table.name)).toBe("NONE");
  expect(await read(table, { raw: true })).toBe(left);
});

test("an attribute counts among the configuration too", async () => {
  await expect(write(await tableWith({ configuration: { READONLY: true } }), "a")).rejects.toThrow("read only");
});
