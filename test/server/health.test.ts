import { copyFileSync, renameSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { runProgram } from "../compatibility/java.ts";
import { request } from "../gateway/support.ts";
import { pipeInto } from "../shell/support.ts";
import { flipBit } from "../support/harm.ts";
import { needs } from "../support/needs.ts";
import { filesIn, scratchFolder, serve } from "../support/scratch.ts";

const PATIENT = { timeout: 30_000 };

async function serveOneRow() {
  const { server, client, admin } = await serve();
  await admin.createTable("t", ["f"]);
  await client.table("t").put("row", { "f:q": "x".repeat(1000) });
  await admin.flush("t");
  const get = (path) => request(server.ports.http, "GET", path);
  const health = () => expect.poll(async () => (await get("/health")).json(), PATIENT);
  const metrics = async () => (await get("/metrics")).text.split("\n");
  return { server, client, admin, get, health, metrics };
}

test("a damaged region shows in /health, the metrics and status, until its file is put back", async () => {
  const { server, client, admin, get, health, metrics } = await serveOneRow();
  const [file] = filesIn(server.data, ".rows");
  const copy = join(scratchFolder(), "copy");
  copyFileSync(file, copy);
  flipBit(file, { byte: 100 });
  await expect(client.table("t").get("row")).rejects.toThrow("is damaged");

  const [{ encodedName }] = (await admin.clusterStatus()).servers[0].regions;
  const message = expect.stringContaining(`${file} is damaged`);
  const problems = [{ kind: "damage", message, server: server.bootstrap, table: "t", region: encodedName }];
  await health().toEqual({ status: "degraded", reason: message, problems });
  expect([(await get("/health")).status, (await get("/health/live")).status]).toEqual([503, 200]);
  expect(await metrics()).toEqual(
    expect.arrayContaining(["minke_problems 1", "minke_damaged_regions 1", "minke_disk_full 0"]),
  );
  expect((await admin.clusterStatus()).problems).toEqual(problems);
  for (const command of ["status", "status 'simple'", "status 'detailed'"])
    expect((await pipeInto(client, command)).stdout).toMatch(/^1 problem\n {4}Region t,,.* is damaged/m);
  expect(JSON.parse((await pipeInto(client, "status", { format: "json" })).stdout).problems).toEqual(message);

  copyFileSync(copy, file);
  await health().toEqual({ status: "ok" });
  expect((await pipeInto(client, "status")).stdout).not.toContain("problem");
});

test("the master shows damage that no region server can see", async () => {
  const { server, admin, health, metrics } = await serveOneRow();
  await admin.disableTable("t");
  const [manifest] = filesIn(server.data, ".manifest");
  renameSync(manifest, `${manifest}.aside`);
  // A drop makes the master look at once.
  await admin.createTable("other", ["f"]);
  await admin.disableTable("other");
  await admin.deleteTable("other");
  await health().toMatchObject({ reason: `No unused file is removed while ${dirname(manifest)} has no manifest` });
  expect(await metrics()).toContain("minke_problems 1");

  renameSync(`${manifest}.aside`, manifest);
  await health().toEqual({ status: "ok" });
});

test("the metrics count row files, flushes and compactions", async () => {
  const { client, admin, metrics } = await serveOneRow();
  await client.table("t").put("other", { "f:q": "v" });
  await admin.flush("t");
  expect(await metrics()).toEqual(
    expect.arrayContaining([
      "minke_row_files 2",
      "minke_flushes_total 2",
      "minke_compactions_total 0",
      expect.stringMatching(/^minke_disk_free_bytes [1-9]\d+$/),
      expect.stringMatching(/^minke_flushed_bytes_total [1-9]\d{3}$/),
    ]),
  );
  await admin.compact("t");
  await expect
    .poll(metrics, PATIENT)
    .toEqual(expect.arrayContaining(["minke_row_files 1", "minke_compactions_total 1"]));
});

needs("java", "maven")("stock Java clients", () => {
  test("read a status that has problems", { timeout: 600_000 }, async () => {
    const { server, client, health } = await serveOneRow();
    flipBit(filesIn(server.data, ".rows")[0], { byte: 100 });
    await expect(client.table("t").get("row")).rejects.toThrow("is damaged");
    await health().toMatchObject({ status: "degraded" });
    for (const version of ["client-1", "client-2"]) {
      const { stdout } = await runProgram(version, "clients/ReadStatus", [], { ports: server.ports });
      expect(stdout).toContain("1 server");
    }
  });
});
