import { execFile } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterEach, expect, test, vi } from "vitest";
import { MINKE } from "../../scripts/minke-process.js";
import { backUp } from "../../src/maintenance/backup/backup.ts";
import { checkBackup } from "../../src/maintenance/backup/check-backup.ts";
import { JournalCopy } from "../../src/maintenance/backup/journal-copy.ts";
import { restore } from "../../src/maintenance/backup/restore.ts";
import { checkDataFolder } from "../../src/maintenance/check.ts";
import { flipBit } from "../support/harm.ts";
import { filesIn, scratchFolder, serve } from "../support/scratch.ts";
import { seeded } from "../support/seeded.ts";
import { contentsOf, copyOf, killedAt, numbers, put, rowAt, textsAfterStart, textsOf } from "./rig.ts";

afterEach(() => vi.restoreAllMocks());

const minke = async (...args) => (await promisify(execFile)(process.execPath, [MINKE, ...args])).stdout;

async function filled() {
  const running = await serve({ data: scratchFolder() });
  await running.admin.createTable("t", ["f"]);
  await put(running.client, "t", numbers(0, 200), "flushed");
  await running.admin.flush("t");
  await put(running.client, "t", numbers(0, 10), "journal");
  return { ...running, data: running.server.data, backup: scratchFolder(), wanted: await textsOf(running.client, "t") };
}

async function restored(backup, options?) {
  const data = scratchFolder();
  await restore(backup, data, options);
  expect(await checkDataFolder(data)).toMatchObject({ faults: [], catalogFault: undefined });
  return data;
}

test("under writes, flushes, compactions and splits, each backup is of one moment after its start", async () => {
  const { server, client, admin } = await serve();
  const tables = ["a", "b"];
  for (const table of tables) await admin.createTable(table, ["f"], { splitKeys: [rowAt(50)] });
  const placeOf = (write) => [tables[write % 2], (write * 37) % 101];
  let [acknowledged, isRunning] = [0, true];
  const writing = (async () => {
    for (; isRunning; acknowledged++) {
      const [table, row] = placeOf(acknowledged);
      await put(client, table, [row], String(acknowledged), 4000);
    }
  })();
  const changing = (async () => {
    for (const random = seeded(3); isRunning; ) {
      const [table, seen] = [random.pick(tables), acknowledged];
      await admin.flush(table);
      if (random.chance(0.3)) await admin.compact(table);
      const regions = await admin.regions(table);
      if (random.chance(0.4)) await (regions.length > 1 ? admin.merge(regions) : admin.split(table, rowAt(50)));
      await vi.waitUntil(() => !isRunning || acknowledged > seen + 40, { interval: 5, timeout: 30_000 });
    }
  })();
  const backup = scratchFolder();
  const taken = [];
  try {
    for (let count = 0; count < Number(process.env.BACKUPS ?? 2); count++) {
      const from = acknowledged;
      await minke("backup", backup, "--data", server.data);
      taken.push({ from, data: await restored(backup) });
      expect(await checkDataFolder(server.data)).toMatchObject({ faults: [], catalogFault: undefined });
    }
  } finally {
    isRunning = false;
    await Promise.all([writing, changing]);
  }
  for (const { from, data } of taken) {
    const later = await serve({ data });
    const found = { a: await textsOf(later.client, "a"), b: await textsOf(later.client, "b") };
    await later.close();
    const count = Math.max(-1, ...[found.a, found.b].flatMap(Object.values).map(Number)) + 1;
    const wanted = { a: {}, b: {} };
    for (const write of numbers(0, count)) wanted[placeOf(write)[0]][rowAt(placeOf(write)[1])] = String(write);
    expect(count).toBeGreaterThanOrEqual(from);
    expect(found).toEqual(wanted);
  }
});

test.each([
  { name: "a flush", change: (admin) => admin.flush("t") },
  { name: "a split", change: (admin) => admin.split("t", rowAt(100)) },
])("$name between the manifests and the journal's end loses no write", async ({ change }) => {
  const { data, backup, client, admin } = await filled();
  const real = JournalCopy.prototype.end;
  vi.spyOn(JournalCopy.prototype, "end").mockImplementationOnce(async function () {
    await put(client, "t", numbers(10, 200), "before", 1000);
    const [segment] = filesIn(data, ".journal");
    await change(admin);
    await expect.poll(() => fs.existsSync(segment)).toBe(false);
    await put(client, "t", [199], "after");
    return real.call(this);
  });
  await backUp(data, backup);
  expect(await textsAfterStart(await restored(backup))).toEqual(await textsOf(client, "t"));
});

test("snapshots, namespaces, disabled tables and regions that have never opened come back", async () => {
  const { data, backup, admin, client, close, wanted } = await filled();
  await admin.createNamespace("ns", { owner: "us" });
  await admin.snapshot("s", "t");
  await admin.cloneSnapshot("s", "ns:clone");
  await put(client, "t", [0], "after the snapshot");
  await admin.disableTable("t");
  await admin.restoreSnapshot("s");
  await close();
  const before = contentsOf(data);
  expect(await minke("backup", backup, "--data", data)).toMatch(/^Backed up 2 tables and 1 snapshot as of/);
  expect(contentsOf(data)).toEqual(before);
  expect(await minke("check", backup)).toMatch(/^OK: 3 regions/);
  const target = join(scratchFolder(), "new");
  expect(await minke("restore", backup, "--data", target)).toMatch(/^Restored 2 tables and 1 snapshot as of/);
  expect((await backUp(target, backup)).copiedFiles).toBe(0);

  const later = await serve({ data: target });
  expect(await later.admin.tableState("t")).toBe("disabled");
  expect((await later.admin.describeNamespace("ns")).configuration).toEqual({ owner: "us" });
  await later.admin.enableTable("t");
  await later.admin.cloneSnapshot("s", "late");
  for (const table of ["t", "ns:clone", "late"]) {
    expect(await textsOf(later.client, table)).toEqual(wanted);
    await later.admin.disableTable(table);
    await later.admin.deleteTable(table);
  }
  await later.admin.deleteSnapshot("s");
  await expect.poll(() => filesIn(join(target, "regions"))).toEqual([]);
});

test("the next backup copies only new files, and drops those that the store has", async () => {
  const { data, backup, admin } = await filled();
  const counts = async () => [(await backUp(data, backup)).copiedFiles, filesIn(backup, ".rows").length];
  expect([await counts(), await counts()]).toEqual([
    [1, 2],
    [0, 2],
  ]);
  await admin.flush("t");
  expect(await counts()).toEqual([1, 2]);
  await admin.compact("t", { major: true });
  await expect.poll(() => filesIn(data, ".rows")).toHaveLength(1);
  expect(await counts()).toEqual([1, 1]);
});

test("a backup that is killed at any step, or meets damage, leaves a good one", async () => {
  const { data, backup: base, client, admin, wanted } = await filled();
  await backUp(data, base);
  await put(client, "t", [0], "second");
  await admin.flush("t");
  const states = new Set();
  for (let step = 0; ; step++) {
    const backup = copyOf(base);
    if (!(await killedAt(step, () => backUp(data, backup)))) break;
    expect(await checkBackup(backup)).toMatchObject({ stores: 1, faults: [] });
    states.add(filesIn(backup, ".backup").at(-1).slice(-8));
    await backUp(data, backup);
    expect([(await checkBackup(backup)).faults, filesIn(backup, ".rows").length]).toEqual([[], 2]);
  }
  expect(states.size).toBe(2);

  const path = filesIn(data, ".rows").at(-1);
  flipBit(path, 0.3);
  await expect(backUp(data, base)).rejects.toThrow(`${path} is damaged`);
  expect(await textsAfterStart(await restored(base))).toEqual(wanted);
});

test("a damaged backup fails its check and its restore, which leaves nothing that a server opens", async () => {
  const { data, backup, wanted } = await filled();
  await backUp(data, backup);
  const [path, target] = [filesIn(backup, ".rows").at(-1), scratchFolder()];
  flipBit(path, 0.3);
  expect((await checkBackup(backup)).faults).toEqual([expect.stringContaining(`${path} is damaged`)]);
  await expect(restore(backup, target)).rejects.toThrow(`${path} is damaged`);
  await expect(serve({ data: target })).rejects.toThrow("not a whole Minke data folder");
  fs.rmSync(path);
  await backUp(data, backup);
  await restore(backup, target);
  expect(await textsAfterStart(target)).toEqual(wanted);
});

test("chosen tables go into a stopped store, and replace one only when asked, whole or not at all", async () => {
  const { data, backup, client, admin, close, wanted } = await filled();
  await admin.split("t", rowAt(100));
  await admin.createTable("other", ["f"]);
  await backUp(data, backup, ["t"]);
  await put(client, "t", [0, 500], "later");
  await put(client, "other", [0], "later");
  const later = await textsOf(client, "t");
  await expect(restore(backup, data, { replace: true })).rejects.toThrow("is in use by another Minke server");
  await close();
  await expect(restore(backup, data)).rejects.toThrow("already has the table 't'; use --replace");
  await expect(restore(backup, data, { tables: ["other"] })).rejects.toThrow("has no table 'other'");
  for (const step of [6, 9]) {
    expect(await killedAt(step, () => restore(backup, data, { replace: true }))).toBe(true);
    expect(await textsAfterStart(data)).toEqual(later);
  }
  await restore(backup, data, { as: "ns:copy" });
  await restore(backup, data, { tables: ["t"], replace: true });
  expect(await checkDataFolder(data)).toMatchObject({ stores: 5, faults: [], catalogFault: undefined });
  const again = await serve({ data });
  const found = await Promise.all(["t", "ns:copy", "other"].map((table) => textsOf(again.client, table)));
  expect(found).toEqual([wanted, wanted, { [rowAt(0)]: "later" }]);
});

test("a folder that holds anything else is refused untouched", async () => {
  const { data, backup } = await filled();
  const [other, foreign] = [await filled(), scratchFolder()];
  await backUp(data, backup);
  fs.writeFileSync(join(foreign, "notes.txt"), "mine");
  const before = [backup, foreign].map(contentsOf);
  await expect(backUp(other.data, backup)).rejects.toThrow("is the backup of another store");
  await expect(backUp(data, backup, ["t"])).rejects.toThrow("holds a backup of more than these tables");
  await expect(backUp(data, foreign)).rejects.toThrow("is neither empty nor a Minke backup");
  await expect(backUp(data, join(data, "backup"))).rejects.toThrow("is inside the data folder");
  await expect(backUp(data, other.backup, ["nope"])).rejects.toThrow("has no table 'nope'");
  await expect(restore(backup, foreign)).rejects.toThrow("is neither empty nor a Minke data folder");
  await expect(restore(foreign, scratchFolder())).rejects.toThrow("is not a Minke backup");
  expect([backup, foreign].map(contentsOf)).toEqual(before);
});
