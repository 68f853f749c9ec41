import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { describe, expect, onTestFinished, test } from "vitest";
import { spawnMinke } from "../../scripts/minke-process.js";
import { filesIn, scratchFolder, serve, serveApart } from "../support/scratch.ts";

const ROWS = Array.from({ length: 40 }, (_, row) => String(10 + row));

const workersOf = ({ pid }) =>
  readFileSync(`/proc/${pid}/task/${pid}/children`, "latin1").trim().split(" ").map(Number);
const isAlive = (pid) => {
  try {
    return !/^\d+ \(.*\) Z/.test(readFileSync(`/proc/${pid}/stat`, "latin1"));
  } catch {
    return false;
  }
};

async function withTable(data) {
  const running = await serveApart("--data", data, "--workers", 2);
  await running.admin.createTable("t", ["f"], { splitKeys: ["20", "30", "40"] });
  const table = running.client.table("t");
  await table.batch(ROWS.map((row) => ({ type: "increment", row, cells: { "f:n": 1 } })));
  const shares = async () => {
    const ports = (await running.admin.regions("t")).map(({ server }) => server?.port);
    return [...new Set(ports)].map((port) => ports.filter((each) => each === port).length);
  };
  return { ...running, table, shares };
}

const countsIn = async (table) => (await table.scan().toArray()).map((row) => Number(row.counter("f:n")));

describe.runIf(process.platform === "linux")("several workers", () => {
  test("share a table's regions, serve the gateways, and stop in good order", async () => {
    const data = scratchFolder();
    const { server, shares } = await withTable(data);
    expect(await shares()).toEqual([2, 2]);
    expect((await fetch(`${server.rest}/t/45/f:n`)).status).toBe(200);
    await expect(spawnMinke("--data", data)).rejects.toThrow("is in use by another Minke server");
    const workers = workersOf(server);
    expect([await server.stop(), workers.map(isAlive), filesIn(data, ".journal")]).toEqual([0, [false, false], []]);
    expect(await countsIn((await serve({ data })).client.table("t"))).toEqual(ROWS.map(() => 1));
  });

  test.each(["SIGKILL", "SIGTERM"])(
    "one that gets %s is replaced, and nothing is lost or counted twice",
    async (signal) => {
      const { server, table, shares } = await withTable(scratchFolder());
      const [victim] = workersOf(server);
      for (let round = 0; round < 20; round++) {
        const increments = ROWS.map((row) => table.increment(row, { "f:n": 1 }));
        if (round === 10) process.kill(victim, signal);
        await Promise.all(increments);
      }
      expect(await countsIn(table)).toEqual(ROWS.map(() => 21));
      await expect.poll(() => workersOf(server).filter((pid) => pid !== victim)).toHaveLength(2);
      await expect.poll(shares).toEqual([2, 2]);
      expect(await countsIn(table)).toEqual(ROWS.map(() => 21));
    },
  );

  test("die with their master, whose next start has every write", async () => {
    const data = scratchFolder();
    const { server } = await withTable(data);
    const workers = workersOf(server);
    await server.stop("SIGKILL");
    await expect.poll(() => workers.map(isAlive)).toEqual([false, false]);
    const { client } = await serveApart("--data", data, "--workers", 3);
    expect(await countsIn(client.table("t"))).toEqual(ROWS.map(() => 1));
  });
});

test("a taken port, a bad count and too little memory are each a sentence", async () => {
  const taken = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => void taken.close());
  await new Promise((resolve) => taken.once("listening", resolve));
  const start = (...flags) => spawnMinke("--temporary", ...flags);
  await expect(start("--workers", 2, "--worker-port", taken.address().port)).rejects.toThrow(
    /is already in use.*--worker-port/,
  );
  await expect(start("--workers", "many")).rejects.toThrow("--workers must be a whole number from 1 to 256");
  await expect(start("--workers", 8, "--memory", "64M")).rejects.toThrow("it must be at least 128M");
});
