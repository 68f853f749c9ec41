import fs from "node:fs";
import { basename, join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { nonceKey, rowKey, rowSpace, spanIn } from "../../../src/storage/keys.ts";
import { bodyOf, bytesRecord, keyOf } from "../../../src/storage/record.ts";
import { ReadTimer } from "../../../src/storage/row-files/read-timer.ts";
import { findSplitPoint } from "../../../src/storage/split-point.ts";
import { flipBit } from "../../support/harm.ts";
import { bytesIn, filesIn } from "../../support/scratch.ts";
import { seeded } from "../../support/seeded.ts";
import { keyAt, nameOf, rowAt, rows, startStorage, write } from "../rig.ts";
import { cells, linkStore, oldFolder, oldStore, regionOf, tableOf, tightDisk } from "./old-folder.ts";

afterEach(() => vi.restoreAllMocks());

const MIB = 2 ** 20;
const ALL = spanIn(rowSpace(0), { start: "", end: "" });
const wordIn = (record) => record && /v\w+/.exec(bodyOf(record).toString("latin1"))[0];
const isConverted = (store) => store.files.manifest.files.every((file) => !file.format1);

async function oldRegion(contents, from?, to?) {
  const data = oldFolder([tableOf([{ ...regionOf(1, from, to), name: nameOf(1) }])]);
  return { data, folder: await oldStore(data, nameOf(1), contents) };
}

async function converted(store) {
  store.compactor.review();
  await expect.poll(() => isConverted(store), { timeout: 20_000 }).toBe(true);
}

async function walked(cursor) {
  const found = [];
  for await (const record of cursor) found.push([keyOf(record), wordIn(record)]);
  return found;
}

/** Each key's word after these lists of records. */
const modelOf = (lists) =>
  [...new Map(lists.flat().map((record) => [keyOf(record), record[0] === 0 ? undefined : wordIn(record)]))]
    .filter(([, word]) => word)
    .sort();

test.each([
  { name: "plain tables", compression: false, isCold: false },
  { name: "Snappy tables on a cold disk", compression: true, isCold: true },
])("$name and a journal read as a model does, before and after their conversion", async ({ compression, isCold }) => {
  const flushes = [
    cells(0, 3000, "v1", { bytes: 900 }),
    [...cells(0, 3000, "v2", { step: 7 }), ...cells(1, 3000, undefined, { step: 7 })],
    cells(500, 900, "v3", { step: 3 }),
  ];
  const journals = [cells(0, 3000, "v4", { step: 50 }), cells(0, 3000, undefined, { step: 20 })];
  // It also holds a split parent's other rows.
  const { data } = await oldRegion({ flushes, journals, compression }, 100, 2900);
  const model = modelOf([...flushes, ...journals]).filter(([key]) => key >= keyAt(100) && key < keyAt(2900));
  vi.spyOn(ReadTimer.prototype, "isCold", "get").mockReturnValue(isCold);
  const store = await startStorage({ data }).open();
  const random = seeded(1);
  const agrees = async () => {
    await store.warm([keyAt(200)]);
    const gets = Array.from({ length: 2800 }, (_, at) => [keyAt(100 + at), wordIn(store.get(keyAt(100 + at)))]);
    expect(gets.filter(([, word]) => word)).toEqual(model);
    const view = store.view();
    for (let round = 0; round < 20; round++) {
      const [from, middle, to] = [0, 1, 2].map(() => keyAt(100 + random.below(2800))).sort();
      const direction = random.pick([1, -1]);
      const cursor = view.cursor({ from, to }, direction);
      cursor.seek(middle);
      const wanted = model.filter(
        ([key]) => key >= from && key < to && (direction > 0 ? key >= middle : key <= middle),
      );
      expect(await walked(cursor)).toEqual(direction > 0 ? wanted : wanted.reverse());
    }
    view.close();
  };
  await agrees();
  expect(Math.abs(Number(await findSplitPoint(store)) - 1500)).toBeLessThan(200);
  await converted(store);
  await agrees();
  expect(store.files.manifest.files.at(-1).keyCount).toBeLessThanOrEqual(2800);
});

test("with little room it converts in steps, each of which outlives a crash and gives its tables back", async () => {
  const flushes = [cells(0, 12_000, "v1", { bytes: 900 }), cells(0, 12_000, "v2", { step: 40 })];
  const { data } = await oldRegion({ flushes });
  const model = new Map(modelOf(flushes));
  const limitBytes = bytesIn(data) + 3 * MIB;
  tightDisk(data, 3 * MIB);
  let crashes = 0;
  for (let isDone = false; !isDone; crashes++) {
    const server = startStorage({ data });
    const store = await server.open();
    const changed = rows(crashes, 12_000, "vnew", 8, 9);
    await write(store, changed);
    for (const [key] of changed) model.set(key, "vnew");
    const oldest = store.files.manifest.files.at(-1);
    await store.flush();
    await expect
      .poll(() => store.files.manifest.files.at(-1).rows.start !== oldest.rows.start || isConverted(store), {
        interval: 1,
        timeout: 20_000,
      })
      .toBe(true);
    isDone = isConverted(store);
    await server.crash();
    expect(bytesIn(data)).toBeLessThan(limitBytes);
  }
  expect(crashes).toBeGreaterThan(2);
  expect(filesIn(join(data, "regions"), ".ldb")).toEqual([]);
  const store = await startStorage({ data }).open();
  expect(await walked(store.walk(ALL))).toEqual([...model]);
  expect([...model.keys()].map((key) => wordIn(store.get(key)))).toEqual([...model.values()]);
});

test("a view from before the conversion keeps its tables, also when the store closes halfway", async () => {
  const flushes = [cells(0, 8000, "v1", { bytes: 900 })];
  const { data } = await oldRegion({ flushes });
  const tables = filesIn(data, ".ldb");
  const freeBytes = tightDisk(data, 3 * MIB);
  const server = startStorage({ data });
  const store = await server.open();
  const view = store.view();
  store.compactor.review();
  await expect.poll(() => filesIn(data, ".manifest").length > 0 && !store.compactor.isCompacting).toBe(true);
  await store.close(true);
  expect(await walked(view.cursor(ALL))).toEqual(modelOf(flushes));
  view.close();
  await server.stop();
  expect(filesIn(join(data, "regions"), ".ldb").length).toBeLessThan(tables.length);

  freeBytes.mockRestore();
  expect(await walked((await startStorage({ data }).open()).walk(ALL))).toEqual(modelOf(flushes));
});

test.each([
  { name: "a table that is larger than the room", spareBytes: MIB / 2, isLinked: false },
  { name: "tables that a snapshot shares", spareBytes: 8 * MIB, isLinked: true },
])("on a tight disk it leaves $name alone", async ({ spareBytes, isLinked }) => {
  const { data, folder } = await oldRegion({ flushes: [cells(0, 3000, "v1", { bytes: 900 })] });
  if (isLinked) linkStore(data, folder, nameOf(2));
  const freeBytes = tightDisk(data, spareBytes);
  const store = await startStorage({ data }).open();
  store.compactor.review();
  await expect.poll(() => freeBytes.mock.calls.length > 0 && !store.compactor.isCompacting).toBe(true);
  expect([filesIn(data, ".rows"), wordIn(store.get(keyAt(5)))]).toEqual([[], "v1"]);
});

test("its clock goes on, a nonce is kept, and a dropped family stays dropped", async () => {
  const timeOf = (ms) => Buffer.from(ms.toString(16).padStart(12, "0"), "hex");
  const [aheadMs, nonce, dropped] = [Date.now() + 30_000, nonceKey(1n, 2n, rowAt(1)), rowKey(1, rowAt(1))];
  const flushes = [
    [bytesRecord("c", timeOf(1)), bytesRecord(nonce, timeOf(Date.now())), bytesRecord(dropped, timeOf(0))],
  ];
  const { data } = await oldRegion({ flushes, journals: [[bytesRecord("c", timeOf(aheadMs))]] });
  const store = await startStorage({ data }).open();
  expect(store.clock.now()).toBeGreaterThan(aheadMs);
  const found = () => [nonce, dropped].map((key) => store.get(key) !== undefined);
  expect(found()).toEqual([true, false]);
  await converted(store);
  expect(found()).toEqual([true, false]);
});

const SMALL = {
  flushes: [cells(0, 100, "v1", { bytes: 200 })],
  journals: [1, 2, 3].map((n) => cells(n, n + 2, `vj${n}`)),
};
const cut = (path) => fs.truncateSync(path, fs.statSync(path).size - 5);

test.each([
  { name: "a flipped bit in a table", file: ".ldb", harm: (path) => flipBit(path, 0.5) },
  { name: "a cut table", file: ".ldb", harm: cut },
  { name: "a missing table", file: ".ldb", harm: fs.rmSync },
  { name: "a flipped bit in the journal", file: "3.journal", harm: (path) => flipBit(path, 0.3) },
  { name: "a cut journal that has a successor", file: "1.journal", harm: cut },
  { name: "a gap in the journal", file: "2.journal", harm: fs.rmSync },
  { name: "a flipped bit in the list of tables", file: "MANIFEST-000002", harm: (path) => flipBit(path, 0.9) },
  { name: "a wrong length in that list", file: "MANIFEST-000002", harm: (path) => flipBit(path, { byte: 5 }) },
  { name: "an emptied list", file: "MANIFEST-000002", harm: (path) => fs.truncateSync(path) },
  { name: "a missing CURRENT", file: "CURRENT", harm: fs.rmSync },
])("$name is an error that names the file, until it is put back", async ({ file, harm }) => {
  const { data } = await oldRegion(SMALL);
  const [path] = filesIn(data, file);
  const sound = fs.readFileSync(path);
  harm(path);
  const server = startStorage({ data });
  const read = async () => {
    const store = await server.open();
    store.compactor.review();
    await server.storage.background.lanes.large.run(async () => {});
    return walked(store.walk(ALL));
  };
  await expect(read()).rejects.toThrow(`${basename(path)} is damaged`);
  await server.stop();

  fs.writeFileSync(path, sound);
  const store = await startStorage({ data }).open();
  expect(await walked(store.walk(ALL))).toEqual(modelOf([...SMALL.flushes, ...SMALL.journals]));
});

test("a journal whose last write was cut off keeps all the others", async () => {
  const { data } = await oldRegion(SMALL);
  cut(filesIn(data, "3.journal")[0]);
  const store = await startStorage({ data }).open();
  expect([3, 4].map((row) => wordIn(store.get(keyAt(row))))).toEqual(["vj3", "v1"]);
});

test("the loss of the new manifest does not bring the old rows back", async () => {
  const { data } = await oldRegion(SMALL);
  const server = startStorage({ data });
  await write(await server.open(), rows(0, 1, "vnew"));
  await server.crash();
  fs.rmSync(filesIn(data, ".manifest")[0]);
  await expect(startStorage({ data }).storage.folders.required(nameOf(1))).rejects.toThrow("its manifest is missing");
});
