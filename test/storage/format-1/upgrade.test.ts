import { spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import fs from "node:fs";
import { join } from "node:path";
import { Level } from "level";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { MINKE } from "../../../scripts/minke-process.js";
import { originOf } from "../../../src/master/catalog.ts";
import { TRASH_MS } from "../../../src/master/sweep.ts";
import { DataFolder } from "../../../src/storage/data-folder.ts";
import { flipBit } from "../../support/harm.ts";
import { filesIn, serve } from "../../support/scratch.ts";
import { nameOf, rowAt } from "../rig.ts";
import { cells, linkStore, oldFolder, oldStore, regionOf, tableOf, tightDisk } from "./old-folder.ts";

afterEach(() => vi.restoreAllMocks());

const formatOf = (data) => JSON.parse(fs.readFileSync(join(data, "minke.json"), "utf8")).format;
const stateOf = (data) => filesIn(data).map((path) => [path, fs.statSync(path).mtimeMs]);
const minke = (...args) => spawnSync(process.execPath, [MINKE, ...args], { encoding: "utf8" });
const valuesOf = async (client, table) => (await client.table(table).scan().toArray()).map((row) => row.text("f:q"));
/** A region that hangs on its origins cannot be replaced until the master has heard of its manifest. */
const whenOpen = (change) => vi.waitFor(change, { timeout: 20_000 });
const times = (count, value) => Array(count).fill(value);

const WANTED = {
  clone: times(20, "snapped"),
  disabled: times(20, "snapped"),
  empty: [],
  merged: [...times(10, "left"), ...times(10, "right")],
  split: [...times(5, "snapped"), ...times(5, "born"), ...times(10, "journal")],
};

/** Release 1 was killed in the middle of a clone, a merge and a split, of which one daughter has a store already. */
async function interrupted() {
  const [parent, left, right] = [regionOf(1), regionOf(2, undefined, 10), regionOf(3, 10)].map(originOf);
  const [part, born] = [{ ...parent, name: nameOf(1) }, regionOf(4, undefined, 10, "split")];
  const [disabled, empty] = ["disabled", "empty"].map((table) => regionOf(5, undefined, undefined, table));
  const tables = [
    tableOf([{ ...regionOf(6, undefined, undefined, "clone"), origins: [part] }]),
    tableOf([disabled], false),
    tableOf([empty]),
    tableOf([{ ...regionOf(7, undefined, undefined, "merged"), origins: [left, right] }]),
    tableOf([born, regionOf(4, 10, undefined, "split")].map((region) => ({ ...region, origins: [parent] }))),
  ];
  const data = oldFolder(tables, [{ name: "s", createdAtMs: 1, layout: tables[4].layout, parts: [part] }]);
  const flushes = [cells(0, 20, "snapped")];
  const source = await oldStore(data, parent.name, { flushes, journals: [cells(10, 20, "journal")] });
  for (const { name } of [part, disabled, born]) linkStore(data, source, name);
  await oldStore(data, born.name, { journals: [cells(5, 10, "born")] });
  await oldStore(data, empty.name, {});
  // Each still holds the other's rows, as they were before an earlier split.
  await oldStore(data, left.name, { flushes: [cells(0, 20, "left")] });
  await oldStore(data, right.name, { flushes: [cells(0, 20, "right")], epoch: "00000002-000000000001" });
  await oldStore(data, right.name, { flushes: [cells(0, 20, "an earlier owner's")] });
  return data;
}

/** Hurries the monotonic clock until `list` finds nothing, since files that no manifest names wait in the trash. */
async function sweptAway(list) {
  const now = performance.now.bind(performance);
  let addedMs = 0;
  vi.spyOn(performance, "now").mockImplementation(() => now() + addedMs);
  const later = () => {
    addedMs += TRASH_MS / 2;
    return list();
  };
  await expect.poll(later, { timeout: 20_000, interval: 100 }).toEqual([]);
}

async function expectWhole({ client, admin }) {
  if ((await admin.tableState("disabled")) === "disabled") await admin.enableTable("disabled");
  for (const [table, values] of Object.entries(WANTED)) expect(await valuesOf(client, table), table).toEqual(values);
}

test("what a kill has left half done opens, splits, merges and clones without room to convert, and can be dropped", async () => {
  const data = await interrupted();
  tightDisk(data, -(2 ** 20));
  const server = await serve({ data });
  const { admin } = server;
  expect(formatOf(data)).toBe(2);
  await admin.snapshot("of-disabled", "disabled");
  await expectWhole(server);
  await whenOpen(() => admin.split("merged", rowAt(15)));
  await whenOpen(() => admin.split("clone"));
  await whenOpen(async () => admin.merge(await admin.regions("split")));
  await admin.compact("disabled", { major: true });
  await expectWhole(server);
  await server.close();

  const next = await serve({ data });
  await expectWhole(next);
  for (const name of ["s", "of-disabled"]) {
    await next.admin.cloneSnapshot(name, name);
    await next.admin.deleteSnapshot(name);
    expect(await valuesOf(next.client, name)).toEqual(WANTED.clone);
  }
  for (const table of await next.admin.listTables())
    await next.admin.disableTable(table).then(() => next.admin.deleteTable(table));
  await sweptAway(() => fs.readdirSync(join(data, "regions")));
});

test("in the end nothing of format 1 is left", async () => {
  const data = await interrupted();
  const server = await serve({ data });
  await expectWhole(server);
  await server.admin.deleteSnapshot("s");
  await sweptAway(() => fs.readdirSync(data, { recursive: true }).filter((name) => /format-1|\d{8}-\d{12}/.test(name)));
  await server.close();
  await expectWhole(await serve({ data }));
});

test("a catalog that is lost after the upgrade is rebuilt, also from folders that have no manifest yet", async () => {
  const [parent, whole] = [regionOf(1), regionOf(2, undefined, undefined, "whole")];
  const daughters = [regionOf(3, undefined, 10), regionOf(3, 10)].map((each) => ({
    ...each,
    origins: [originOf(parent)],
  }));
  const tables = [tableOf(daughters, false), tableOf([whole], false)];
  const part = { ...originOf(whole), name: nameOf(1) };
  const data = oldFolder(tables, [{ name: "s", createdAtMs: 1, layout: tables[1].layout, parts: [part] }]);
  for (const { name } of [parent, whole, part]) await oldStore(data, name, { flushes: [cells(0, 20, name)] });
  await (await serve({ data })).close();
  fs.rmSync(join(data, "catalog"), { recursive: true });

  const { client, admin } = await serve({ data });
  await admin.cloneSnapshot("s", "clone");
  for (const [table, { name }] of Object.entries({ t: parent, whole, clone: part }))
    expect(await valuesOf(client, table)).toEqual(times(20, name));
});

test.each([
  { name: "damaged", harm: (path) => flipBit(path, 0.5), error: /0000000001\.catalog is damaged/ },
  { name: "missing", harm: fs.rmSync, error: /holds no catalog, although the data folder has regions/ },
])("a folder whose old catalog is $name is refused, and stays in format 1", async ({ harm, error }) => {
  const data = await interrupted();
  harm(filesIn(data, ".catalog")[0]);
  await expect(DataFolder.open(data, "alone")).rejects.toThrow(error);
  expect(formatOf(data)).toBe(1);
});

test.each([
  { holder: "standalone", sharing: "alone", error: /in use by another Minke server/ },
  { holder: "standalone", sharing: "cluster", error: /in use by another Minke server/ },
  { holder: randomUUID(), sharing: "alone", error: /in use by a cluster of release 1/ },
  { holder: randomUUID(), sharing: "cluster", error: /in use by a cluster of release 1/ },
])("the format is not raised while release 1 holds the folder (%#)", async ({ holder, sharing, error }) => {
  const data = fs.realpathSync(oldFolder([]));
  const lock = new Level(join(data, "locks", holder));
  onTestFinished(() => lock.close());
  await lock.open();
  await expect(DataFolder.open(data, sharing)).rejects.toThrow(error);
  expect(formatOf(data)).toBe(1);

  await lock.close();
  const servers = await Promise.all(
    times(sharing === "alone" ? 1 : 3, data).map((path) => DataFolder.open(path, sharing)),
  );
  await Promise.all(servers.map((server) => server.close()));
  expect([formatOf(data), servers[0].clusterId]).toEqual([2, "old"]);
});

test("check reads a folder of format 1 without changing it, and names a damaged table", async () => {
  const data = await interrupted();
  const before = stateOf(data);
  expect(minke("check", "--data", data)).toMatchObject({ status: 0, stdout: expect.stringMatching(/^OK/) });
  expect(stateOf(data)).toEqual(before);

  const [table] = filesIn(join(data, "regions", nameOf(1)), ".ldb");
  flipBit(table, 0.1);
  const { status, stdout, stderr } = minke("check", "--data", data);
  expect([status, stdout + stderr]).toEqual([1, expect.stringContaining(`${table} is damaged`)]);
});
