import fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { EMPTY_CATALOG } from "../../src/master/catalog.ts";
import { adopt } from "../../src/master/catalog-recovery.ts";
import { layoutOf } from "../storage/rig.ts";
import { flipBit } from "../support/harm.ts";
import { filesIn, scratchFolder, serve } from "../support/scratch.ts";

const keysOf = async (client, table) => (await client.table(table).scan().toArray()).map((row) => String(row.key));
const put = (client, table, ...rows) => Promise.all(rows.map((row) => client.table(table).put(row, { "f:q": row })));

/** Returns a copy of the catalog's folder from before most of what happened. */
async function history(data) {
  const { client, admin, close } = await serve({ data });
  await admin.createTable("t", ["f"]);
  await put(client, "t", "a", "m");
  const backup = scratchFolder();
  fs.cpSync(join(data, "catalog"), backup, { recursive: true });
  await admin.split("t", "k");
  await admin.snapshot("s", "t");
  await admin.addFamily("t", { name: "g", attributes: { VERSIONS: 3 } });
  await put(client, "t", "b", "z");
  await admin.createNamespace("n");
  await admin.createTable("n:u", ["f"], { splitKeys: ["g", "p"] });
  await put(client, "n:u", "a", "h", "q");
  await close();
  return backup;
}

test.each([
  { name: "lost", harm: (folder) => fs.rmSync(folder, { recursive: true }) },
  { name: "emptied", harm: (folder) => fs.truncateSync(filesIn(folder)[0]) },
  { name: "damaged in one bit", harm: (folder) => flipBit(filesIn(folder)[0], 0.1) },
  {
    name: "put back from a backup",
    harm(folder, backup) {
      fs.rmSync(folder, { recursive: true });
      fs.cpSync(backup, folder, { recursive: true });
    },
  },
])("after the catalog is $name, every table and snapshot is there", async ({ harm }) => {
  const data = scratchFolder();
  harm(join(data, "catalog"), await history(data));
  const { client, admin } = await serve({ data });
  expect(await admin.listTables()).toEqual(["n:u", "t"]);
  expect([await keysOf(client, "t"), await keysOf(client, "n:u")]).toEqual([
    ["a", "b", "m", "z"],
    ["a", "h", "q"],
  ]);
  expect(
    (await admin.describeTable("t")).families.map(({ name, attributes }) => name + (attributes.VERSIONS ?? 1)),
  ).toEqual(["f1", "g3"]);
  await admin.cloneSnapshot("s", "n:clone");
  expect(await keysOf(client, "n:clone")).toEqual(["a", "m"]);
});

test("an older catalog does not take a change of schema back", async () => {
  const [data, backup] = [scratchFolder(), scratchFolder()];
  const first = await serve({ data });
  await first.admin.createTable("t", [{ name: "f", attributes: { TTL: 1 } }]);
  fs.cpSync(join(data, "catalog"), backup, { recursive: true });
  await first.admin.modifyFamily("t", { name: "f", attributes: { TTL: -1 } });
  await first.client.table("t").put("old", { "f:q": "x" }, { timestamp: 1 });
  await first.close();
  fs.rmSync(join(data, "catalog"), { recursive: true });
  fs.cpSync(backup, join(data, "catalog"), { recursive: true });

  const { client, admin } = await serve({ data });
  await admin.compact("t", { major: true });
  expect(await keysOf(client, "t")).toEqual(["old"]);
  await expect.poll(async () => (await admin.describeTable("t")).families[0].attributes.TTL).not.toBe("1");
});

const found = (name, id, start, end, more = {}) => [
  name,
  {
    region: { table: "t", id, startKey: Buffer.from(start), endKey: Buffer.from(end) },
    layout: layoutOf(),
    files: [],
    ...more,
  },
];
const part = { snapshot: { name: "s", createdAtMs: 1, partCount: 2 } };

test.each([
  {
    name: "a parent gives way to its daughters",
    manifests: [found("parent", 1, "", ""), found("low", 2, "", "m"), found("high", 2, "m", "")],
    regions: ["-m low", "m- high"],
    retired: ["parent"],
  },
  {
    name: "a daughter that was not opened starts from its parent",
    manifests: [found("parent", 1, "", ""), found("low", 2, "", "m")],
    regions: ["-m low", "m- from parent"],
    retired: [],
  },
  {
    name: "a range without a manifest is an error, and not empty",
    manifests: [found("high", 2, "m", "")],
    regions: ["-m missing", "m- high"],
    retired: [],
  },
  {
    name: "half of a snapshot is given up",
    manifests: [found("part", 1, "", "m", part)],
    regions: [],
    retired: ["part"],
  },
])("$name", ({ manifests, regions, retired }) => {
  const names = new Map(manifests);
  const catalog = adopt(EMPTY_CATALOG, names, 10);
  const source = ({ name, origins }) => (origins && `from ${origins[0].name}`) ?? (names.has(name) ? name : "missing");
  const described = catalog.tables.flatMap((table) =>
    table.regions.map((each) => `${each.startKey}-${each.endKey} ${source(each)}`),
  );
  expect([described, catalog.retired]).toEqual([regions, retired]);
});
