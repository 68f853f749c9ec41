import fs from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { Folder } from "../../src/files/folder.ts";
import { makeFolder } from "../../src/files/local.ts";
import { Checker } from "../../src/maintenance/check.ts";
import { readCatalog } from "../../src/master/catalog-store.ts";
import { versionOfRowFile } from "../../src/storage/manifests/region-folders.ts";
import { MemoryBudget } from "../../src/storage/memstore/memory-budget.ts";
import { keyAt, layoutOf, nameOf, rangeOf, rows, startStorage, textsIn, write } from "../storage/rig.ts";
import { filesIn, scratchFolder, serve } from "../support/scratch.ts";
import { seeded } from "../support/seeded.ts";
import { KILL, randomCut } from "./model-disk.ts";
import { Recording } from "./recording.ts";
import { systemError, tapFolder } from "./tap.ts";

// Moments that random cuts of a whole server seldom meet.

afterEach(() => vi.restoreAllMocks());

const ONLY_SYNCED = { seed: 1, names: 0, sectors: 0, lengths: 0 };
const JOURNAL_CUTS = 10 * Number(process.env.CUTS ?? 10);

/** A recorded data folder. Calls fail while their kind and path, with a space between, match `disk.fails`. */
async function startDisk() {
  const recording = new Recording();
  const disk = { recording, data: recording.data, fails: undefined };
  recording.start({
    before({ kind, path }) {
      if (disk.fails?.test(`${kind} ${path}`)) throw systemError("EIO", path);
    },
  });
  await makeFolder(disk.data);
  return disk;
}

async function textsLeft({ data }, count, number = 1, options = {}) {
  const server = startStorage({ data });
  try {
    if (!options.origins) expect(await new Checker(server.storage.folders).faultsOf(nameOf(number))).toEqual([]);
    return textsIn(await server.open(number, options), 0, count);
  } finally {
    await server.crash();
  }
}

const cutNow = ({ recording }, cut = ONLY_SYNCED) => recording.cutAt(recording.now, cut);

test("a journal that rolls and is released gives each region its writes up to some point, wherever it is cut", async () => {
  const random = seeded(1);
  const disk = await startDisk();
  const { recording } = disk;
  const server = startStorage({ data: disk.data, budget: new MemoryBudget(40_000) });
  const stores = [await server.open(1), await server.open(2), await server.open(3)];
  for (const store of stores) await write(store, rows(0, 2, "0"));
  await server.storage.journal.sync();
  const safe = [{ time: recording.now, count: 0 }];
  for (let count = 1; count <= 120; count++) {
    const writing = stores.slice(0, count > 70 ? 2 : 3);
    await Promise.all(writing.map((store) => write(store, rows(0, 2, String(count), 10 + random.below(1500)))));
    if (count === 70) await stores[2].close(false);
    if (random.chance(0.1)) await random.pick(stores.slice(0, 2)).flush();
    if (random.chance(0.05)) await server.storage.journal.sync().then(() => safe.push({ time: recording.now, count }));
  }
  await server.crash();
  expect(recording.events.some(({ kind, path }) => kind === "remove" && path.endsWith(".journal"))).toBe(true);
  for (let trial = 0; trial < JOURNAL_CUTS; trial++) {
    const time = safe[0].time + random.below(recording.now - safe[0].time);
    const number = 1 + random.below(3);
    const [first, second] = await textsLeft(recording.cutAt(time, randomCut(random)), 2, number);
    const { count } = safe.findLast((each) => each.time <= time);
    expect(first).toBe(second);
    expect(Number(first)).toBeGreaterThanOrEqual(number === 3 ? Math.min(70, count) : count);
  }
}, 600_000);

test("after a failed sync of the journal, no later one vouches for what was lost", async () => {
  const disk = await startDisk();
  const store = await startStorage({ data: disk.data, durability: "fsync" }).open();
  await write(store, rows(0, 1, "first"));
  disk.fails = /^synced .*journal$|^open .*rows$/;
  await expect(write(store, rows(1, 2, "failed", 5000))).rejects.toThrow("EIO");
  disk.fails = /^open .*rows$/;
  await expect(write(store, rows(2, 3, "refused"))).rejects.toThrow("EIO");
  expect(await textsLeft(cutNow(disk), 1)).toEqual(["first"]);

  disk.fails = undefined;
  await vi.waitFor(() => write(store, rows(3, 4, "later")), { timeout: 30_000 });
  expect(await textsLeft(cutNow(disk), 4)).toEqual(["first", "failed", "refused", "later"]);
});

/** Cuts a folder with all its bytes written, but for some in the journal. */
function withZeros(disk, from, to) {
  const left = cutNow(disk, { seed: 1, names: 1, sectors: 1, lengths: 1 });
  const [path] = filesIn(left.data, ".journal");
  fs.writeFileSync(path, fs.readFileSync(path).fill(0, from, to));
  return left;
}

test("a frame whose first bytes lie in a sector that was not written again is a torn tail", async () => {
  const disk = await startDisk();
  const { storage, open } = startStorage({ data: disk.data });
  const store = await open();
  await store.claim();
  const start = storage.journal.end;
  await write(store, rows(0, 1, "synced", 100));
  const overhead = storage.journal.end - start - 100;
  await write(store, rows(0, 1, "synced", 510 - storage.journal.end - overhead));
  await storage.journal.sync();
  disk.fails = /^synced/;
  await write(store, rows(0, 1, "torn"));
  expect(await textsLeft(withZeros(disk, 510, 512), 1)).toEqual(["synced"]);
});

test("a tear in the writes of a region that closed without a flush is no damage, also before a checkpoint", async () => {
  const disk = await startDisk();
  const server = startStorage({ data: disk.data, budget: new MemoryBudget(40_000) });
  const [closed, other] = [await server.open(1), await server.open(2)];
  await other.claim();
  await write(closed, rows(0, 1, "synced"));
  await server.storage.journal.sync();
  disk.fails = /^synced .*journal$|^open .*rows$/;
  await write(closed, rows(0, 1, "torn", 20_000));
  await closed.close(false);
  await write(other, rows(0, 1, "rolls"));
  expect(filesIn(disk.data, ".journal")).toHaveLength(2);
  expect(await textsLeft(withZeros(disk, 1024, 1536), 1)).toEqual(["synced"]);
});

test("half of a failed append that could not be cut off at once does not stay in a finished segment", async () => {
  const disk = await startDisk();
  const folder = new Folder(disk.data);
  const appender = folder.append("segment");
  appender.append(Buffer.from("whole"));
  disk.fails = /^(write|truncate)/;
  expect(() => appender.append(Buffer.from("failed"))).toThrow("EIO");
  disk.fails = undefined;
  await appender.sync().finally(() => appender.close());
  expect(fs.readFileSync(join(cutNow(disk).data, "segment"), "latin1")).toBe("whole");
});

test.each([
  { name: "an append", bytes: 10 },
  { name: "the start of a segment", bytes: 20_000 },
])("what is left of $name that failed is never taken for damage", async ({ bytes }) => {
  const random = seeded(2);
  const disk = await startDisk();
  const { storage, open } = startStorage({ data: disk.data, budget: new MemoryBudget(40_000) });
  const store = await open();
  disk.fails = /^open .*rows$/;
  await write(store, rows(0, 1, "synced", bytes));
  await storage.journal.sync();
  disk.fails = /^(write|open .*rows$)/;
  await expect(write(store, [[keyAt(1), "failed".padEnd(5000, "x")]])).rejects.toThrow("EIO");
  disk.fails = /^(synced|open .*rows$)/;
  await write(store, [[keyAt(2), "unsynced".padEnd(5000, "y")]]);
  const time = disk.recording.now;
  for (let trial = 0; trial < 30; trial++) {
    const cut = { seed: random.below(1000), names: 1, sectors: 0.7, lengths: 0.5 };
    expect(await textsLeft(disk.recording.cutAt(time, cut), 2)).toEqual(["synced", undefined]);
  }
});

test("a segment that could be neither started nor emptied is passed over", async () => {
  const disk = await startDisk();
  const server = startStorage({ data: disk.data });
  const store = await server.open();
  await write(store, rows(0, 1, "flushed", 100_000));
  disk.fails = /^(write|truncate) .*journal$/;
  await store.flush();
  await server.storage.journal.shorten();
  disk.fails = undefined;
  await write(store, rows(1, 2, "synced"));
  await server.storage.journal.sync();
  expect(await textsLeft(cutNow(disk, KILL), 2)).toEqual(["flushed", "synced"]);
});

test("a file outlives a cut in a folder whose maker could not sync it", async () => {
  const disk = await startDisk();
  disk.fails = /^synced data$/;
  await expect(new Folder(disk.data).create("a/b/first", Buffer.of(1))).rejects.toThrow("EIO");
  disk.fails = undefined;
  await new Folder(disk.data).create("a/b/second", Buffer.of(1));
  expect(fs.existsSync(join(cutNow(disk).data, "a/b/second"))).toBe(true);
});

test("the data folder may lie in one that cannot be listed", async () => {
  const root = fs.realpathSync(scratchFolder());
  tapFolder(root, {
    before({ kind, path }) {
      if (kind === "open" && path === "") throw systemError("EACCES", root);
    },
  });
  const { admin, close } = await serve({ data: join(root, "data") });
  expect(await admin.listTables().finally(close)).toEqual([]);
});

test("a daughter that cannot flush its parent's writes stores no manifest without them", async () => {
  const disk = await startDisk();
  const first = startStorage({ data: disk.data });
  await write(await first.open(1), rows(0, 1, "acked"));
  await first.crash();

  const origins = [{ name: nameOf(1), ...rangeOf() }];
  const second = startStorage({ data: disk.data });
  const daughter = await second.open(2, { origins });
  disk.fails = /^open .*rows$/;
  await expect(daughter.claim()).rejects.toThrow("EIO");
  daughter.files.layout = { ...layoutOf(), version: 2 };
  await Promise.allSettled([daughter.storeLayout()]);
  await second.crash();
  expect(await textsLeft(disk, 1, 2, { origins })).toEqual(["acked"]);
});

test("a journal is kept for a region whose last manifest could not be synced", async () => {
  const disk = await startDisk();
  const server = startStorage({ data: disk.data, durability: "fsync" });
  const store = await server.open();
  await write(store, rows(0, 1, "acked"));
  const leave = vi.spyOn(server.storage.journal, "leave");
  const { folders } = server.storage;
  const { write: writeManifest } = folders;
  vi.spyOn(folders, "write").mockImplementation((...args) => {
    disk.fails = /^synced data\/regions\/\w+$/;
    return writeManifest.apply(folders, args);
  });
  await store.close(true);
  const [[, isStillNamed]] = leave.mock.calls;
  expect(await isStillNamed()).toBe(true);
});

test("a compaction writes under a generation that is its owner's, and a closed store writes nothing", async () => {
  const first = startStorage();
  const written = await first.open();
  for (const text of ["old", "new"]) await write(written, rows(0, 1, text)).then(() => written.flush());
  await first.stop();

  const { open, storage } = startStorage({ data: first.data });
  const store = await open();
  // As an owner does that was frozen while it opened the region.
  await storage.folders.write(nameOf(1), { generation: 2, number: 0 }, store.files.manifest);
  await store.compactor.compactAll();
  const { generation, manifest } = await storage.folders.latest(nameOf(1));
  expect(versionOfRowFile(manifest.files[0].path.split("/").at(-1)).generation).toBe(generation);

  await store.close(true);
  await expect(store.files.update(() => ({ checkedAtMs: 1 }))).rejects.toThrow("is closed");
});

test("a table that was dropped and swept does not come back", async () => {
  const disk = await startDisk();
  const { admin, close } = await serve({ data: disk.data });
  await admin.createTable("t", ["f"]);
  await admin.disableTable("t");
  await admin.deleteTable("t");
  // The catalog forgets the folder with its first change after the sweep.
  await vi.waitFor(async () => {
    await admin.setSwitch("balancer", !(await admin.isSwitchOn("balancer")));
    expect((await readCatalog(new Folder(disk.data))).catalog.retired).toEqual([]);
  }, 30_000);
  await close();
  expect(await (await serve({ data: cutNow(disk).data })).admin.listTables()).toEqual([]);
});

test("a daughter's manifest that a killed server had not synced is synced before its parent goes", async () => {
  const disk = await startDisk();
  const { client, admin, close } = await serve({ data: disk.data });
  await admin.createTable("t", ["f"]);
  await client.table("t").put("a", { "f:q": "acked" });
  await admin.flush("t");
  const [parent] = await admin.regions("t");
  await admin.split("t", "m");
  await close();
  const isDaughters = ({ kind, path }) =>
    kind === "link" && path.endsWith(".manifest") && !path.includes(parent.encodedName);
  const killed = disk.recording.cutAt(disk.recording.events.findIndex(isDaughters) + 1, KILL);
  killed.start({
    before({ kind, path }) {
      if (kind === "link" && path.endsWith(".manifest")) throw systemError("EIO", path);
    },
  });
  const next = await serve({ data: killed.data });
  const regions = await next.admin.regions("t");
  await next.client.table("t").scan().toArray();
  await next.admin.clusterStatus();
  await next.close();
  const { catalog } = await readCatalog(new Folder(killed.data));
  expect(catalog.tables[0].regions.filter(({ origins }) => origins)).toHaveLength(regions.length);
});

test("a server starts although it cannot remove the last catalog", async () => {
  const disk = await startDisk();
  await (await serve({ data: disk.data })).close();
  disk.fails = /^remove .*catalog$/;
  const { admin, close } = await serve({ data: disk.data });
  expect(await admin.listTables().finally(close)).toEqual([]);
});
