// What an operator asks of the master, and what the next master makes of it.
import { expect, onTestFinished, test, vi } from "vitest";
import { MemoryCoordinator } from "../../src/coordination/memory-coordinator.ts";
import { startServer } from "../../src/index.ts";
import { deadServers } from "../../src/master/dead-servers.ts";
import { EMPTY } from "../../src/model/bytes.ts";
import { deferred } from "../../src/model/deferred.ts";
import { formatServerName } from "../../src/model/server-name.ts";
import { RegionServer } from "../../src/regionserver/region-server.ts";
import { pipeInto } from "../shell/support.ts";
import { scratchFolder, serve } from "../support/scratch.ts";

async function serveTable(options = {}) {
  const served = await serve(options);
  await served.admin.createTable("t", ["f"], { splitKeys: ["b"] });
  for (const row of ["a", "b"]) await served.client.table("t").put(row, { "f:q": row });
  const shell = (script) => pipeInto(served.client, script, { noninteractive: true });
  return { ...served, shell, regions: await served.admin.regions("t") };
}

const rowsOf = async (client, table = "t") =>
  (await client.table(table).scan().toArray()).map(({ key }) => String(key));

test("an unassigned region stays closed through a restart, and its table's operations go on", async () => {
  const data = scratchFolder();
  const first = await serveTable({ data });
  const [closed, open] = first.regions;
  await first.shell(`unassign '${closed.encodedName}'; normalizer_switch false`);
  await first.close();

  const { admin, client } = await serve({ data });
  expect(await admin.isSwitchOn("normalizer")).toBe(false);
  await expect(client.table("t").get("a", { timeoutMs: 100 })).rejects.toThrow();
  await admin.addFamily("t", "g");
  await admin.snapshot("s", "t");
  await admin.cloneSnapshot("s", "clone");
  expect(await rowsOf(client, "clone")).toEqual(["a", "b"]);
  for (const refused of [() => admin.split(closed, "aa"), () => admin.merge([closed, open]), () => admin.move(closed)])
    await expect(refused()).rejects.toThrow("is unassigned");

  await pipeInto(client, `assign '${closed.name}'`);
  await client.table("t").put("a", { "g:q": "new" });
  await admin.upkeep.unassign(open);
  await admin.disableTable("t");
  await expect(admin.upkeep.assign(open)).rejects.toMatchObject({ code: "TableNotEnabledException" });
  await admin.enableTable("t");
  expect(await rowsOf(client)).toEqual(["a", "b"]);
});

test("a truncated region is empty after a restart, and a snapshot keeps its rows", async () => {
  const data = scratchFolder();
  const first = await serveTable({ data });
  await first.admin.snapshot("s", "t");
  await first.shell(`truncate_region '${first.regions[0].encodedName}'`);
  await first.client.table("t").put("aa", { "f:q": "later" });
  await first.close();
  const { admin, client } = await serve({ data });
  expect(await rowsOf(client)).toEqual(["aa", "b"]);
  await admin.cloneSnapshot("s", "clone");
  expect(await rowsOf(client, "clone")).toEqual(["a", "b"]);
});

test("an expired snapshot is deleted, but only while the cleanup is on", async () => {
  const { admin, shell } = await serveTable();
  await shell("snapshot 't', 'brief', TTL => 60; snapshot 't', 'kept'; snapshot_cleanup_switch false");
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 200_000 });
  onTestFinished(() => void vi.useRealTimers());
  await expect(admin.cloneSnapshot("brief", "clone")).rejects.toMatchObject({ code: "SnapshotTTLExpiredException" });
  await admin.clusterStatus();
  expect(await admin.listSnapshots()).toMatchObject([{ name: "brief", ttlSeconds: 60 }, { name: "kept" }]);
  await admin.setSwitch("snapshotCleanup", true);
  await expect.poll(() => admin.listSnapshots()).toMatchObject([{ name: "kept" }]);
});

test("the lists show which operation holds a table, which waits, and how each ended", async () => {
  const { admin, shell } = await serveTable();
  const [asked, release] = [deferred(), deferred()];
  const held = vi.spyOn(RegionServer.prototype, "snapshot").mockImplementation(async () => {
    asked.resolve();
    await release.promise;
    throw Object.assign(new Error("no room"), { code: "DoNotRetryIOException" });
  });
  onTestFinished(() => held.mockRestore());
  const failing = expect(admin.snapshot("s", "t")).rejects.toThrow("no room");
  await asked.promise;
  const disabling = admin.disableTable("t");
  await expect
    .poll(async () => (await shell("list_locks")).stdout)
    .toMatch(
      /^TABLE\(t\)\nLock type: EXCLUSIVE, procedure: \d+ SnapshotProcedure RUNNABLE\nWaiting procedures\n \d+ DisableTable/,
    );
  release.resolve();
  await Promise.all([failing, disabling]);
  expect(await admin.upkeep.locks()).toEqual([]);
  expect((await shell("list_procedures")).stdout.match(/\w+Procedure \w+(?= .* t$)/gm)).toEqual([
    "CreateTableProcedure SUCCESS",
    "SnapshotProcedure FAILED",
    "DisableTableProcedure SUCCESS",
  ]);
});

test("the only server serves on while it is decommissioned", async () => {
  const { admin, client, server, shell } = await serveTable();
  expect((await shell(`decommission_regionservers '${server.bootstrap}', true`)).stderr).toContain(
    "no other region server",
  );
  expect((await shell("decommission_regionservers 'elsewhere'")).stderr).toContain("Could not find any server");
  const { stdout } = await shell("decommission_regionservers ['127.0.0.1']; list_decommissioned_regionservers");
  expect(stdout).toContain(`DECOMMISSIONED REGION SERVERS\n127.0.0.1,${server.ports.rpc},`);
  await admin.createTable("new", ["f"]);
  expect(await rowsOf(client, "new")).toEqual([]);
  await shell(`recommission_regionserver '${server.bootstrap}'`);
  expect(await admin.upkeep.decommissioned()).toEqual([]);
});

test("a dead server is listed until a later one has its address", async () => {
  const session = await new MemoryCoordinator().openSession();
  for (const name of ["a,1,10", "a,1,20", "b,1,11", "b,1,21", "c,1,12"]) await session.put(`seen-rs/${name}`, EMPTY);
  await session.claim("rs/b,1,21", EMPTY);
  expect((await deadServers(session)).map(formatServerName)).toEqual(["a,1,20", "c,1,12"]);
  expect(await session.children("seen-rs")).toEqual(["a,1,20", "b,1,21", "c,1,12"]);
});

test.concurrent.for(["stop_master", "stop_regionserver '127.0.0.1'"])(
  "%s closes a standalone server",
  async (command, { onTestFinished }) => {
    const server = await startServer({ temporary: true });
    const client = await server.connect();
    onTestFinished(() => client.close().then(() => server.close()));
    expect(await pipeInto(client, command)).toMatchObject({ code: 0, stderr: "" });
    await vi.waitFor(() => expect(fetch(`${server.gateways.http}/health/live`)).rejects.toThrow(), 30_000);
  },
);

test.each(["hbase", "/", "/a//b", "/a/..", "/zookeeper", "/a b"])(
  "refuses the parent znode %s",
  async (znodeParent) => {
    await expect(startServer({ temporary: true, znodeParent })).rejects.toThrow("cannot be a parent znode");
  },
);
