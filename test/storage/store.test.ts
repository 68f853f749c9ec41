import { readdirSync } from "node:fs";
import { afterEach, expect, test, vi } from "vitest";
import { holdsRow, pageKey, pageSpace, rowKey, rowOfKey, rowSpace, spanIn } from "../../src/storage/keys.ts";
import { keyOf } from "../../src/storage/record.ts";
import { ReadTimer } from "../../src/storage/row-files/read-timer.ts";
import { findSplitPoint } from "../../src/storage/split-point.ts";
import { bytesIn, filesIn } from "../support/scratch.ts";
import { seeded } from "../support/seeded.ts";
import { keyAt, layoutOf, nameOf, rangeOf, rowAt, rows, startStorage, textOf, textsIn, write } from "./rig.ts";

afterEach(() => vi.restoreAllMocks());

/** Walks a span with random jumps, and compares every step with the model's sorted keys. */
async function checkWalk(view, model, random, [low, high] = [0, 6500]) {
  const start = low + random.below((high - low) / 2);
  const [from, to] = [keyAt(start), keyAt(start + random.below(high - start))];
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
    const target = keyAt(Math.max(0, Number(rowOfKey(keys[index])) + direction * (1 + random.below(300))));
    cursor.seek(target);
    keys = keys.slice(index + 1).filter((key) => (direction > 0 ? key >= target : key <= target));
    index = -1;
  }
}

async function writeRandomly(store, model, random, text, [base, width]) {
  const texts = Array.from({ length: 300 }, () => {
    const bytes = random.chance(0.01) ? 40_000 : 8 + random.below(3000);
    return [keyAt(base + random.below(width)), random.chance(0.25) ? undefined : text, bytes];
  });
  for (const [key, each] of texts) {
    if (each) model.set(key, each);
    else model.delete(key);
  }
  await write(store, texts);
}

const modelled = (model, from, to) => Array.from({ length: to - from }, (_, index) => model.get(keyAt(from + index)));

test.each([
  ...["NONE", "SNAPPY", "LZ4", "ZSTD", "GZ"].map((codec) => ({ name: codec, codec, isCold: false })),
  { name: "a cold disk", codec: "NONE", isCold: true },
])("with $name, gets and views agree with a model through compactions, also long after", async ({ codec, isCold }) => {
  vi.spyOn(ReadTimer.prototype, "isCold", "get").mockReturnValue(isCold);
  const random = seeded(codec.charCodeAt(0) + Number(isCold));
  const server = startStorage();
  const layout = layoutOf({ COMPRESSION: codec });
  const store = await server.open(1, { layout });
  const model = new Map();
  const held = [];
  for (let round = 0; round < 30; round++) {
    await writeRandomly(store, model, random, String(round), round % 8 < 6 ? [random.below(12) * 500, 450] : [0, 6000]);
    const flushed = random.chance(0.8) && store.flush();
    held.push({ view: store.view(), model: new Map(model) });
    await flushed;
    if (round === 20) await store.compactor.compactAll();

    for (const each of [held.at(-1), random.pick(held)]) await checkWalk(each.view, each.model, random);
    const keys = Array.from({ length: 50 }, () => keyAt(random.below(6000)));
    await store.warm(keys);
    for (const key of keys)
      expect([textOf(store.get(key)), textOf(held.at(-1).view.get(key))]).toEqual([model.get(key), model.get(key)]);
  }
  for (const { view } of held) view.close();
  await server.stop();
  const reopened = await startStorage({ data: server.data }).open(1, { layout });
  expect(textsIn(reopened, 0, 6000)).toEqual(modelled(model, 0, 6000));
  // Every file that a compaction has replaced is gone with its last view.
  expect(filesIn(server.data, ".rows")).toHaveLength(reopened.files.manifest.files.length);
});

test("splits and merges name their origins' files, and each region sees its own rows alone", async () => {
  const random = seeded(8);
  const server = startStorage();
  const model = new Map();
  let regions = [{ number: 1, from: 0, to: 6000, store: await server.open(1, { range: rangeOf(0, 6000) }) }];
  const originOf = ({ number, from, to }) => ({ name: nameOf(number), ...rangeOf(from, to) });
  let lastNumber = 1;
  for (let round = 0; round < 30; round++) {
    for (const { store, from, to } of regions) {
      await writeRandomly(store, model, random, String(round), [from, to - from]);
      if (random.chance(0.1)) await store.flush().then(() => store.compactor.compactAll());
    }
    const merges = regions.length > 1 && random.chance(regions.length / 5);
    const at = random.below(regions.length - Number(merges));
    const parents = regions.slice(at, at + (merges ? 2 : 1));
    const [from, to] = [parents[0].from, parents.at(-1).to];
    const cut = from + 1 + random.below(to - from - 1);
    const isFlushed = random.chance(0.7);
    for (const { store } of parents) await store.close(isFlushed);

    const before = new Set(parents.flatMap(({ store }) => store.files.manifest.files.map(({ path }) => path)));
    const children = [];
    const bounds = merges ? [from, to] : [from, cut, to];
    for (const [index, start] of bounds.slice(0, -1).entries()) {
      const child = { number: ++lastNumber, from: start, to: bounds[index + 1] };
      const store = await server.open(child.number, {
        range: rangeOf(child.from, child.to),
        origins: parents.map(originOf),
      });
      expect(store.files.manifest.files.filter(({ path }) => !before.has(path))).toEqual([]);
      await store.claim();
      children.push({ ...child, store });
    }
    regions = regions.toSpliced(at, parents.length, ...children);
    for (const { store, from, to } of children) {
      expect(textsIn(store, from, to)).toEqual(modelled(model, from, to));
      const view = store.view();
      await checkWalk(view, model, random, [from, to]);
      view.close();
    }
  }
});

test.each([100, 20_000])("%i rows are split near their middle", async (count) => {
  const store = await startStorage().open();
  for (let offset = 0; offset < 3; offset++) {
    await write(store, rows(offset, count, "x", 300, 3));
    await store.flush();
  }
  expect(Math.abs(Number(await findSplitPoint(store)) / count - 0.5)).toBeLessThan(0.03);
});

test("one large row cannot be split", async () => {
  const store = await startStorage().open();
  const pages = Array.from({ length: 500 }, (_, id) => pageKey(keyAt(1), Buffer.from(rowAt(id).padEnd(12))));
  await write(
    store,
    [keyAt(1), ...pages].map((key) => [key, "x", 4000]),
  );
  await store.flush();
  expect(await findSplitPoint(store)).toBeUndefined();
});

test("under steady writes the files stay few, and overwritten records do not pile up", async () => {
  const server = startStorage();
  const store = await server.open();
  for (let round = 0; round < 100; round++) {
    await write(store, rows(round % 10, 2000, String(round), 1000, 10));
    await store.flush();
    expect(store.files.manifest.files.length).toBeLessThan(30);
  }
  await expect.poll(() => bytesIn(server.data, ".rows")).toBeLessThan(4_000_000);
  expect(textsIn(store, 0, 10)).toEqual(Array.from({ length: 10 }, (_, index) => String(90 + index)));
});

test.runIf(process.platform === "linux")("a closed store and its views hold no descriptor and no memory", async () => {
  const before = readdirSync("/proc/self/fd").length;
  const server = startStorage();
  const store = await server.open();
  const views = [];
  for (let round = 0; round < 3; round++) {
    await write(store, rows(0, 1, "v"));
    views.push(store.view());
    await store.flush();
  }
  expect(server.budget.pinnedBytes).toBeGreaterThan(0);
  for (const view of views) view.close();
  await server.stop();
  const { cache } = server.storage.openFiles.context;
  expect([server.budget.usedBytes, server.budget.pinnedBytes, cache.usedBytes]).toEqual([0, 0, 0]);
  await expect.poll(() => readdirSync("/proc/self/fd").length).toBeLessThanOrEqual(before);
});

test("a row that is written again reuses its memory, and no reader sees its record change", async () => {
  const server = startStorage();
  const store = await server.open();
  const key = keyAt(0);
  await write(store, [[key, "got", 1000]]);
  const got = store.get(key);
  await write(store, [[key, "viewed", 900]]);
  const view = store.view();
  await write(store, [[key, "longer", 1100]]);
  for (let count = 0; count < 1000; count++) await write(store, [[key, String(count), 1100 - (count % 200)]]);

  expect([got, view.get(key), store.get(key)].map(textOf)).toEqual(["got", "viewed", "999"]);
  expect(server.budget.usedBytes).toBeLessThan(30_000);
  view.close();
  await store.flush();
  expect(textOf(store.get(key))).toBe("999");
});

test("the memory of a flushed memstore is reused, but not what a view or a get has of it", async () => {
  const store = await startStorage().open();
  const thousand = (first) => Array.from({ length: 1000 }, (_, index) => keyAt(first + index));
  await write(store, rows(0, 1000, "viewed", 8000));
  const view = store.view();
  await write(store, rows(1000, 2000, "got", 8000));
  const got = thousand(1000).map((key) => store.get(key));
  await store.flush();
  await write(store, rows(2000, 5000, "later", 8000));

  const texts = (records) => [...new Set(records.map(textOf))];
  expect(texts(thousand(0).map((key) => view.get(key)))).toEqual(["viewed"]);
  expect(texts(got)).toEqual(["got"]);
  expect([...new Set(textsIn(store, 1000, 2000))]).toEqual(["got"]);
  view.close();
});

test("every key of a row lies in the spans of the ranges that hold the row, and in no others", () => {
  const texts = [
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
    "\xff",
    "\xff\xff",
  ];
  const keysOf = (row) => [rowKey(1, row), ...[0, 0xff].map((byte) => pageKey(rowKey(1, row), Buffer.alloc(12, byte)))];
  const ranges = ["", ...texts].flatMap((start) =>
    ["", ...texts].filter((end) => end === "" || start < end).map((end) => ({ start, end })),
  );
  for (const range of ranges) {
    const spans = [rowSpace(1), pageSpace(1)].map((space) => spanIn(space, range));
    for (const row of texts) {
      for (const key of keysOf(row)) {
        const isInSpans = spans.some(({ from, to }) => key >= from && key < to);
        expect([rowOfKey(key), isInSpans]).toEqual([row, holdsRow(range, row)]);
      }
    }
  }
});
