// Every call that the client retries, with replies that are lost or come late.
import { describe, expect, test, vi } from "vitest";
import { ignore } from "../../src/model/deferred.ts";
import { HBaseError } from "../../src/model/errors.ts";
import { ProcedureState } from "../../src/protocol/messages/master.ts";
import { cellsOf, intercept, useMinke } from "./fixture.ts";

const fixture = useMinke();

/** Each takes a function that sends the call. */
const MISHAPS = {
  async lost(send) {
    await send().catch(ignore);
    throw new HBaseError("ConnectionClosedException", "lost");
  },
  /** The call is still on its way when its retry is sent. */
  async late(send) {
    send().catch(ignore);
    throw new HBaseError("CallTimeoutException", "late");
  },
};

describe.each(Object.keys(MISHAPS))("when replies are %s", (mishap) => {
  /** Of the calls that `matters` picks, each whose number is `phase` modulo `period` suffers. Counts those. */
  function suffer(matters, period = 2, phase = 0) {
    const counts = { calls: 0, suffered: 0 };
    vi.restoreAllMocks();
    intercept((name, request, send) => {
      if (!matters(name, request) || counts.calls++ % period !== phase) return send();
      counts.suffered++;
      return MISHAPS[mishap](send);
    });
    return counts;
  }
  const isWrite = (name) => name === "Mutate" || name === "Multi";

  test("a scan of any form gives the cells that it gives otherwise", async () => {
    const table = await fixture.newTable(["f", "g"], { splitKeys: ["15", "23"] });
    const cells = Object.fromEntries(["f:a", "f:b", "g:a"].map((column) => [column, "x".repeat(100)]));
    await table.batch(Array.from({ length: 19 }, (_, index) => ({ type: "put", row: `${10 + index}`, cells })));
    for (const form of [
      { caching: 3 },
      { caching: 3, reversed: true },
      { caching: 3, limit: 11 },
      { caching: 3, batch: 2 },
      { maxResultBytes: 300 },
      { maxResultBytes: 300, partialRows: true, reversed: true },
      { caching: 2, startRow: "12", stopRow: "25", raw: true, familyLimit: 1 },
    ]) {
      vi.restoreAllMocks();
      const expected = cellsOf(...(await table.scan(form).toArray()));
      for (const phase of [0, 1, 2, 3]) {
        const counts = suffer((name, { closeScanner }) => name === "Scan" && !closeScanner, 4, phase);
        expect(cellsOf(...(await table.scan(form).toArray())), JSON.stringify(form)).toEqual(expected);
        expect(counts.suffered).toBeGreaterThan(0);
      }
    }
  });

  test("increments, appends and conditional writes apply once and say what they did", async () => {
    const table = await fixture.newTable();
    const counts = suffer(isWrite);
    const [count, claim] = [
      { type: "increment", cells: { "f:n": 1 } },
      { type: "put", cells: { "f:owner": "me" } },
    ];
    expect((await table.increment("r", { "f:n": 1 })).counter("f:n")).toBe(1n);
    expect((await table.append("r", { "f:log": "x" })).text("f:log")).toBe("x");
    expect((await table.mutateRow("r", [{ type: "delete", columns: ["f:log"] }, count])).counter("f:n")).toBe(2n);
    expect((await table.checkAndMutate("r", { column: "f:owner", value: null }, claim)).success).toBe(true);
    const both = await table.checkAndMutate("s", { column: "f:owner", value: null }, [claim, count]);
    expect([both.success, both.row.counter("f:n")]).toEqual([true, 1n]);
    expect(counts.suffered).toBe(5);
  });

  test("a delete of the newest version takes one version", async () => {
    const table = await fixture.newTable([{ name: "f", attributes: { VERSIONS: 5 } }]);
    for (const timestamp of [1, 2, 3, 4]) await table.put("r", { "f:a": "" }, { timestamp });
    suffer(isWrite);
    const columns = [{ family: "f", qualifier: "a", exact: true }];
    await table.delete("r", columns);
    await table.batch([{ type: "delete", row: "r", columns }]);
    expect(cellsOf(await table.get("r", { versions: 5 }))).toEqual(["r/f:a@2=", "r/f:a@1="]);
  });

  test("the puts and deletes of a batch do not undo its appends", async () => {
    const table = await fixture.newTable();
    suffer(isWrite);
    await table.batch([
      { type: "put", row: "a", cells: { "f:log": "put," } },
      { type: "append", row: "a", cells: { "f:log": "appended" } },
      { type: "delete", row: "b" },
      { type: "append", row: "b", cells: { "f:log": "appended" } },
    ]);
    expect([(await table.get("a")).text("f:log"), (await table.get("b"))?.text("f:log")]).toEqual([
      "put,appended",
      "appended",
    ]);
  });

  test("each change of the schema is made once, and succeeds", async () => {
    const { admin } = fixture.client;
    const name = `${mishap}:t`;
    const counts = suffer((method, { nonce }) => nonce !== undefined || /^(DeleteSnapshot|Set)/.test(method));
    await admin.createNamespace(mishap);
    await admin.createTable(name, ["f"]);
    await admin.addFamily(name, "g");
    await admin.deleteFamily(name, "f");
    await admin.split(name, "m");
    await admin.snapshot(mishap, name);
    await admin.merge(await admin.regions(name));
    await admin.disableTable(name);
    await admin.truncateTable(name);
    await admin.disableTable(name);
    await admin.deleteTable(name);
    await admin.cloneSnapshot(mishap, name);
    await admin.deleteSnapshot(mishap);
    expect([await admin.setSwitch("merge", false), await admin.setSwitch("merge", true)]).toEqual([true, false]);
    expect(counts.suffered).toBe(15);
    expect(await admin.regions(name)).toHaveLength(2);
    expect((await admin.describeTable(name)).families).toMatchObject([{ name: "g" }]);
    expect(await admin.listSnapshots()).toEqual([]);
  });
});

test("a scan that loses its scanner between the pieces of a row reads the rest from the same moment", async () => {
  const table = await fixture.newTable();
  const write = (value) => table.put("r", { "f:a": value, "f:b": value, "f:c": value });
  await write("old");
  const scanner = table.scan({ batch: 1, caching: 1 });
  const { value: first } = await scanner.next();
  await write("new");
  let calls = 0;
  intercept((name, _, send) => (name === "Scan" && calls++ === 0 ? send().then(() => send()) : send()));
  const pieces = [first, ...(await scanner.toArray())];
  expect(pieces.map(({ cells }) => `${cells[0].value}`)).toEqual(["old", "old", "old"]);
  expect(scanner.metrics.retries).toBe(1);
});

test("a change that the master has forgotten is no success, also beside others that are", async () => {
  const table = await fixture.newTable(["f"], { splitKeys: ["m"] });
  await table.batch(["a", "b", "x", "y"].map((row) => ({ type: "put", row, cells: { "f:a": "" } })));
  let polls = 0;
  intercept(async (name, _, send) =>
    name === "getProcedureResult" && polls++ === 0 ? { response: { state: ProcedureState.NotFound } } : send(),
  );
  await expect(fixture.client.admin.split(table.name)).rejects.toMatchObject({ code: "UnknownOutcomeException" });
});
