// What a master says of operations that it is still running, that it never ran, or that an earlier master ran.
import { expect, onTestFinished, test, vi } from "vitest";
import { Procedures } from "../../src/master/procedures.ts";
import { deferred } from "../../src/model/deferred.ts";
import { AdminService } from "../../src/protocol/messages/admin.ts";
import { MasterService, ProcedureState, SnapshotType } from "../../src/protocol/messages/master.ts";
import { RpcConnection } from "../../src/protocol/rpc-connection.ts";
import { specifierOf } from "../support/raw-rpc.ts";
import { scratchFolder, serve } from "../support/scratch.ts";

async function serveMaster(options = {}) {
  const served = await serve(options);
  const connection = new RpcConnection({ host: "127.0.0.1", port: served.server.ports.rpc }, "MasterService");
  onTestFinished(() => connection.close());
  const call = async (name, request) =>
    (await connection.call(MasterService[name], request, { timeoutMs: 60_000 })).response;
  return { ...served, call };
}

function useFakeClock() {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance"] });
  onTestFinished(() => void vi.useRealTimers());
}

test("the next master confirms what had succeeded, and fails an id that it cannot know", async () => {
  const data = scratchFolder();
  const first = await serveMaster({ data });
  const { procId } = await first.call("CreateNamespace", { namespace: { name: "n" } });
  await first.close();
  const { call } = await serveMaster({ data });
  expect(await call("getProcedureResult", { procId })).toEqual({ state: ProcedureState.Finished });
  for (const unknown of [0n, 7n, (1n << 32n) + 1n, procId + (1n << 40n), -1n]) {
    expect(await call("getProcedureResult", { procId: unknown })).toMatchObject({
      state: ProcedureState.NotFound,
      exception: { genericException: { message: expect.stringContaining("is unknown") } },
    });
  }
});

test("a long operation gives its id to a retry, and only its own master tells how it ended", async () => {
  useFakeClock();
  const [procedures, work] = [new Procedures(1), deferred()];
  const operation = vi.fn(() => work.promise);
  void procedures.run({ nonce: "n" }, operation);
  await vi.advanceTimersByTimeAsync(20_000);
  const retry = procedures.run({ nonce: "n" }, operation);
  await vi.advanceTimersByTimeAsync(10_000);
  const id = await retry;
  expect(operation).toHaveBeenCalledOnce();
  expect(procedures.outcomeOf(id)).toEqual({ state: "running" });
  expect(new Procedures(2).outcomeOf(id)).toBeUndefined();
  work.reject("failure");
  await vi.advanceTimersByTimeAsync(0);
  expect(procedures.outcomeOf(id)).toEqual({ state: "finished", error: "failure" });
});

test("a client that does not poll waits for the end, and a name is not done before it", async () => {
  useFakeClock();
  const [procedures, work] = [new Procedures(1), deferred()];
  const failed = expect(procedures.run({ name: "slow", isNeverPolled: true }, () => work.promise)).rejects.toThrow(
    "late",
  );
  await vi.advanceTimersByTimeAsync(100_000);
  expect(procedures.isDone("slow")).toBe(false);
  work.reject(new Error("late"));
  await failed;
  expect(() => procedures.isDone("slow")).toThrow("late");
});

test("only a flush or a restore that has run is done", async () => {
  const { admin, call } = await serveMaster();
  await admin.createTable("t", ["f"]);
  const procedure = { signature: "flush-table-proc", instance: "t" };
  expect(await call("IsProcedureDone", { procedure })).toEqual({ done: false });
  await call("ExecProcedure", { procedure });
  expect(await call("IsProcedureDone", { procedure })).toEqual({ done: true });
  await expect(call("IsProcedureDone", { procedure: { signature: "other" } })).rejects.toThrow("the procedure other");

  await admin.snapshot("s", "t");
  const snapshot = { name: "s", table: "clone" };
  await expect(call("IsRestoreSnapshotDone", { snapshot })).rejects.toMatchObject({ code: "UnknownSnapshotException" });
  await call("RestoreSnapshot", { snapshot });
  expect(await call("IsRestoreSnapshotDone", { snapshot })).toEqual({ done: true });
});

test("a snapshot keeps its type, its owner and the region size for its clones", async () => {
  const { admin, call } = await serveMaster();
  await admin.createTable("t", ["f"]);
  const snapshot = { name: "a", table: "t", type: SnapshotType.SkipFlush, owner: "me", maxFileSize: 50_000_000n };
  await call("Snapshot", { snapshot });
  await admin.disableTable("t");
  await admin.snapshot("b", "t");
  expect((await call("GetCompletedSnapshots", {})).snapshots).toMatchObject([
    snapshot,
    { type: SnapshotType.Disabled },
  ]);
  await admin.cloneSnapshot("a", "clone");
  expect((await admin.describeTable("clone")).attributes.MAX_FILESIZE).toBe("50000000");
});

test("hbase:meta answers changes as in HBase, and a flush checks the family that it names", async () => {
  const { admin, server, call } = await serveMaster();
  await expect(admin.createTable("hbase:meta", ["f"])).rejects.toMatchObject({ code: "TableExistsException" });
  await expect(admin.disableTable("hbase:meta")).rejects.toMatchObject({ code: "ConstraintException" });
  expect(await call("FlushTable", { tableName: { namespace: "hbase", qualifier: "meta" } })).toHaveProperty("procId");

  await admin.createTable("t", ["f"]);
  const [region] = await admin.regions("t");
  const connection = new RpcConnection({ host: "127.0.0.1", port: server.ports.rpc }, "AdminService");
  onTestFinished(() => connection.close());
  const request = { region: specifierOf(region), family: Buffer.from("g") };
  await expect(connection.call(AdminService.FlushRegion, request, { timeoutMs: 60_000 })).rejects.toMatchObject({
    code: "NoSuchColumnFamilyException",
  });
});
