import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { MINKE } from "../../scripts/minke-process.js";
import { flipBit } from "../support/harm.ts";
import { filesIn, scratchFolder, serve } from "../support/scratch.ts";
import { seeded } from "../support/seeded.ts";

const valueFor = (row) => seeded(row).bytes(200).toString("hex");
const check = (data) => spawnSync(process.execPath, [MINKE, "check", "--data", data], { encoding: "utf8" });

/** Two regions, each with two row files and rows in its memstore. Returns the folder of the first. */
async function fill(data) {
  const running = await serve({ data });
  await running.admin.createTable("t", ["f"], { splitKeys: ["b"] });
  for (let row = 0; row < 300; row += 100) {
    const puts = ["a", "b"].flatMap((prefix) =>
      Array.from({ length: 100 }, (_, index) => ({
        type: "put",
        row: prefix + (row + index),
        cells: { "f:q": valueFor(row + index) },
      })),
    );
    await running.client.table("t").batch(puts);
    if (row < 200) await running.admin.flush("t");
  }
  const [{ encodedName }] = await running.admin.regions("t");
  return { running, encodedName, folder: join(data, "regions", encodedName) };
}

/** The errors of reading each row of the first region. It fails the test if a row is wrong. */
async function errorsIn(table) {
  const errors = [];
  for (let row = 0; row < 300; row++) {
    const found = await table.get(`a${row}`).catch((error) => void errors.push(error.message));
    if (found !== undefined || errors.length === 0) expect(found.text("f:q")).toBe(valueFor(row));
  }
  return errors;
}

const rowFile = (folder) => filesIn(folder, ".rows")[0];
const manifest = (folder) => filesIn(folder, ".manifest")[0];
const cases = [
  { name: "a block", find: rowFile, harm: (path) => flipBit(path, 0.5), lost: [1, 20] },
  { name: "a row file's summary", find: rowFile, harm: (path) => flipBit(path, 1), lost: [0, 0] },
  {
    name: "a row file that is cut short",
    find: rowFile,
    harm: (path) => fs.truncateSync(path, 1000),
    lost: [100, 100],
  },
  { name: "a missing row file", find: rowFile, harm: fs.rmSync, lost: [100, 100] },
  { name: "a bit of the manifest", find: manifest, harm: (path) => flipBit(path, 0.2), lost: [0, 0] },
  { name: "a manifest that is cut short", find: manifest, harm: (path) => fs.truncateSync(path, 50), lost: [300, 300] },
  { name: "a missing manifest", find: (folder) => folder, harm: (path) => fs.rmSync(manifest(path)), lost: [300, 300] },
  {
    name: "a missing region",
    find: (folder) => folder,
    harm: (path) => fs.rmSync(path, { recursive: true }),
    lost: [300, 300],
  },
];

describe("damage to a stopped server's files", () => {
  test.each(cases)("$name is reported with its region and file, and all else serves", async ({ find, harm, lost }) => {
    const data = scratchFolder();
    const { running, encodedName, folder } = await fill(data);
    await running.close();
    const path = find(folder);
    harm(path);

    const checked = check(data);
    expect(checked.status).toBe(1);
    expect(checked.stdout).toContain(`${path} is damaged`);
    const table = (await serve({ data })).client.table("t");
    const errors = await errorsIn(table);
    expect(errors.length).toBeGreaterThanOrEqual(lost[0]);
    expect(errors.length).toBeLessThanOrEqual(lost[1]);
    for (const error of errors)
      expect(error).toMatch(new RegExp(`Region t,,\\d+\\.${encodedName}\\.: ${path} is damaged`));
    if (lost[0] > 0) await expect(table.scan().toArray()).rejects.toThrow(`${path} is damaged`);
    expect(await table.scan({ startRow: "b" }).toArray()).toHaveLength(300);
  });

  test("a server that stops in good order leaves no journal to lose", async () => {
    const data = scratchFolder();
    await (await fill(data)).running.close();
    expect(filesIn(join(data, "journals"))).toEqual([]);
    expect(check(data).stdout).toMatch(/^OK: 2 regions/);
    expect(await (await serve({ data })).client.table("t").scan().toArray()).toHaveLength(600);
  });
});

test("damage under a running server fails the reads and writes of its rows alone, until the file is put back", async () => {
  const { running, encodedName, folder } = await fill(scratchFolder());
  const path = rowFile(folder);
  const backup = fs.readFileSync(path);
  flipBit(path, 0);
  const table = running.client.table("t");
  const errors = await errorsIn(table);
  expect(errors.length).toBeGreaterThan(0);
  expect(errors.length).toBeLessThan(20);
  for (const error of errors) expect(error).toContain(`${encodedName}.: ${path} is damaged`);
  await expect(table.put("a0", { "f:other": "x" })).rejects.toThrow(`${path} is damaged`);
  await table.put("a99", { "f:other": "x" });

  fs.writeFileSync(path, backup);
  expect(await errorsIn(table)).toEqual([]);
});

test("a newer format is refused untouched", async () => {
  const data = scratchFolder();
  fs.writeFileSync(join(data, "minke.json"), JSON.stringify({ format: 3, clusterId: "x" }));
  await expect(serve({ data })).rejects.toThrow(/has format version 3, but this Minke reads only up to 2/);
  expect(check(data).stderr).toMatch(/format version 3/);
  expect(fs.readdirSync(data)).toEqual(["minke.json"]);
});
