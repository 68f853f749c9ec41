// What the stock clients make of an answer that is lost. They may fail, but never miscount or report a false success.
import { expect, onTestFinished, test, vi } from "vitest";
import { openLink } from "../../scripts/cluster/link.js";
import { freePort } from "../../scripts/peers/index.js";
import { Procedures } from "../../src/master/procedures.ts";
import { needs } from "../support/needs.ts";
import { serve } from "../support/scratch.ts";
import { runProgram } from "./java.ts";

const [ROWS, SCANS] = [12, 16];
const SETTINGS = {
  "hbase.client.pause": 5,
  "hbase.client.retries.number": 50,
  "hbase.ipc.client.failed.servers.expiry": 1,
};

needs("java", "maven")("scans that lose replies", () => {
  test.each([
    ["client-1", "RepeatedScans"],
    ["client-2", "RepeatedScans"],
    ["client-3", "RepeatedScans"],
    ["asynchbase", "AsynchbaseScans"],
  ])("are whole or fail, with %s", { timeout: 600_000 }, async (javaClient, program) => {
    const rpc = await freePort();
    const link = await openLink(rpc);
    onTestFinished(() => link.close());
    const ports = { zookeeper: 0, rpc, http: 0, rest: 0, thrift: 0 };
    const { server, client, admin } = await serve({ ports, advertise: link.address });
    await admin.createTable("t", ["f"], { splitKeys: ["16"] });
    const cells = { "f:a": "", "f:b": "" };
    await client.table("t").batch(Array.from({ length: ROWS }, (_, i) => ({ type: "put", row: `${10 + i}`, cells })));

    // The gaps between losses vary, so that they fall on every page of a scan.
    let [losses, untilLoss] = [0, 5];
    link.editReply = (chunk) => {
      if (untilLoss-- > 0) return chunk;
      untilLoss = 5 + (losses++ % 7);
      link.reset();
      return undefined;
    };
    const args = [`${SCANS}`, server.zookeeper];
    const { stdout } = await runProgram(javaClient, `clients/${program}`, args, {
      ports: server.ports,
      settings: SETTINGS,
    });
    const counts = stdout.match(/^cells \d+$/gm) ?? [];
    expect(new Set(counts)).toEqual(new Set([`cells ${2 * ROWS}`]));
    expect(counts.length).toBeGreaterThan(SCANS / 4);
    expect(losses).toBeGreaterThan(SCANS / 4);
  });
});

needs("java", "maven")("a procedure that the master does not know", () => {
  // The 3.0 client is built on the asynchronous one.
  test.each(["client-1", "client-2", "client-3"])("fails with %s", { timeout: 600_000 }, async (javaClient) => {
    const { server, admin } = await serve();
    await admin.createTable("t", ["f"]);
    const forgetful = vi.spyOn(Procedures.prototype, "outcomeOf").mockReturnValue(undefined);
    onTestFinished(() => forgetful.mockRestore());
    const { stdout } = await runProgram(javaClient, "clients/DisableTable", [], { ports: server.ports });
    expect(stdout).toMatch(/^failed .*The outcome of procedure \d+ is unknown/m);
  });
});
