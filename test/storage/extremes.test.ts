import { afterEach, expect, test, vi } from "vitest";
import { rowKey } from "../../src/storage/keys.ts";
import { bodyOf } from "../../src/storage/record.ts";
import { Store } from "../../src/storage/store.ts";
import { scratchFolder, serve } from "../support/scratch.ts";
import { keyAt, rows, startStorage, textOf, write } from "./rig.ts";

afterEach(() => vi.restoreAllMocks());

test("a replay gives other calls their turn, also between the small frames of several regions", async () => {
  const first = startStorage();
  const stores = [await first.open(1), await first.open(2)];
  for (let row = 0; row < 100; row++) await Promise.all(stores.map((store) => write(store, rows(row, row + 1, "x"))));
  await first.crash();

  let nowMs = performance.now();
  vi.spyOn(performance, "now").mockImplementation(() => ++nowMs);
  let [inTurn, most] = [0, 0];
  const replay = vi.spyOn(Store.prototype, "replay").mockImplementation(() => {
    most = Math.max(most, ++inTurn);
    setImmediate(() => {
      inTurn = 0;
    });
  });
  await startStorage({ data: first.data }).open(1);
  expect(replay).toHaveBeenCalledTimes(100);
  expect(most).toBeLessThan(10);
});

test("a record of 64 MiB is replayed, flushed and compacted", async () => {
  const bytes = 64 * 2 ** 20;
  const first = startStorage();
  await write(await first.open(), [...rows(0, 1, "before"), ...rows(1, 2, "huge", bytes), ...rows(2, 3, "after")]);
  await first.crash();
  const store = await startStorage({ data: first.data }).open();
  await write(store, rows(3, 4, "later")).then(() => store.flush());
  await store.compactor.compactAll();
  const records = [0, 1, 2, 3].map((row) => store.get(keyAt(row)));
  expect(records.map(textOf)).toEqual(["before", "huge", "after", "later"]);
  expect(bodyOf(records[1]).equals(Buffer.from("huge".padEnd(bytes)))).toBe(true);
});

test("wide rows whose keys are 32,767 zeros or nearly outlive a split, a merge, a compaction and a restart", async () => {
  const data = scratchFolder();
  const { client, admin, close } = await serve({ data });
  await admin.createTable("t", ["f"]);
  const keys = [Buffer.alloc(5), Buffer.alloc(32_766), Buffer.alloc(32_767), Buffer.alloc(32_767).fill(1, 32_766)];
  const cells = { "f:a": "a", "f:b": "b", "f:large": "x".repeat(20_000) };
  for (const key of keys)
    await client
      .table("t")
      .put(key, cells)
      .then(() => admin.flush("t"));
  const expectAll = async (table) => {
    for (const found of [await table.scan().toArray(), await table.getMany(keys)]) {
      expect(found.map(({ key }, index) => key.equals(keys[index]))).toEqual(keys.map(() => true));
      for (const row of found) expect(row.cells.map(({ value }) => String(value))).toEqual(Object.values(cells));
    }
  };
  await admin.split("t", Buffer.alloc(6));
  await expectAll(client.table("t"));
  await admin.merge(await admin.regions("t"));
  await admin.compact("t", { major: true });
  await expect.poll(() => admin.compactionState("t")).toBe("NONE");
  await close();
  await expectAll((await serve({ data })).client.table("t"));
});

test("keys of 32,767 zeros are found through the index", async () => {
  const store = await startStorage().open();
  const long = Array.from({ length: 20 }, (_, index) => rowKey(0, "\0".repeat(32_767 - index)));
  await write(store, rows(0, 1, "oldest")).then(() => store.flush());
  await write(store, [...rows(1, 1100, "short"), ...long.map((key) => [key, "long"])]).then(() => store.flush());
  await expect.poll(() => store.files.index.through).toBeGreaterThan(0);
  expect(long.map((key) => textOf(store.get(key)))).toEqual(long.map(() => "long"));
});
