import fs from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { backUp } from "../../../src/maintenance/backup/backup.ts";
import { restore } from "../../../src/maintenance/backup/restore.ts";
import { checkDataFolder } from "../../../src/maintenance/check.ts";
import { repairDataFolder } from "../../../src/maintenance/repair/repair.ts";
import { originOf } from "../../../src/master/catalog.ts";
import { DataFolder } from "../../../src/storage/data-folder.ts";
import { flipBit } from "../../support/harm.ts";
import { filesIn, scratchFolder, serve } from "../../support/scratch.ts";
import { nameOf, rowAt } from "../rig.ts";
import { cells, oldFolder, oldStore, regionOf, tableOf } from "./old-folder.ts";

const REGION = regionOf(1);
const WANTED = Array.from({ length: 300 }, (_, row) => [rowAt(row), row < 10 ? "journal" : "old"]).toSpliced(100, 10);
const raise = async (data) => (await DataFolder.open(data, "alone")).close();
const repair = (data) => repairDataFolder(data, () => {});

/** A disabled table and a snapshot, neither of which a server converts. */
async function folder() {
  const [table, part] = [tableOf([REGION], false), { ...originOf(REGION), name: nameOf(1) }];
  const data = oldFolder([table], [{ name: "s", createdAtMs: 1, layout: table.layout, parts: [part] }]);
  const flushes = [cells(0, 300, "old", { bytes: 200 }), cells(100, 110, undefined)];
  for (const { name } of [REGION, part]) await oldStore(data, name, { flushes, journals: [cells(0, 10, "journal")] });
  return data;
}

const largestIn = (data, suffix) =>
  filesIn(join(data, "regions", REGION.name), suffix).sort((a, b) => fs.statSync(b).size - fs.statSync(a).size)[0];

async function contentsOf(data) {
  expect((await checkDataFolder(data)).faults).toEqual([]);
  const { client, admin } = await serve({ data });
  await admin.enableTable("t");
  await admin.cloneSnapshot("s", "clone");
  const read = async (name) =>
    (await client.table(name).scan().toArray()).map((row) => [String(row.key), row.text("f:q").trim()]);
  return { table: await read("t"), snapshot: await read("clone") };
}

test("a backup converts what it copies, once, and restores whole", async () => {
  const [data, backup, restored] = [await folder(), scratchFolder(), scratchFolder()];
  await expect(backUp(data, backup)).rejects.toThrow(/has format 1.*start a server on it first/);
  await raise(data);
  expect((await backUp(data, backup)).copiedFiles).toBe(6);
  expect((await backUp(data, backup)).copiedFiles).toBe(0);
  await restore(backup, restored);
  expect(await contentsOf(restored)).toEqual({ table: WANTED, snapshot: WANTED });

  await restore(backup, data, { tables: ["t"], replace: true });
  expect(await contentsOf(data)).toEqual({ table: WANTED, snapshot: WANTED });
});

test.each([
  { suffix: ".ldb", leastSaved: 260 },
  { suffix: ".journal", leastSaved: 289 },
])("a bad $suffix file fails a backup, and repair lists what it cannot save of it", async ({ suffix, leastSaved }) => {
  const data = await folder();
  const path = largestIn(data, suffix);
  flipBit(path, 0.55);
  await expect(repair(data)).rejects.toThrow(/has format 1.*start a server on it first/);
  await raise(data);
  await expect(backUp(data, scratchFolder())).rejects.toThrow(`${path} is damaged`);

  const { listPath } = await repair(data);
  expect(filesIn(join(data, "damaged"), suffix).map((each) => basename(each))).toEqual([basename(path)]);
  const { startRow, stopRow } = JSON.parse(fs.readFileSync(listPath, "utf8").split("\n")[0]);
  const { table, snapshot } = await contentsOf(data);
  const lost = WANTED.filter(([row, value]) => !table.some((each) => each[0] === row && each[1] === value));
  expect(lost.length).toBeGreaterThan(0);
  expect(WANTED.length - lost.length).toBeGreaterThanOrEqual(leastSaved);
  expect(lost.filter(([row]) => row < startRow || (stopRow && row >= stopRow))).toEqual([]);
  expect(snapshot).toEqual(WANTED);
});

test("repair gives up no store for a damaged list of tables", async () => {
  const data = await folder();
  await raise(data);
  fs.rmSync(largestIn(data, "CURRENT"));
  const before = filesIn(join(data, "regions"));
  await expect(repair(data)).rejects.toThrow(/is still in format 1.*first put the damaged file back/);
  expect(filesIn(join(data, "regions"))).toEqual(before);
});

test("repair keeps aside the old files that a lost manifest may have named", async () => {
  const data = await folder();
  const { admin, close } = await serve({ data });
  await admin.snapshot("later", "t");
  await close();
  const own = join(data, "regions", REGION.name);
  for (const path of filesIn(join(data, "regions"), ".manifest")) fs.rmSync(path);
  await repair(data);
  const names = (parent) => filesIn(parent, ".ldb").map((path) => basename(path));
  expect(names(join(data, "damaged"))).toEqual(names(own));
  expect(names(own)).toHaveLength(2);
});
