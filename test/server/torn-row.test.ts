import { afterEach, expect, test, vi } from "vitest";
import { ScannerLeases } from "../../src/regionserver/read/scanner-leases.ts";
import { serve } from "../support/scratch.ts";

// A scan in batches loses its scanner within a row. It must give that row as it was, or fail.

afterEach(() => vi.restoreAllMocks());

const cellsOf = (columns, value) =>
  Object.fromEntries(Array.from({ length: columns }, (_, at) => [`f:${1000 + at}`, value]));

const EVENTS = {
  splits: (admin) => admin.split("t", "m"),
  "is reopened": (admin) => admin.disableTable("t").then(() => admin.enableTable("t")),
};

/** Resolves to the values that a scan gives of row `a`, when `meanwhile` runs after its first piece. */
async function scanAround(columns, meanwhile) {
  const { client, admin } = await serve();
  await admin.createTable("t", ["f"]);
  const table = client.table("t");
  for (const row of ["a", "z"]) await table.put(row, cellsOf(columns, "old"));
  const scanner = table.scan({ batch: Math.ceil(columns / 3), caching: 1 });
  const pieces = [(await scanner.next()).value];
  await meanwhile(admin, table);
  pieces.push(...(await scanner.toArray()));
  return pieces.flatMap(({ key, cells }) => (String(key) === "a" ? cells.map(({ value }) => String(value)) : []));
}

test.each(Object.keys(EVENTS))("when its region %s on the same server, the row is given as it was", async (event) => {
  const values = await scanAround(3, async (admin, table) => {
    await EVENTS[event](admin);
    await table.put("a", cellsOf(3, "new"));
    await admin.compact("t", { major: true });
  });
  expect(values).toEqual(["old", "old", "old"]);
});

/** Another server has no snapshot of the lost scanner. */
const moved = (change) => async (admin, table) => {
  vi.spyOn(ScannerLeases.prototype, "unpark").mockReturnValue(undefined);
  await EVENTS["is reopened"](admin);
  await change(table, admin);
};

test.each([
  { name: "a small row is written", columns: 3, change: (table) => table.put("a", cellsOf(3, "new")) },
  { name: "one page of a wide row is written", columns: 3000, change: (table) => table.put("a", { "f:3900": "new" }) },
  {
    name: "the row is deleted and compacted away",
    columns: 3,
    change: (table, admin) => table.delete("a").then(() => admin.compact("t", { major: true })),
  },
])("when its region moves and $name, the scan fails", async ({ columns, change }) => {
  await expect(scanAround(columns, moved(change))).rejects.toThrow(/Row 'a' was being read in pieces/);
});

test("when its region moves and only other rows are written, the scan goes on", async () => {
  const values = await scanAround(
    3000,
    moved((table) => table.put("a\0", cellsOf(3000, "new"))),
  );
  expect(values).toEqual(Array(3000).fill("old"));
});
