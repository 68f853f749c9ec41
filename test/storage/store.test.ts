import { readdirSync, statSync, writeFileSync } from "node:fs";
import { Level } from "level";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { SILENT } from "../../src/model/logger.ts";
import { DiskPace } from "../../src/storage/disk-pace.ts";
import { ALL_KEYS, foreignSpans, ownSpans, pageKey, rowKey, rowOfKey } from "../../src/storage/keys.ts";
import { cloneDatabase } from "../../src/storage/level/clone.ts";
import { readEntries, withEntry } from "../../src/storage/level/log-file.ts";
import { MemoryBudget } from "../../src/storage/memory-budget.ts";
import { bodyOf, bytesRecord, keyOf } from "../../src/storage/record.ts";
import { databaseFolder, Store } from "../../src/storage/store.ts";
import { filesIn, scratchFolder } from "../support/scratch.ts";
import { seeded } from "../support/seeded.ts";

afterEach(() => vi.restoreAllMocks());

async function openStore(compression, budget = new MemoryBudget(2 ** 30), folder = scratchFolder()) {
  const options = { durability: "write", logger: SILENT, checkOwnership() {}, verify: true, compression };
  const store = await Store.open(folder, { ...options, budget });
  onTestFinished(() => store.close());
  return store;
}

const keyAt = (number) => `k${String(number).padStart(5, "0")}`;
const textOf = (record) => record && bodyOf(record).toString("latin1", 0, 8).trim();

/** Walks a span with random jumps, and compares every step with the model's sorted keys. */
async function checkWalk(view, model, random) {
  const [from, to] = [keyAt(random.below(3000)), keyAt(3000 + random.below(3500))];
  const direction = random.pick([1, -1]);
  let keys = [...model.keys()].filter((key) => key >= from && key < to).sort();
  if (direction < 0) keys.reverse();
  const cursor = view.cursor({ from, to }, direction);
  for (let index = 0; index <= keys.length; index++) {
    while (!cursor.isReady()) await cursor.fill();
    const found = cursor.record && `${keyOf(cursor.record)}=${textOf(cursor.record)}`;
    const wanted = keys[index] && `${keys[index]}=${model.get(keys[index])}`;
    if (found !== wanted) expect(found).toBe(wanted);
    cursor.advance();
    if (!wanted || !random.chance(0.01)) continue;
    const target = keyAt(Math.max(0, Number(keys[index].slice(1)) + direction * (1 + random.below(300))));
    cursor.seek(target);
    keys = keys.slice(index + 1).filter((key) => (direction > 0 ? key >= target : key <= target));
    index = -1;
  }
}

test.each([
  { name: "plain tables", compression: false, isCold: false },
  { name: "compressed tables", compression: true, isCold: false },
  { name: "a cold disk", compression: false, isCold: true },
])(
  "views of $name agree with LevelDB's own reads and with a model, also long after",
  async ({ compression, isCold }) => {
    vi.spyOn(DiskPace.prototype, "isCold", "get").mockReturnValue(isCold);
    const random = seeded(Number(compression) + 2 * Number(isCold));
    const store = await openStore(compression);
    const model = new Map();
    const held = [];
    let mostTablesInARun = 0;

    for (let round = 0; round < 40; round++) {
      // Narrow writes make tables that lie side by side in one level, and wide ones tables that overlap.
      const [base, width] = round % 8 < 6 ? [random.below(12) * 500, 450] : [0, 6000];
      const edit = store.edit();
      for (let count = 0; count < 300; count++) {
        const key = keyAt(base + random.below(width));
        if (random.chance(0.25)) {
          edit.delete(key);
          model.delete(key);
        } else {
          edit.put(
            key,
            bytesRecord(key, Buffer.from(String(round).padEnd(random.chance(0.01) ? 40_000 : 8 + random.below(900)))),
          );
          model.set(key, String(round));
        }
      }
      store.commit(edit);
      await store.committed;
      const flushed = random.chance(0.8) && store.flush();
      held.push({ view: store.view(), model: new Map(model) });
      await flushed;
      if (round === 25) await store.database.compact(ALL_KEYS);

      for (const each of [held.at(-1), random.pick(held)]) await checkWalk(each.view, each.model, random);
      const keys = Array.from({ length: 50 }, () => keyAt(random.below(6000)));
      await store.warm(keys);
      for (const key of keys)
        expect([textOf(store.get(key)), textOf(held.at(-1).view.get(key))]).toEqual([model.get(key), model.get(key)]);
      mostTablesInARun = Math.max(mostTablesInARun, ...(store.database?.tables.runs.map((run) => run.length) ?? []));
    }
    for (const { view } of held) view.close();
    await store.flush();
    for (const key of Array.from({ length: 6000 }, (_, number) => keyAt(number))) {
      const [ours, theirs] = [store.get(key), store.database.db.getSync(Buffer.from(key))].map(textOf);
      if (ours !== theirs || ours !== model.get(key))
        expect([key, ours, theirs]).toEqual([key, model.get(key), model.get(key)]);
    }
    expect(mostTablesInARun).toBeGreaterThan(2);
  },
);

test.runIf(process.platform === "linux")("a closed store and its views hold no descriptor and no memory", async () => {
  const before = readdirSync("/proc/self/fd").length;
  const budget = new MemoryBudget(2 ** 30);
  const store = await openStore(false, budget);
  const views = [];
  for (let round = 0; round < 3; round++) {
    const edit = store.edit();
    edit.put("k", bytesRecord("k", Buffer.from("v")));
    store.commit(edit);
    await store.committed;
    views.push(store.view());
    await store.flush();
  }
  expect(budget.pinnedBytes).toBeGreaterThan(0);
  for (const view of views) view.close();
  await store.close();
  expect([budget.usedBytes, budget.pinnedBytes]).toEqual([0, 0]);
  await expect.poll(() => readdirSync("/proc/self/fd").length).toBeLessThanOrEqual(before);
});

test("a row that is written again reuses its memory, and no reader sees its record change", async () => {
  const budget = new MemoryBudget(2 ** 30);
  const store = await openStore(false, budget);
  const write = async (text, bytes = 1000) => {
    const edit = store.edit();
    edit.put("k", bytesRecord("k", Buffer.from(text.padEnd(bytes))));
    store.commit(edit);
    await store.committed;
  };
  await write("got");
  const got = store.get("k");
  await write("viewed", 900);
  const view = store.view();
  await write("longer", 1100);
  for (let count = 0; count < 1000; count++) await write(String(count), 1100 - (count % 200));

  expect([got, view.get("k"), store.get("k")].map(textOf)).toEqual(["got", "viewed", "999"]);
  expect(budget.usedBytes).toBeLessThan(300_000);
  view.close();
  await store.flush();
  expect(textOf(store.get("k"))).toBe("999");
});

test("the memory of a flushed memstore is reused, but not what a view or a get has of it", async () => {
  const store = await openStore(false);
  const keys = Array.from({ length: 1000 }, (_, number) => keyAt(number));
  const writeAll = async (prefix, text) => {
    const edit = store.edit();
    for (const key of keys) edit.put(prefix + key, bytesRecord(prefix + key, Buffer.from(text.padEnd(8000))));
    store.commit(edit);
    await store.committed;
  };
  await writeAll("a", "viewed");
  const view = store.view();
  await writeAll("b", "got");
  const got = keys.map((key) => store.get(`b${key}`));
  await store.flush();
  for (const prefix of ["c", "d", "e"]) await writeAll(prefix, "later");

  const texts = (records) => [...new Set(records.map(textOf))];
  expect(texts(keys.map((key) => view.get(`a${key}`)))).toEqual(["viewed"]);
  expect(texts(got)).toEqual(["got"]);
  expect(texts(keys.map((key) => store.get(`b${key}`)))).toEqual(["got"]);
  view.close();
});

test("keys are found however much their neighbours share", async () => {
  const random = seeded(5);
  const store = await openStore(false);
  const keys = Array.from({ length: 4000 }, () =>
    ["k", "a", "same-for-long-", "", "\0", "b"].map((part) => part.repeat(random.below(3)) + random.below(3)).join(""),
  );
  const stored = new Set(keys.slice(0, 2000));
  const edit = store.edit();
  for (const key of stored) edit.put(key, bytesRecord(key, Buffer.alloc(1500)));
  store.commit(edit);
  await store.committed;
  await store.flush();
  expect(keys.filter((key) => (store.get(key) !== undefined) !== stored.has(key))).toEqual([]);
});

test("LevelDB's logs are emptied before it starts to open", async () => {
  const first = await openStore(false);
  const edit = first.edit();
  edit.put("k", bytesRecord("k", Buffer.from("v")));
  first.commit(edit);
  await first.committed;
  await first.flush();
  await first.close();
  const logs = filesIn(first.folder, ".log");
  for (const log of logs) writeFileSync(log, "left by a crash");

  const sizesAtOpen = [];
  const { _open } = Level.prototype;
  vi.spyOn(Level.prototype, "_open").mockImplementation(function (options) {
    sizesAtOpen.push(...logs.map((log) => statSync(log).size));
    return _open.call(this, options);
  });
  const second = await openStore(false, undefined, first.folder);
  expect([sizesAtOpen, textOf(second.get("k"))]).toEqual([[0], "v"]);
});

test("a clone leaves out the tables within unwanted spans, and keeps every other key", async () => {
  const store = await openStore(false);
  for (let first = 0; first < 100; first += 10) {
    const edit = store.edit();
    for (let number = first; number < first + 10; number++)
      edit.put(keyAt(number), bytesRecord(keyAt(number), Buffer.from(String(number))));
    store.commit(edit);
    await store.committed;
    await store.flush();
  }
  const folder = scratchFolder();
  const unwanted = [
    { from: "a", to: keyAt(19) },
    { from: keyAt(71), to: "z" },
  ];
  await cloneDatabase(databaseFolder(store.folder), databaseFolder(folder), unwanted);

  const clone = await openStore(false, undefined, folder);
  const found = [];
  for await (const record of clone.walk(ALL_KEYS)) found.push(Number(textOf(record)));
  expect(found).toEqual(Array.from({ length: 70 }, (_, index) => 10 + index));
});

test("an entry added to a manifest is read back, wherever it meets a block's end", () => {
  for (let firstBytes = 32_745; firstBytes < 32_770; firstBytes++) {
    const entries = [firstBytes, 10, 70_000].map((bytes, index) => Buffer.alloc(bytes, 1 + index));
    const file = entries.reduce(withEntry, Buffer.alloc(0));
    const read = readEntries("manifest", file);
    expect([read.end, read.entries.map((entry, index) => entry.equals(entries[index]))]).toEqual([
      file.length,
      [true, true, true],
    ]);
  }
});

test("every key of a row lies in the spans of the ranges that hold the row, and in no others", () => {
  const rows = [
    "\0",
    "\0\0",
    "\0\x01",
    "\0\xff",
    "a",
    "a\0",
    "a\0\0",
    "a\0\x01",
    "a\0\xff",
    "a\x01",
    "a\xff",
    "\xff",
    "\xff\xff",
  ];
  const keysOf = (row) => [rowKey(1, row), ...[0, 0xff].map((byte) => pageKey(rowKey(1, row), Buffer.alloc(12, byte)))];
  const isIn = (spans, key) => spans.some(({ from, to }) => key >= from && key < to);
  for (const [start, end] of ["", ...rows].flatMap((a) =>
    ["", ...rows].filter((b) => b === "" || a < b).map((b) => [a, b]),
  )) {
    const range = { startKey: Buffer.from(start, "latin1"), endKey: Buffer.from(end, "latin1") };
    const extent = { range, familyIds: [1], nextFamilyId: 3 };
    for (const row of rows) {
      const holdsRow = row >= start && (end === "" || row < end);
      for (const key of keysOf(row)) {
        expect([rowOfKey(key), isIn(ownSpans(extent), key), isIn(foreignSpans(extent), key)]).toEqual([
          row,
          holdsRow,
          !holdsRow,
        ]);
      }
    }
  }
});
