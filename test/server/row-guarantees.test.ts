import { join } from "node:path";
import { expect, test } from "vitest";
import { bytesIn, serve } from "../support/scratch.ts";
import { seeded } from "../support/seeded.ts";

const lanes = (count, work) => Promise.all(Array.from({ length: count }, (_, lane) => work(lane)));
const times = async (count, work) => {
  for (let index = 0; index < count; index++) await work(index);
};

test.each(["write", "fsync"])("no increment or check-and-put is lost or doubled (%s)", async (durability) => {
  const { client, admin } = await serve({ durability });
  await admin.createTable("t", ["f"]);
  const table = client.table("t");
  await table.put("cas", { "f:n": "0" });
  const seen = [];
  let swaps = 0;
  await Promise.all([
    lanes(8, () =>
      times(50, async () => seen.push(Number((await table.increment("counter", { "f:n": 1 })).counter("f:n")))),
    ),
    lanes(8, () =>
      times(25, async () => {
        const value = (await table.get("cas")).text("f:n");
        const change = { type: "put", cells: { "f:n": String(Number(value) + 1) } };
        if ((await table.checkAndMutate("cas", { column: "f:n", value }, change)).success) swaps++;
      }),
    ),
    times(3, () => admin.flush("t")).then(() => admin.split("t", "co")),
  ]);
  expect(seen.sort((a, b) => a - b)).toEqual(Array.from({ length: 400 }, (_, index) => index + 1));
  expect((await table.get("cas")).text("f:n")).toBe(String(swaps));
});

test("no read sees half of a change that spans families and pages", async () => {
  const { client, admin } = await serve();
  await admin.createTable("t", ["a", "b"]);
  const table = client.table("t");
  const columns = ["a", "b"].flatMap((family) => Array.from({ length: 300 }, (_, index) => `${family}:${index}`));
  const write = (version) =>
    table.put("row", Object.fromEntries(columns.map((column) => [column, String(version).padEnd(100)])));
  const expectWhole = (cells) =>
    expect([cells.length, new Set(cells.map((cell) => `${cell.value}`)).size]).toEqual([600, 1]);
  await write(0);
  await Promise.all([
    lanes(2, (lane) => times(40, (index) => write(2 * index + lane))),
    times(30, async () => expectWhole((await table.get("row")).cells)),
    times(10, async () =>
      expectWhole((await table.scan({ batch: 50, caching: 1 }).toArray()).flatMap((row) => row.cells)),
    ),
    times(4, () => admin.flush("t")),
  ]);
});

test("server-timed puts and deletes take effect in the order sent", async () => {
  const { client, admin } = await serve();
  await admin.createTable("t", ["f", { name: "kept", attributes: { KEEP_DELETED_CELLS: "TRUE", VERSIONS: 2 } }]);
  const table = client.table("t");
  const random = seeded(5);
  for (const family of ["f", "kept"]) {
    const expected = {};
    await times(60, async () => {
      const operations = Array.from({ length: 1 + random.below(5) }, (_, index) => {
        const column = `${family}:${random.pick(["", "x", "y"])}`;
        if (random.chance(0.55)) {
          expected[column] = String(index);
          return { type: "put", row: family, cells: { [column]: String(index) } };
        }
        const takesFamily = random.chance(0.3);
        for (const each of takesFamily ? Object.keys(expected) : [column]) delete expected[each];
        return {
          type: "delete",
          row: family,
          columns: [takesFamily ? { family } : { family, qualifier: column.split(":")[1] }],
        };
      });
      await table.batch(operations);
      expect((await table.get(family))?.toObject() ?? {}).toEqual(expected);
    });
  }
  const { cells } = (await table.scan({ raw: true, versions: 1000 }).toArray())[0];
  for (const { timestamp } of cells) expect(Number(timestamp)).toBeLessThanOrEqual(Date.now());
});

test("puts sent one after the other each make a version", async () => {
  const { client, admin } = await serve();
  await admin.createTable("t", [{ name: "f", attributes: { VERSIONS: 1000 } }]);
  await times(300, (index) => client.table("t").put("row", { "f:q": String(index) }));
  expect((await client.table("t").get("row", { versions: 1000 })).cells).toHaveLength(300);
});

test("a delete reaches a busy counter", async () => {
  const { client, admin } = await serve();
  await admin.createTable("t", ["f"]);
  const table = client.table("t");
  await table.batch(Array(2000).fill({ type: "increment", row: "row", cells: { "f:n": 1 } }));
  await table.delete("row");
  expect(await table.get("row")).toBeUndefined();
});

test("a major compaction frees the space of deleted, expired and dropped data", async () => {
  const { server, client, admin } = await serve();
  await admin.createTable("t", ["deleted", "dropped", "expired", "kept"]);
  const table = client.table("t");
  const value = seeded(1).bytes(20_000);
  const cells = { "deleted:q": value, "dropped:q": value, "expired:q": value, "kept:q": "x" };
  await table.batch(Array.from({ length: 100 }, (_, row) => ({ type: "put", row: `r${row}`, cells, timestamp: 1000 })));
  await admin.flush("t");
  expect(bytesIn(server.data, ".rows")).toBeGreaterThan(5_000_000);

  await table.batch(
    Array.from({ length: 100 }, (_, row) => ({ type: "delete", row: `r${row}`, columns: ["deleted"] })),
  );
  await admin.deleteFamily("t", "dropped");
  await admin.modifyFamily("t", { name: "expired", attributes: { TTL: 60 } });
  await admin.compact("t", { major: true });
  await expect.poll(() => admin.compactionState("t"), { timeout: 30_000 }).toBe("NONE");
  await expect.poll(() => bytesIn(server.data) - bytesIn(join(server.data, "reserve"))).toBeLessThan(100_000);

  await admin.addFamily("t", "dropped");
  const rows = await table.scan({ raw: true }).toArray();
  expect(rows.map((row) => row.toObject())).toEqual(Array(100).fill({ "kept:q": "x" }));
});
