import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import { scratchFolder, serve } from "../support/scratch.ts";
import { COMPRESSED, FLUSHED, UNFLUSHED } from "./format-1.ts";
import { CODECS, INDEXED } from "./format-2.ts";

// Every later release must pass this test as it stands. The folder is that of a server that was killed.

const text = (bytes) => bytes.toString("latin1");

async function cellsOf(table, columns?) {
  return (await table.scan({ raw: true, versions: 100, columns }).toArray())
    .flatMap((row) => row.cells)
    .map(({ row, family, qualifier, timestamp, type, value }) => ({
      row: text(row),
      family: text(family),
      qualifier: text(qualifier),
      timestamp,
      type,
      value: text(value),
    }));
}

test("a data folder of format 2 opens whole, and takes writes", async () => {
  const data = scratchFolder();
  cpSync(new URL("../fixtures/format-2", import.meta.url), data, { recursive: true });
  const { client, admin } = await serve({ data });

  expect(await admin.listTables()).toEqual(["compressed", "counters", "indexed", "n:t"]);
  expect((await admin.describeNamespace("n")).configuration).toEqual({ owner: "tests" });
  expect((await admin.regions("n:t")).map((region) => text(region.startKey))).toEqual(["", "m"]);
  expect(await cellsOf(client.table("n:t"))).toEqual([...FLUSHED, ...UNFLUSHED]);

  await admin.cloneSnapshot("before", "clone");
  expect(await cellsOf(client.table("clone"))).toEqual(FLUSHED);

  expect(await admin.tableState("compressed")).toBe("disabled");
  await admin.enableTable("compressed");
  for (const family of CODECS)
    expect(await cellsOf(client.table("compressed"), [family])).toEqual(
      COMPRESSED.map((cell) => ({ ...cell, family })),
    );

  const rows = await client.table("indexed").getMany(INDEXED.map(({ row }) => row));
  expect(rows.map((row) => row?.text("f:"))).toEqual(INDEXED.map(({ value }) => value));

  expect((await client.table("counters").increment("row", { "f:n": 1 })).counter("f:n")).toBe(42n);
  expect((await client.table("counters").get("row")).text("f:ttl")).toBe("long-lived");
});
