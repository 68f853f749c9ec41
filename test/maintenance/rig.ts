import fs from "node:fs";
import { join } from "node:path";
import { expect, vi } from "vitest";
import { Folder } from "../../src/files/folder.ts";
import { checkDataFolder } from "../../src/maintenance/check.ts";
import { repairDataFolder } from "../../src/maintenance/repair/repair.ts";
import { RegionFolders } from "../../src/storage/manifests/region-folders.ts";
import { filesIn, scratchFolder, serve } from "../support/scratch.ts";

export const rowAt = (number) => `r${String(number).padStart(5, "0")}`;
export const numbers = (from, to, step = 1) =>
  Array.from({ length: Math.ceil((to - from) / step) }, (_, index) => from + index * step);

export const put = (client, table, rows, text, bytes = 200) =>
  client
    .table(table)
    .batch(rows.map((row) => ({ type: "put", row: rowAt(row), cells: { "f:q": text.padEnd(bytes) } })));

/** Each row's text, by its key. */
export async function textsOf(client, table) {
  const rows = await client.table(table).scan().toArray();
  return Object.fromEntries(rows.map((row) => [String(row.key), row.text("f:q").trim()]));
}

/** Of a running server that is at rest, this is what a kill would leave. */
export function copyOf(data) {
  const copy = scratchFolder();
  fs.cpSync(data, copy, { recursive: true, filter: (path) => !path.endsWith("locks") });
  return copy;
}

/** The bytes of every file but the locks. */
export const contentsOf = (data) =>
  filesIn(data)
    .filter((path) => !path.includes("locks"))
    .map((path) => [path, fs.readFileSync(path, "latin1")]);

export const manifestOf = (data, name) => new RegionFolders(new Folder(data)).required(name);

export function zero(path, from, to) {
  fs.writeFileSync(path, fs.readFileSync(path).fill(0, from, to));
}

export const lossesIn = (data) =>
  filesIn(data, "lost.jsonl")
    .flatMap((path) => fs.readFileSync(path, "utf8").split("\n").slice(0, -1))
    .map((line) => JSON.parse(line));

/** Repairs a folder that a check finds damaged, and makes sure that it then finds none. */
export async function repair(data) {
  const before = await checkDataFolder(data);
  expect([...before.faults, before.catalogFault ?? []].flat()).not.toEqual([]);
  await repairDataFolder(data, () => {});
  expect(await checkDataFolder(data)).toMatchObject({ faults: [], catalogFault: undefined });
  return lossesIn(data);
}

/** Fails unless a row is missing where one is listed, and differs nowhere else but in a listed range. Counts the right rows. */
export function expectListed(found, wanted, losses) {
  const listed = losses.filter(({ lost }) => lost === "row").map(({ row }) => row);
  const ranges = losses.filter(({ lost }) => lost === "range");
  const isInRange = (row) => ranges.some(({ startRow, stopRow }) => row >= startRow && (!stopRow || row < stopRow));
  const wrong = Object.keys({ ...found, ...wanted }).filter((row) => found[row] !== wanted[row]);
  expect(wrong.filter((row) => !listed.includes(row) && !isInRange(row))).toEqual([]);
  expect(listed.filter((row) => row in found)).toEqual([]);
  return Object.keys(wanted).filter((row) => found[row] === wanted[row]).length;
}

export async function textsAfterStart(data, table = "t") {
  const { client, close } = await serve({ data });
  return textsOf(client, table).finally(close);
}

/** Runs `work` as a process that is killed at its nth change of a file would. False if it makes fewer changes. */
export async function killedAt(step, work) {
  let left = step;
  const spies = ["create", "write", "remove"].map((method) => {
    const real = Folder.prototype[method];
    return vi.spyOn(Folder.prototype, method).mockImplementation(async function (...args) {
      if (--left >= 0) return real.apply(this, args);
      if (left === -1 && method === "write") await real.apply(this, args).then((file) => file.finish());
      throw new Error("killed");
    });
  });
  try {
    await work();
  } catch (error) {
    if (left >= 0) throw error;
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
  return left < 0;
}

export const catalogFile = (data) => filesIn(join(data, "catalog")).at(-1);
