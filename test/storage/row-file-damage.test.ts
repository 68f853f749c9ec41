import fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { DamageError } from "../../src/storage/damage.ts";
import { flipBit } from "../support/harm.ts";
import { seeded } from "../support/seeded.ts";
import { keyAt, layoutOf, rows, startStorage, textsIn, write } from "./rig.ts";

const WANTED = Array.from({ length: 1000 }, (_, row) => (row % 2 === 0 ? "new" : "old"));

/** Two files, of which the newer has every other row. Returns that one's path. */
async function twoFiles(server, layout = layoutOf()) {
  const store = await server.open(1, { layout });
  for (const [text, step] of [
    ["old", 1],
    ["new", 2],
  ]) {
    await write(store, rows(0, 1000, text, 200, step));
    await store.flush();
  }
  const [entry] = store.files.manifest.files;
  return { store, entry, path: join(server.data, entry.path) };
}

test.each(["NONE", "ZSTD"])("with %s, a flipped bit anywhere costs at most one block's rows", async (codec) => {
  const first = startStorage();
  const layout = layoutOf({ COMPRESSION: codec });
  const { entry, path } = await twoFiles(first, layout);
  await first.stop();
  const random = seeded(2);
  const lostCounts = new Set();
  for (let trial = 0; trial < 60; trial++) {
    // Half of the trials hit the parts after the blocks.
    const byte = trial % 2 ? random.below(entry.sizeBytes) : entry.sizeBytes - 1 - random.below(3200);
    flipBit(path, { byte });
    const server = startStorage({ data: first.data });
    const store = await server.open(1, { layout });
    const found = textsIn(store, 0, 1000);
    const lost = found.flatMap((text, row) => (text === WANTED[row] ? [] : `${WANTED[row]}: ${text}`));
    expect(lost.filter((outcome) => outcome !== "new: error")).toEqual([]);
    expect(lost.length).toBeLessThan(80);
    lostCounts.add(Math.min(1, lost.length));
    await store.compactor.check();
    expect(store.files.damage).toContain(`${path} is damaged`);
    await server.stop();
    flipBit(path, { byte });
  }
  expect([...lostCounts].sort()).toEqual([0, 1]);
});

test("a scan fails at the first damaged row, and not before", async () => {
  const { store, path } = await twoFiles(startStorage());
  flipBit(path, 0.5);
  const firstLost = textsIn(store, 0, 1000).indexOf("error");
  let count = 0;
  const walk = async () => {
    for await (const _ of store.walk({ from: keyAt(0), to: keyAt(1000) })) count++;
  };
  await expect(walk()).rejects.toThrow(`${path} is damaged`);
  expect(count).toBe(firstLost);
});

test("a compaction leaves a damaged file as it is, and the file heals when it is put back", async () => {
  const { store, path } = await twoFiles(startStorage());
  const backup = fs.readFileSync(path);
  flipBit(path, 0.5);
  await expect(store.compactor.compactAll()).rejects.toBeInstanceOf(DamageError);
  for (let round = 0; round < 12; round++) {
    await write(store, rows(2000 + round, 2001 + round, "later"));
    await store.flush();
  }
  await expect.poll(() => store.files.manifest.files.length).toBeLessThan(7);
  expect(store.files.damage).toContain(path);

  fs.rmSync(path);
  fs.writeFileSync(path, backup);
  await store.compactor.check();
  expect([store.files.damage, textsIn(store, 0, 1000)]).toEqual([undefined, WANTED]);
});

test.each([
  { name: "missing", harm: fs.rmSync, detail: "it is missing" },
  { name: "cut short", harm: (path) => fs.truncateSync(path, 50_000), detail: "it is shorter than" },
])("a file that is $name is noticed at once, and no older row stands in", async ({ harm, detail }) => {
  const first = startStorage();
  const { path } = await twoFiles(first);
  await first.stop();
  harm(path);
  const store = await startStorage({ data: first.data }).open();
  expect(store.files.damage).toContain(`${path} is damaged: ${detail}`);
  expect(textsIn(store, 0, 1000).filter((text, row) => text !== "error" && text !== WANTED[row])).toEqual([]);
});
