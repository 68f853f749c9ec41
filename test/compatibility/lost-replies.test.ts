// Each stock client scans over a link that breaks instead of delivering some replies. It may fail, but never miscount.
import { expect, onTestFinished, test } from "vitest";
import { openLink } from "../../scripts/cluster/link.js";
import { freePort } from "../../scripts/peers/index.js";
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
