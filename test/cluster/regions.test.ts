import { randomBytes } from "node:crypto";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { runJava } from "../../scripts/peers/index.js";
import { until } from "../support/cluster.ts";
import { needs } from "../support/needs.ts";
import { filesIn } from "../support/scratch.ts";
import { ALL_KEYS, keepCounting, keysOf, startRig } from "./rig.ts";

needs("java", "maven")("a cluster's regions", () => {
  test.concurrent("split, merge and move under writes, and leave no old manifests", async (context) => {
    const { cluster, client, admin, table, regionOf, processOf, retryIncrement } = await startRig(context);
    const startKeys = async () => (await admin.regions("t")).map(({ startKey }) => String(startKey));
    await admin.setSwitch("balancer", false);
    const stopCounting = keepCounting(client);
    await retryIncrement("275");

    await admin.split("t", "250");
    expect(await startKeys()).toEqual(["", "100", "200", "250", "300", "400", "500"]);
    await retryIncrement("275");

    const region = await regionOf("275");
    const { port } = cluster.regionServers.find((server) => server !== processOf(region));
    await admin.move(region, `${region.server.host}:${port}`);
    expect((await regionOf("275")).server.port).toBe(port);
    await retryIncrement("275");

    await admin.merge([await regionOf("250"), await regionOf("300")]);
    expect(await startKeys()).toEqual(["", "100", "200", "250", "400", "500"]);
    await retryIncrement("275");

    const { acknowledged, stored } = await stopCounting();
    expect(stored).toEqual(acknowledged);
    expect((await table.get("275"))?.counter("f:n")).toBe(1n);
    expect(await keysOf(client)).toEqual(ALL_KEYS);
    await until("only the regions have manifests", () => filesIn(cluster.data, ".manifest").length === 6);
  });

  test.concurrent("move without a copy, and split by themselves as they grow", async (context) => {
    const { cluster, client, admin, regionOf } = await startRig(context);
    await admin.flush("t");
    const before = filesIn(cluster.data, ".rows");
    await admin.move(await regionOf("250"));
    expect(before.length).toBeGreaterThan(0);
    expect(filesIn(cluster.data, ".rows")).toEqual(before);

    await admin.createTable("growing", ["f"], { attributes: { MAX_FILESIZE: 2 * 1024 * 1024 } });
    const writer = client.table("growing").writer();
    for (const row of ALL_KEYS) await writer.put(row, { "f:v": row, "f:ballast": randomBytes(16_000) });
    await writer.close();
    await until("the table has split", async () => (await admin.regions("growing")).length >= 4);
    expect(await keysOf(client, "growing")).toEqual(ALL_KEYS);
  });

  test.concurrent("go to a new server in their share, unless the balancer is off", async (context) => {
    const { cluster, client, admin, joined, shares, sharesBecome } = await startRig(context, { regionServers: 1 });
    await cluster.addRegionServer();
    await sharesBecome(3, 3);

    expect(await admin.setSwitch("balancer", false)).toBe(true);
    await cluster.addRegionServer();
    await joined(3);
    expect(await admin.balance()).toMatchObject({ ran: false });
    expect(await shares()).toEqual([0, 3, 3]);

    expect(await admin.setSwitch("balancer", true)).toBe(false);
    expect(await admin.balance({ force: true })).toMatchObject({ ran: true });
    await sharesBecome(2, 2, 2);
    expect(await keysOf(client)).toEqual(ALL_KEYS);
  });

  test.concurrent("answer to the stock Java Admin", async (context) => {
    const { cluster, client } = await startRig(context, { masters: 2 });
    const program = fileURLToPath(new URL("RegionAdmin.java", import.meta.url));
    const { stdout } = await runJava("client-2", [program], { ports: cluster.ports });
    expect(stdout.trimEnd().split("\n")).toEqual([
      "servers 2, standby masters 1",
      "balancer was true, is false, runs false",
      "split at a row: [, 100, 200, 250, 300, 400, 500]",
      "split in the middle: 8 regions",
      "merged: [, 100, 200, 250, 300, 400, 500]",
      "merge of strangers: refused",
      "moved to one server: [7]",
      "balanced: [3, 4]",
    ]);
    expect(await keysOf(client)).toEqual(ALL_KEYS);
  });
});
