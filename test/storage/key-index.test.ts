import fs from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { SILENT } from "../../src/model/logger.ts";
import { rowKey } from "../../src/storage/keys.ts";
import { RowFile } from "../../src/storage/row-files/row-file.ts";
import { flipBit } from "../support/harm.ts";
import { filesIn } from "../support/scratch.ts";
import { seeded } from "../support/seeded.ts";
import { keyAt, rows, startStorage, textsIn, write } from "./rig.ts";

afterEach(() => vi.restoreAllMocks());

const isIndexed = ({ files }) => files.index.through === files.manifest.files[0].rank;

/** Too few files for a compaction, each of which rewrites a part of the first. */
async function indexed(server) {
  const store = await server.open();
  await write(store, rows(0, 12_000, "0", 300));
  await store.flush();
  for (const step of [8, 9, 10]) {
    await write(store, rows(0, 12_000, String(step), 300, step));
    await store.flush();
    await expect.poll(() => isIndexed(store)).toBe(true);
  }
  await write(store, [...rows(0, 12_000, "11", 300, 11), [keyAt(16), undefined]]);
  await store.flush();
  await expect.poll(() => isIndexed(store)).toBe(true);
  return store;
}

const WANTED = Array.from({ length: 12_010 }, (_, row) =>
  row === 16 || row >= 12_000 ? undefined : String([11, 10, 9, 8].find((step) => row % step === 0) ?? 0),
);

test("a get asks one file, however many there are", async () => {
  const store = await indexed(startStorage());
  const find = vi.spyOn(RowFile.prototype, "find");
  expect(textsIn(store, 0, 3000)).toEqual(WANTED.slice(0, 3000));
  expect([store.files.manifest.files.length, find.mock.calls.length]).toEqual([5, 3000]);
});

test("a standalone server keeps its index over a restart", async () => {
  const first = startStorage();
  await indexed(first);
  await first.stop();
  const store = await startStorage({ data: first.data }).open();
  expect(isIndexed(store)).toBe(true);
  expect(textsIn(store, 0, 12_010)).toEqual(WANTED);
});

test.each([
  { name: "a bit of each table", harm: (folder) => filesIn(folder, ".ldb").map((path) => flipBit(path, 0.3)) },
  { name: "a missing table", harm: (folder) => fs.rmSync(filesIn(folder, ".ldb")[0]) },
  { name: "a table that is cut short", harm: (folder) => fs.truncateSync(filesIn(folder, ".ldb")[0], 100) },
  { name: "a missing folder", harm: (folder) => fs.rmSync(folder, { recursive: true }) },
  { name: "an empty STATE", harm: (folder) => fs.truncateSync(filesIn(folder, "STATE")[0]) },
  { name: "a missing CURRENT", harm: (folder) => fs.rmSync(filesIn(folder, "CURRENT")[0]) },
  {
    name: "an empty MANIFEST",
    harm: (folder) => fs.truncateSync(filesIn(folder).find((path) => /MANIFEST/.test(path))),
  },
  { name: "a log of noise", harm: (folder) => fs.writeFileSync(filesIn(folder, ".log")[0], seeded(1).bytes(5000)) },
])("after $name every answer is right, and the index comes back by itself", async ({ harm }) => {
  const first = startStorage();
  await indexed(first);
  await first.stop();
  harm(join(first.data, "indexes"));
  const store = await startStorage({ data: first.data }).open();
  expect(textsIn(store, 0, 12_010)).toEqual(WANTED);

  await write(store, rows(40_000, 42_000, "more"));
  await store.flush();
  await expect.poll(() => isIndexed(store)).toBe(true);
  expect(textsIn(store, 0, 12_010)).toEqual(WANTED);
  expect(store.files.damage).toBeUndefined();
});

test("damage that no get has met is found before LevelDB can compact it", async () => {
  const warn = vi.fn();
  const server = startStorage({ logger: { ...SILENT, warn } });
  const store = await indexed(server);
  flipBit(filesIn(server.data, ".ldb")[0], 0.3);
  await write(store, rows(40_000, 42_000, "more"));
  await store.flush();
  await expect.poll(() => isIndexed(store)).toBe(true);
  expect(warn.mock.calls.map(([, message]) => message)).toEqual(["rebuilding a damaged index from the row files"]);
  expect(textsIn(store, 0, 12_010)).toEqual(WANTED);
});

test("keys are found however much their neighbours share", async () => {
  const random = seeded(5);
  const store = await startStorage().open();
  const parts = ["k", "a", "same-for-long-", "", "\0", "b"];
  const keys = Array.from({ length: 6000 }, () =>
    rowKey(0, parts.map((part) => part.repeat(random.below(3)) + random.below(3)).join("")),
  );
  for (const some of [keys.slice(0, 1000), keys.slice(1000, 4000)]) {
    await write(
      store,
      some.map((key) => [key, "x", 500]),
    );
    await store.flush();
  }
  await expect.poll(() => isIndexed(store)).toBe(true);
  const stored = new Set(keys.slice(0, 4000));
  expect(keys.filter((key) => (store.get(key) !== undefined) !== stored.has(key))).toEqual([]);
});
