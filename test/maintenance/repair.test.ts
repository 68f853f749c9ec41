import fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { checkDataFolder } from "../../src/maintenance/check.ts";
import { repairDataFolder } from "../../src/maintenance/repair/repair.ts";
import { packr } from "../../src/storage/documents.ts";
import { payloadOf } from "../../src/storage/row-files/parts.ts";
import { flipBit } from "../support/harm.ts";
import { filesIn, scratchFolder, serve } from "../support/scratch.ts";
import { seeded } from "../support/seeded.ts";
import {
  catalogFile,
  contentsOf,
  copyOf,
  expectListed,
  killedAt,
  lossesIn,
  manifestOf,
  numbers,
  put,
  repair,
  rowAt,
  textsAfterStart,
  textsOf,
  zero,
} from "./rig.ts";

/** One region with two files, of which the newer has every other row. */
async function twoFiles(count = 600) {
  const data = scratchFolder();
  const running = await serve({ data });
  const { client, admin } = running;
  await admin.createTable("t", ["f"]);
  await put(client, "t", numbers(0, count), "old");
  await admin.flush("t");
  await put(client, "t", numbers(0, count, 2), "new");
  await admin.flush("t");
  const [{ encodedName: name }] = await admin.regions("t");
  const { manifest } = await manifestOf(data, name);
  const [newer, older] = manifest.files.map((entry) => describeFile(data, entry));
  return { ...running, data, name, newer, older, wanted: await textsOf(client, "t") };
}

function describeFile(data, { path: within, summaryAt, sizeBytes }) {
  const path = join(data, within);
  const summary = fs.readFileSync(path).subarray(summaryAt, (summaryAt + sizeBytes) / 2);
  const [, , , indexAt, filterAt, keyListAt] = packr.unpack(payloadOf(summary)).groups.at(-1);
  return { path, summaryAt, sizeBytes, indexAt, filterAt, keyListAt };
}

const flip = (file, ...bytes) => bytes.map((byte) => flipBit(file.path, { byte }));
const kindsOf = (losses) => [...new Set(losses.map(({ lost }) => lost))].sort().join();

describe("a row file", () => {
  test.each([
    { name: "a damaged block", harm: (f) => flip(f, 20_000), kinds: "row", right: 560 },
    { name: "zeroed blocks", harm: (f) => zero(f.path, 4096, 12_288), kinds: "row", right: 520 },
    { name: "a damaged key list", harm: (f) => flip(f, f.keyListAt + 20), kinds: "", right: 600 },
    { name: "no summary", harm: (f) => zero(f.path, f.summaryAt), kinds: "", right: 600 },
    {
      name: "no summary and a damaged block",
      harm: (f) => [zero(f.path, f.summaryAt), flip(f, 20_000)],
      kinds: "row",
      right: 560,
    },
    {
      name: "a damaged block and key list",
      harm: (f) => flip(f, 20_000, f.keyListAt + 20),
      kinds: "range,row",
      right: 560,
    },
    {
      name: "only its blocks, one damaged",
      harm: (f) => [zero(f.path, f.indexAt, f.summaryAt), flip(f, 20_000)],
      kinds: "range",
      right: 560,
    },
    { name: "half its length", harm: (f) => fs.truncateSync(f.path, f.sizeBytes >> 1), kinds: "range", right: 420 },
    { name: "nothing left", harm: (f) => fs.rmSync(f.path), kinds: "range", right: 300 },
  ])("with $name loses only what is listed", async ({ harm, kinds, right }) => {
    const { data, newer, wanted, close } = await twoFiles();
    await close();
    harm(newer);
    const bad = fs.existsSync(newer.path) ? [fs.readFileSync(newer.path, "hex")] : [];
    const losses = await repair(data);
    expect(kindsOf(losses)).toBe(kinds);
    const found = await textsAfterStart(data);
    expect(expectListed(found, wanted, losses)).toBeGreaterThanOrEqual(right);
    if (kinds !== "range") expect(Object.keys(found).filter((row) => found[row] !== wanted[row])).toEqual([]);
    expect(filesIn(data, basename(newer.path)).map((path) => fs.readFileSync(path, "hex"))).toEqual(bad);
    expect(fs.existsSync(newer.path)).toBe(false);
  });

  test("with several families and codecs loses only what is listed, wherever it is zeroed or cut", async () => {
    const base = scratchFolder();
    const { client, admin, close } = await serve({ data: base });
    const families = ["a", "b", "c"];
    await admin.createTable("t", ["a", { name: "b", attributes: { COMPRESSION: "ZSTD" } }, "c"]);
    const wanted = {};
    for (const step of [1, 3]) {
      const puts = numbers(0, 300, step).map((number) => {
        wanted[rowAt(number)] = `${step} ${seeded(number).bytes(60).toString("hex")}`;
        const cells = Object.fromEntries(families.map((family) => [`${family}:q`, wanted[rowAt(number)]]));
        return { type: "put", row: rowAt(number), cells };
      });
      await client.table("t").batch(puts);
      await admin.flush("t");
    }
    const [{ encodedName }] = await admin.regions("t");
    await close();
    const entries = (await manifestOf(base, encodedName)).manifest.files;
    const random = seeded(4);
    for (let trial = 0; trial < Number(process.env.TRIALS ?? 6); trial++) {
      const data = copyOf(base);
      for (let harms = 1 + random.below(3); harms > 0; harms--) {
        const path = join(data, random.pick(entries).path);
        const { size } = fs.statSync(path);
        const at = random.below(size);
        if (random.chance(0.25)) fs.truncateSync(path, at);
        else zero(path, at, Math.min(size, at + 100 + random.below(6000)));
      }
      const losses = await repair(data);
      const later = await serve({ data });
      const rows = await later.client.table("t").scan().toArray();
      await later.close();
      for (const family of families) {
        const found = rows.map((row) => [String(row.key), row.text(`${family}:q`)]).filter(([, text]) => text);
        expectListed(
          Object.fromEntries(found),
          wanted,
          losses.filter((loss) => loss.family === family),
        );
      }
    }
  });

  test("loses no row that a newer file or the journal has", async () => {
    const running = await twoFiles();
    await put(running.client, "t", [1], "journal");
    const data = copyOf(running.data);
    flipBit(running.older.path.replace(running.data, data), { byte: 100 });
    const losses = await repair(data);
    expect(losses.slice(0, 2)).toEqual(
      [3, 5].map((row) => ({ table: "t", family: "f", lost: "row", row: rowAt(row) })),
    );
    expectListed(await textsAfterStart(data), { ...running.wanted, [rowAt(1)]: "journal" }, losses);
  });

  test("that is missing has its keys named by the index", async () => {
    const { data, newer, wanted, close } = await twoFiles(2400);
    await expect.poll(() => filesIn(data, "STATE")).toHaveLength(1);
    await close();
    fs.rmSync(newer.path);
    const losses = await repair(data);
    expect(losses.map(({ row }) => row)).toEqual(numbers(0, 2400, 2).map(rowAt));
    expect(expectListed(await textsAfterStart(data), wanted, losses)).toBe(1200);
  });

  test("that sisters, a snapshot and a clone share is replaced once, also by a repair that is killed at any step", async () => {
    const { data: base, admin, newer, wanted, close } = await twoFiles();
    await admin.snapshot("s", "t");
    await admin.cloneSnapshot("s", "clone");
    await admin.split("t", rowAt(300));
    await close();
    flip(newer, 100, newer.indexAt - 100);
    const whole = copyOf(base);
    const losses = await repair(whole);
    expect(filesIn(join(whole, "regions"), ".rows")).toHaveLength(2);
    const { client, admin: later } = await serve({ data: whole });
    await later.cloneSnapshot("s", "late");
    for (const [table, owner, snapshot] of [
      ["t", "t"],
      ["clone", "clone"],
      ["late", "t", "s"],
    ]) {
      const own = losses.filter((loss) => loss.table === owner && loss.snapshot === snapshot);
      expect(expectListed(await textsOf(client, table), wanted, own)).toBe(600 - own.length);
    }

    const linesOf = (list) => new Set(list.map((loss) => JSON.stringify(loss)));
    for (let step = 0; ; step++) {
      const data = copyOf(base);
      if (!(await killedAt(step, () => repairDataFolder(data, () => {})))) break;
      await repairDataFolder(data, () => {});
      expect([(await checkDataFolder(data)).faults, linesOf(lossesIn(data))]).toEqual([[], linesOf(losses)]);
    }
  });
});

describe("a wide row", () => {
  const qualifierAt = (number) => `q${String(number).padStart(5, "0")}`;
  const cellsOf = (columns, text) =>
    Object.fromEntries(columns.map((each) => [`f:${qualifierAt(each)}`, text.padEnd(100)]));
  const read = async (client) => {
    const row = await client.table("t").get("wide");
    return (row?.cells ?? []).map(({ qualifier, value }) => `${qualifier}=${String(value).trim()}`);
  };

  test("stays readable and writable whatever it loses, and is listed", async () => {
    const base = scratchFolder();
    const { client, admin, close } = await serve({ data: base });
    await admin.createTable("t", [{ name: "f", attributes: { VERSIONS: 2 } }]);
    await client.table("t").put("wide", { ...cellsOf(numbers(0, 600, 2), "old"), "f:large": "old".padEnd(20_000) });
    await admin.flush("t");
    await client.table("t").put("wide", { ...cellsOf(numbers(0, 600), "new"), "f:large": "new".padEnd(20_000) });
    const wanted = await read(client);
    const [{ encodedName }] = await admin.regions("t");
    await close();
    const [entry] = (await manifestOf(base, encodedName)).manifest.files;
    const largeAt = fs.readFileSync(join(base, entry.path)).indexOf("new".padEnd(20_000));
    const random = seeded(1);
    const harms = [
      (path) => flipBit(path, { byte: largeAt }),
      ...numbers(0, 4).map(() => (path) => flipBit(path, { byte: random.below(entry.summaryAt * 0.9) })),
      (path) => fs.truncateSync(path, entry.sizeBytes >> 1),
    ];
    for (const harm of harms) {
      const data = copyOf(base);
      harm(join(data, entry.path));
      const losses = await repair(data);
      const later = await serve({ data });
      const found = await read(later.client);
      expect(found).toEqual([...new Set(found)].sort());
      expect(found.length).toBeGreaterThan(harm === harms.at(-1) ? 100 : 500);
      if (harm === harms.at(-1)) expect(kindsOf(losses)).toContain("range");
      else {
        expect(losses).toEqual([{ table: "t", family: "f", lost: "cells", row: "wide" }]);
        expect(found.filter((cell) => !wanted.includes(cell))).toEqual([]);
      }
      await later.client.table("t").put("wide", { ...cellsOf(numbers(0, 600), "new"), "f:large": "new" });
      expect(await read(later.client)).toEqual(wanted);
      await later.close();
    }
  });
});

describe("a journal", () => {
  async function killed() {
    const running = await twoFiles();
    for (const row of numbers(0, 10)) await put(running.client, "t", [row], `write ${row}`);
    await running.client.table("t").put(rowAt(10), { "f:q": "synced" }, { durability: "FSYNC_WAL" });
    const wanted = await textsOf(running.client, "t");
    const data = copyOf(running.data);
    const path = filesIn(data, ".journal").at(-1);
    return { data, path, wanted, at: fs.readFileSync(path).indexOf("write 5") };
  }

  test.each([
    { name: "a damaged value", harm: (path, at) => flipBit(path, { byte: at }), kinds: "row", right: 599 },
    { name: "a zeroed frame", harm: (path, at) => zero(path, at - 100, at), kinds: "range,row", right: 598 },
    { name: "its end cut off", harm: (path, at) => fs.truncateSync(path, at), kinds: "range", right: 594 },
    { name: "nothing left", harm: (path) => fs.rmSync(dirname(path), { recursive: true }), kinds: "range", right: 589 },
  ])("with $name loses only what is listed", async ({ harm, kinds, right }) => {
    const { data, path, wanted, at } = await killed();
    harm(path, at);
    const losses = await repair(data);
    expect(kindsOf(losses)).toBe(kinds);
    expect(expectListed(await textsAfterStart(data), wanted, losses)).toBeGreaterThanOrEqual(right);
  });

  test("whose loss a server has since stored is reported, and its row removed", async () => {
    const { data, path, wanted, at } = await killed();
    flipBit(path, { byte: at });
    const { client, close } = await serve({ data });
    await put(client, "t", [0], "write 0");
    await close();
    expect((await checkDataFolder(data)).faults).toEqual([
      expect.stringContaining(`rows that were lost because ${path}`),
    ]);
    const losses = await repair(data);
    expect(losses).toEqual([{ table: "t", family: "f", lost: "row", row: rowAt(5) }]);
    expect(expectListed(await textsAfterStart(data), wanted, losses)).toBe(599);
  });
});

describe("a manifest or the catalog", () => {
  const remove = (path) => fs.rmSync(path, { recursive: true });
  test.each([
    { name: "one copy of a manifest", harm: ({ manifest }) => flipBit(manifest, 0.2), kinds: "", right: 600 },
    { name: "a manifest's end", harm: ({ manifest }) => fs.truncateSync(manifest, 50), kinds: "range", right: 600 },
    { name: "a manifest", harm: ({ manifest }) => remove(manifest), kinds: "range", right: 600 },
    { name: "a region's folder", harm: ({ manifest }) => remove(dirname(manifest)), kinds: "range", right: 590 },
    { name: "one copy of the catalog", harm: ({ data }) => flipBit(catalogFile(data), 0.2), kinds: "", right: 600 },
    { name: "the catalog's end", harm: ({ data }) => fs.truncateSync(catalogFile(data), 50), kinds: "", right: 600 },
    { name: "the catalog", harm: ({ data }) => remove(join(data, "catalog")), kinds: "", right: 600 },
    {
      name: "the catalog's last changes",
      harm: ({ data, stale }) => fs.writeFileSync(catalogFile(data), stale),
      kinds: "",
      right: 600,
    },
    {
      name: "the catalog and a manifest",
      harm: ({ data, manifest }) => [remove(join(data, "catalog")), fs.truncateSync(manifest, 50)],
      kinds: "range",
      right: 600,
    },
  ])("after the loss of $name, the rows are back and the sweep works", async ({ harm, kinds, right }) => {
    const { data, client, admin, close } = await twoFiles();
    const stale = fs.readFileSync(catalogFile(data));
    await admin.split("t", rowAt(300));
    await put(client, "t", numbers(0, 10), "later");
    const wanted = await textsOf(client, "t");
    const [{ encodedName }] = await admin.regions("t");
    await expect.poll(() => filesIn(data, ".manifest")).toHaveLength(2);
    await close();
    harm({ data, stale, manifest: join(data, (await manifestOf(data, encodedName)).path) });
    const losses = await repair(data);
    expect(kindsOf(losses)).toBe(kinds);
    const later = await serve({ data });
    expect(expectListed(await textsOf(later.client, "t"), wanted, losses)).toBe(right);
    await later.admin.disableTable("t");
    await later.admin.deleteTable("t");
    await expect.poll(() => filesIn(join(data, "regions"), ".manifest")).toEqual([]);
  });
});

test("a snapshot's part that has lost its manifest is listed, and comes out empty", async () => {
  const { data, admin, name, close, wanted } = await twoFiles();
  await admin.snapshot("s", "t");
  await close();
  fs.rmSync(filesIn(data, ".manifest").find((path) => !path.includes(name)));
  expect(await repair(data)).toEqual([{ table: "t", snapshot: "s", lost: "range", startRow: "", stopRow: "" }]);
  const later = await serve({ data });
  await later.admin.cloneSnapshot("s", "clone");
  expect([await textsOf(later.client, "clone"), await textsOf(later.client, "t")]).toEqual([{}, wanted]);
});

test("a store in use is refused, and a sound one stays as it is, with its journal", async () => {
  const { data, client } = await twoFiles();
  await put(client, "t", [1], "journal");
  await expect(repairDataFolder(data, () => {})).rejects.toThrow("is in use by another Minke server");
  const copy = copyOf(data);
  const before = contentsOf(copy);
  expect(await repairDataFolder(copy, () => {})).toMatchObject({ stores: 1, listPath: undefined });
  expect(contentsOf(copy)).toEqual(before);
});
