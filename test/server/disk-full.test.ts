import { execFileSync, spawnSync } from "node:child_process";
import fs from "node:fs";
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { startCluster } from "../../scripts/cluster/index.js";
import { freePort } from "../../scripts/peers/index.js";
import { connect } from "../../src/client/client.ts";
import { Folder } from "../../src/files/folder.ts";
import { needs } from "../support/needs.ts";
import { bytesIn, scratchFolder, serve, serveApart, serveUnder } from "../support/scratch.ts";
import { seeded } from "../support/seeded.ts";
import { mayMount, smallDisk } from "../support/small-disk.ts";

afterEach(() => vi.restoreAllMocks());

const keysOf = async (table) => (await table.scan().toArray()).map((row) => row.key.toString());
const MIB = 2 ** 20;
const PATIENT = { timeout: 30_000 };

async function healthOf(port) {
  const reply = await fetch(`http://127.0.0.1:${port}/health`);
  return `${reply.status} ${(await reply.json()).reason ?? "ok"}`;
}

/** Writes to `junk`, with a small row of `kept` after each, until `count` are written or the disk is full. */
async function load(client, keys: string[], count = Number.POSITIVE_INFINITY) {
  try {
    for (const bytes of [200_000, 5000]) {
      for (let left = count; left > 0; left--) {
        const key = String(keys.length).padStart(4, "0");
        const isTaken = await client
          .table("junk")
          .put(key, { "f:q": Buffer.alloc(bytes, key) })
          .then(
            () => true,
            (error) => (bytes > 5000 ? false : Promise.reject(error)),
          );
        if (!isTaken) break;
        await client.table("kept").put(key, { "f:q": key });
        keys.push(key);
      }
    }
  } catch (error) {
    expect(error.message).toMatch(/The disk is full/);
  }
}

async function createTables(admin) {
  for (const name of ["junk", "kept"]) await admin.createTable(name, ["f"]);
}

const writesAgain = (client) =>
  vi.waitFor(() => client.table("kept").put("last", { "f:q": Buffer.alloc(MIB) }), PATIENT);

test("writes stop while there is room to flush them, and go on after a drop", async () => {
  const data = scratchFolder();
  vi.spyOn(Folder.prototype, "freeBytes").mockImplementation(async () => 8 * MIB - bytesIn(data));
  const { server, client, admin } = await serve({ data });
  await createTables(admin);
  const keys = [];
  await load(client, keys);
  expect(bytesIn(data, ".rows")).toBeGreaterThan(5 * MIB);
  expect(bytesIn(data, ".journal")).toBeLessThan(100_000);
  await expect.poll(() => healthOf(server.ports.http), PATIENT).toMatch(/^503 The disk of .* is full/);
  expect((await admin.clusterStatus()).problems).toMatchObject([{ kind: "full-disk", server: server.bootstrap }]);

  await admin.disableTable("junk");
  await admin.deleteTable("junk");
  await writesAgain(client);
  expect(await keysOf(client.table("kept"))).toEqual([...keys, "last"]);
  await expect.poll(() => healthOf(server.ports.http), PATIENT).toBe("200 ok");
});

describe.skipIf(!mayMount)("on a small file system", () => {
  const hasReserve = (disk) => expect.poll(() => bytesIn(`${disk.seenData}/reserve`), PATIENT).toBe(MIB);

  test("a server that has filled it starts again, and a truncation and a deleted snapshot make room", async () => {
    const disk = await smallDisk(12);
    const first = await serveUnder(disk.wrapper, "--data", disk.data);
    await createTables(first.admin);
    const keys = [];
    await load(first.client, keys, 20);
    await first.admin.snapshot("before", "junk");
    await load(first.client, keys);
    const junk = await keysOf(first.client.table("junk"));
    await first.server.stop("SIGKILL");

    disk.fill();
    const { server, client, admin } = await serveUnder(disk.wrapper, "--data", disk.data);
    expect(await keysOf(client.table("junk"))).toEqual(junk);
    disk.fill();
    await expect(admin.createTable("more", ["f"])).rejects.toThrow(/nothing was changed: the disk is full/);
    await admin.disableTable("junk");
    await admin.truncateTable("junk");
    await admin.deleteSnapshot("before");
    await expect.poll(disk.freeBytes, PATIENT).toBeGreaterThan(8 * MIB);
    await writesAgain(client);
    await client.table("junk").put("new", { "f:q": "v" });
    expect(await keysOf(client.table("junk"))).toEqual(["new"]);
    expect(await keysOf(client.table("kept"))).toEqual([...keys, "last"]);
    expect(
      server
        .stderr()
        .match(/"level":"(warn|error)".*/g)
        .filter((line) => !/Slow call/.test(line)),
    ).toEqual([expect.stringContaining("the disk is full")]);
  });

  test.each(["runs on", "is killed"])("a drop frees the journal of a server that %s", async (fate) => {
    const disk = await smallDisk(24);
    let { server, client, admin } = await serveUnder(disk.wrapper, "--data", disk.data);
    await createTables(admin);
    const keys = [];
    await load(client, keys, 25);
    await hasReserve(disk);
    disk.fill();
    await expect(client.table("kept").put("lost", { "f:q": Buffer.alloc(9000) })).rejects.toThrow(/The disk is full/);
    if (fate === "is killed") {
      await server.stop("SIGKILL");
      ({ server, client, admin } = await serveUnder(disk.wrapper, "--data", disk.data));
    }
    expect(await keysOf(client.table("junk"))).toEqual(keys);
    expect(bytesIn(disk.seenData, ".journal")).toBeGreaterThan(4 * MIB);

    await admin.disableTable("junk");
    await admin.deleteTable("junk");
    await writesAgain(client);
    await hasReserve(disk);
    await server.stop("SIGKILL");
    const last = await serveUnder(disk.wrapper, "--data", disk.data);
    expect(await keysOf(last.client.table("kept"))).toEqual([...keys, "last"]);
  });

  test("without its reserve, a server says why it cannot start", async () => {
    const disk = await smallDisk(4);
    await (await serveUnder(disk.wrapper, "--data", disk.data)).server.stop();
    for (const folder of ["reserve", "locks"])
      fs.rmSync(`${disk.seenData}/${folder}`, { recursive: true, force: true });
    disk.fill();
    await expect(serveUnder(disk.wrapper, "--data", disk.data)).rejects.toThrow(
      /Cannot lock the data folder .*: the disk is full and its reserve is used up/,
    );
    disk.unfill();
    await serveUnder(disk.wrapper, "--data", disk.data);
  });

  needs("java", "maven")("a cluster", () => {
    test("starts on a full disk, shows it on both servers, and drops a table", async () => {
      const disk = await smallDisk(24);
      const { data, wrapper } = disk;
      const cluster = await startCluster({ data, wrapper, regionServers: 1, sessionTimeoutSeconds: 3 });
      onTestFinished(() => cluster.stop());
      const client = await connect(cluster.zookeeper);
      onTestFinished(() => client.close());
      await createTables(client.admin);
      const keys = [];
      await load(client, keys, 25);
      await hasReserve(disk);
      await Promise.all(cluster.servers.map((server) => server.stop()));

      disk.fill();
      const ports = [await freePort(), await freePort()];
      await Promise.all([cluster.addMaster({ httpPort: ports[0] }), cluster.addRegionServer({ httpPort: ports[1] })]);
      expect(await keysOf(client.table("junk"))).toEqual(keys);
      for (const port of ports) await expect.poll(() => healthOf(port), PATIENT).toMatch(/^503 The disk of .* is full/);
      await client.admin.disableTable("junk");
      await client.admin.deleteTable("junk");
      await writesAgain(client);
      expect(await keysOf(client.table("kept"))).toEqual([...keys, "last"]);
      for (const port of ports) await expect.poll(() => healthOf(port), PATIENT).toBe("200 ok");
    });
  });
});

test("a write that meets a full disk fails whole, and the next one works", async () => {
  const data = scratchFolder();
  const first = await serve({ data });
  await first.admin.createTable("t", ["f"]);
  const table = first.client.table("t");
  await table.increment("counter", { "f:n": 1 });

  const writeSync = fs.writeSync;
  const full = vi.spyOn(fs, "writeSync").mockImplementation((descriptor, bytes, offset, length, position) => {
    if (offset > 0) throw Object.assign(new Error("ENOSPC: no space left on device, write"), { code: "ENOSPC" });
    return writeSync(descriptor, bytes, offset, length >> 1, position);
  });
  await expect(table.put("lost", { "f:q": "x".repeat(1000) })).rejects.toThrow(/The disk is full, so region t,,/);
  await expect(table.increment("counter", { "f:n": 1 })).rejects.toThrow(/The disk is full/);
  await expect(table.batch([{ type: "put", row: "lost", cells: { "f:q": "x" } }])).rejects.toThrow(/The disk is full/);
  expect(await keysOf(table)).toEqual(["counter"]);
  full.mockRestore();

  expect((await table.increment("counter", { "f:n": 1 })).counter("f:n")).toBe(2n);
  await table.put("kept", { "f:q": "x" });
  await first.close();
  expect(await keysOf((await serve({ data })).client.table("t"))).toEqual(["counter", "kept"]);
});

// A limit on the size of files makes writes fail while the disk shows room, as a quota does.
test.skipIf(spawnSync("prlimit", ["--version"]).status !== 0)(
  "flushes that fail lose nothing, and resume by themselves",
  async () => {
    const data = scratchFolder();
    const { server, client, admin } = await serveApart("--data", data, "--memory", "16M");
    const limitFiles = (bytes) => execFileSync("prlimit", ["--pid", String(server.pid), `--fsize=${bytes}:`]);
    await admin.createTable("t", ["f"]);
    const table = client.table("t");
    const value = seeded(1).bytes(50_000);
    const written = [];
    const put = async () => {
      const row = String(written.length).padStart(4, "0");
      await table.put(row, { "f:q": value });
      written.push(row);
    };
    await put();
    await admin.flush("t");
    for (let count = 0; count < 20; count++) await put();

    limitFiles(300_000);
    await expect(admin.flush("t")).rejects.toThrow(/The disk is full/);
    const fillUp = async () => {
      for (let count = 0; count < 100; count++) await put();
    };
    await expect(fillUp()).rejects.toThrow(/The disk is full/);
    expect(await keysOf(table)).toEqual(written);
    await expect.poll(() => healthOf(server.ports.http), PATIENT).toMatch(/^503 The disk of .* is full: EFBIG/);

    limitFiles("unlimited");
    await fillUp();
    await admin.flush("t");
    await server.stop("SIGKILL");
    expect(await keysOf((await serveApart("--data", data)).client.table("t"))).toEqual(written);
  },
);
