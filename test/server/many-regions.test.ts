import { spawnSync } from "node:child_process";
import { readdirSync, readlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { filesIn, scratchFolder, serveUnder } from "../support/scratch.ts";

const PATIENT = { timeout: 60_000 };
const DESCRIPTORS = 128;
const KEYS = Array.from({ length: 300 }, (_, index) => String(index).padStart(3, "0"));

function openRowFiles(pid: number) {
  const targetOf = (descriptor) => {
    try {
      return readlinkSync(`/proc/${pid}/fd/${descriptor}`);
    } catch {
      return "closed meanwhile";
    }
  };
  return readdirSync(`/proc/${pid}/fd`).filter((descriptor) => targetOf(descriptor).endsWith(".rows")).length;
}

test.skipIf(spawnSync("prlimit", ["--version"]).status !== 0)(
  "a server has more regions than descriptors, and gives those back when it is idle",
  async () => {
    const data = scratchFolder();
    const start = () => serveUnder(["prlimit", `--nofile=${DESCRIPTORS}:${DESCRIPTORS}`], "--data", data);
    const writeAll = ({ client }, suffix) =>
      client.table("t").batch(KEYS.map((key) => ({ type: "put", row: key + suffix, cells: { "f:q": "v" } })));
    const rowsOf = async ({ client }) => (await client.table("t").scan().toArray()).map(({ key }) => key.toString());

    const first = await start();
    await first.admin.createTable("t", ["f"], { splitKeys: KEYS.slice(1) });
    await writeAll(first, "a");
    await first.admin.snapshot("s", "t");
    await writeAll(first, "b");
    await first.server.stop("SIGKILL");

    const second = await start();
    const { admin, server } = second;
    expect(await rowsOf(second)).toEqual(KEYS.flatMap((key) => [`${key}a`, `${key}b`]));
    expect(openRowFiles(server.pid)).toBeGreaterThan(0);
    await expect.poll(() => openRowFiles(server.pid), PATIENT).toBe(0);

    await admin.disableTable("t");
    await admin.deleteTable("t");
    await admin.deleteSnapshot("s");
    await expect.poll(() => filesIn(data, ".rows"), PATIENT).toEqual([]);
    expect(first.server.stderr() + server.stderr()).not.toContain("EMFILE");
  },
);
