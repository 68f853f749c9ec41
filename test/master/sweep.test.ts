import fs from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { Folder } from "../../src/files/folder.ts";
import { Sweeper, TRASH_MS } from "../../src/master/sweep.ts";
import { bytesIn, filesIn, scratchFolder, serve } from "../support/scratch.ts";

afterEach(() => vi.restoreAllMocks());

async function fill(client, name, count = 200) {
  await client.admin.createTable(name, ["f"]);
  const puts = Array.from({ length: count }, (_, row) => ({
    type: "put",
    row: `r${1000 + row}`,
    cells: { "f:q": "x".repeat(1000) },
  }));
  await client.table(name).batch(puts);
  await client.admin.flush(name);
}

const count = async (client, table) => (await client.table(table).scan().toArray()).length;
const drop = (admin, table) => admin.disableTable(table).then(() => admin.deleteTable(table));
const folders = (data) => fs.readdirSync(join(data, "regions"));

/** Moves the monotonic clock on, and resolves once a sweep that began afterwards has ended. */
function watchSweeps() {
  const [now, sweep] = [performance.now.bind(performance), vi.spyOn(Sweeper.prototype, "sweep")];
  let addedMs = 0;
  vi.spyOn(performance, "now").mockImplementation(() => now() + addedMs);
  return async (laterMs = TRASH_MS * 0.6) => {
    await Promise.all(sweep.mock.results.map(({ value }) => value));
    sweep.mockClear();
    addedMs += laterMs;
    await expect.poll(() => sweep.mock.settledResults[0]?.type).toBe("fulfilled");
  };
}

test("a split, a merge, a snapshot and a clone copy no row, and a file goes with its last user", async () => {
  const { server, client, admin } = await serve();
  await fill(client, "t");
  const files = filesIn(server.data, ".rows");
  await admin.split("t", "r1100");
  await admin.snapshot("s", "t");
  await admin.merge(await admin.regions("t"));
  await admin.cloneSnapshot("s", "clone");
  expect(filesIn(server.data, ".rows")).toEqual(files);

  await drop(admin, "t");
  await admin.deleteSnapshot("s");
  await expect.poll(() => filesIn(server.data, ".manifest")).toHaveLength(2);
  expect(await count(client, "clone")).toBe(200);
  await drop(admin, "clone");
  await expect.poll(() => folders(server.data)).toEqual([]);
});

test("a shared file that a compaction has replaced waits in the trash, and stays while a scanner reads it", async () => {
  const sweepLater = watchSweeps();
  const { server, client, admin } = await serve();
  await fill(client, "t");
  const [shared] = filesIn(server.data, ".rows");
  await admin.split("t", "r1100");
  const scanner = client.table("t").scan({ caching: 1 });
  await scanner.next();
  await admin.compact("t", { major: true });
  await admin.clusterStatus();
  for (let round = 0; round < 3; round++) await sweepLater().then(() => scanner.next());
  expect(fs.existsSync(shared)).toBe(true);

  await scanner.return();
  await admin.clusterStatus();
  await sweepLater();
  expect(fs.existsSync(shared)).toBe(true);
  for (let round = 0; round < 3; round++) await sweepLater();
  expect([fs.existsSync(shared), folders(server.data).length, await count(client, "t")]).toEqual([false, 2, 200]);
});

test("while a region's manifest is missing, nothing is removed", async () => {
  const data = scratchFolder();
  const first = await serve({ data });
  await fill(first.client, "lost");
  const [manifest] = filesIn(data, ".manifest");
  await fill(first.client, "dropped");
  await first.close();
  for (const path of filesIn(join(manifest, ".."), ".manifest")) fs.rmSync(path);

  const sweepLater = watchSweeps();
  const { admin } = await serve({ data });
  await drop(admin, "dropped");
  for (let round = 0; round < 3; round++) await sweepLater();
  expect(filesIn(data, ".rows")).toHaveLength(2);
  await drop(admin, "lost");
  for (let round = 0; round < 3; round++) await sweepLater();
  expect(folders(data)).toEqual([]);
});

test("a folder that the catalog never knew is left alone", async () => {
  const sweepLater = watchSweeps();
  const { server } = await serve();
  const stray = join(server.data, "regions", "f".repeat(32), "00000001-0000000000-00000000.rows");
  fs.mkdirSync(join(stray, ".."), { recursive: true });
  fs.writeFileSync(stray, "rows");
  for (let round = 0; round < 3; round++) await sweepLater();
  expect(fs.existsSync(stray)).toBe(true);
});

test("a file that cannot be removed does not keep the others", async () => {
  const { server, client, admin } = await serve();
  await fill(client, "stuck");
  const [stuck] = await admin.regions("stuck");
  await fill(client, "other");
  const { remove } = Folder.prototype;
  vi.spyOn(Folder.prototype, "remove").mockImplementation(function (path) {
    return path.includes(stuck.encodedName) ? Promise.reject(new Error("busy")) : remove.call(this, path);
  });
  for (const table of ["stuck", "other"]) await drop(admin, table);
  await expect.poll(() => folders(server.data)).toEqual([stuck.encodedName]);
});

test("a major compaction rewrites a table with the codec that it has now", async () => {
  const { server, client, admin } = await serve();
  await fill(client, "t", 2000);
  const sizes = [];
  for (const codec of ["SNAPPY", "NONE", "LZ4", "ZSTD", "GZ"]) {
    await admin.modifyFamily("t", { name: "f", attributes: { COMPRESSION: codec } });
    await admin.compact("t", { major: true });
    await expect.poll(() => admin.compactionState("t")).toBe("NONE");
    await expect.poll(() => filesIn(server.data, ".rows")).toHaveLength(1);
    sizes.push([fs.readFileSync(filesIn(server.data, ".rows")[0])[4], bytesIn(server.data, ".rows") < 300_000]);
    expect(await count(client, "t")).toBe(2000);
  }
  expect(sizes).toEqual([
    [1, true],
    [0, false],
    [2, true],
    [3, true],
    [4, true],
  ]);
});

test("the files that a region serves stay, although a manifest without them has appeared", async () => {
  const sweepLater = watchSweeps();
  const { server, client, admin } = await serve();
  await fill(client, "t");
  const files = filesIn(server.data, ".rows");
  const { create } = Folder.prototype;
  const spy = vi.spyOn(Folder.prototype, "create").mockImplementation(async function (path, bytes) {
    spy.mockRestore();
    await create.call(this, path, bytes);
    throw new Error("its folder cannot be synced");
  });
  await Promise.allSettled([admin.compact("t", { major: true })]);
  await expect.poll(() => filesIn(server.data, ".manifest")).toHaveLength(2);
  for (let round = 0; round < 4; round++) await sweepLater();
  expect(filesIn(server.data, ".rows")).toEqual(expect.arrayContaining(files));
});
