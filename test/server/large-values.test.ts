import fs from "node:fs";
import { expect, test } from "vitest";
import { filesIn, serve } from "../support/scratch.ts";

const ROWS = Array.from({ length: 100 }, (_, row) => `row${row}`);
const VALUE_BYTES = 50_000;
const puts = (text) =>
  ROWS.map((row) => ({ type: "put", row, cells: { "f:q": `${text} ${row}`.padEnd(VALUE_BYTES) } }));
const textsOf = (rows) => rows.map((row) => row.text("f:q").trim());

async function flushed() {
  const running = await serve();
  await running.admin.createTable("t", ["f"]);
  const table = running.client.table("t");
  await table.batch(puts("old"));
  await running.admin.flush("t");
  return { ...running, table };
}

test.each([
  { name: "overwritten", changes: puts("new"), left: ROWS.map((row) => `new ${row}`) },
  { name: "deleted", changes: ROWS.slice(1).map((row) => ({ type: "delete", row })), left: ["old row0"] },
])("the space of large values that are $name comes back unasked", async ({ changes, left }) => {
  const { server, admin, table } = await flushed();
  await table.batch(changes);
  await admin.flush("t");
  const sizeOf = (path) => fs.statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  const storedBytes = () => filesIn(server.data, ".rows").reduce((sum, path) => sum + sizeOf(path), 0);
  await expect.poll(storedBytes).toBeLessThan((left.length + 1) * VALUE_BYTES);
  expect(textsOf(await table.scan().toArray())).toEqual(left.toSorted());
});

test("a scan keeps the large values of its moment, though their successors take their keys", async () => {
  const { table } = await flushed();
  await table.batch(puts("unflushed"));
  const rows = [];
  for await (const row of table.scan({ caching: 1 })) if (rows.push(row) === 1) await table.batch(puts("later"));
  expect(textsOf(rows)).toEqual(ROWS.map((row) => `unflushed ${row}`).sort());
});
