import fs from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { MemoryBudget } from "../../src/storage/memstore/memory-budget.ts";
import { flipBit } from "../support/harm.ts";
import { bytesIn, filesIn, scratchFolder } from "../support/scratch.ts";
import { seeded } from "../support/seeded.ts";
import { rows, startStorage, textsIn, write } from "./rig.ts";

const all = (count, text) => Array(count).fill(text);

/** Two regions with flushed rows, each of which is then rewritten through the journal in an append of its own. */
async function crashed(budget?) {
  const server = startStorage({ budget });
  const stores = [await server.open(1), await server.open(2)];
  for (const store of stores) await write(store, rows(0, 50, "old")).then(() => store.flush());
  for (let row = 0; row < 50; row++) for (const store of stores) await write(store, rows(row, row + 1, "new", 100));
  await server.crash();
  return server.data;
}

function copyOf(data) {
  const copy = scratchFolder();
  fs.cpSync(data, copy, { recursive: true });
  return copy;
}

/** For each region its rows, or the error of opening it. */
async function outcomeIn(data) {
  const server = startStorage({ data });
  const outcomes = [];
  for (const number of [1, 2]) outcomes.push(await server.open(number).then((store) => textsIn(store, 0, 50), String));
  await server.crash();
  return outcomes;
}

test("a flipped bit costs one row, or else one region until it is repaired, and never gives an older row", async () => {
  const data = await crashed();
  const [path] = filesIn(data, ".journal");
  const random = seeded(3);
  const kinds = new Set();
  for (let trial = 0; trial < 150; trial++) {
    const byte = random.below(fs.statSync(path).size);
    flipBit(path, { byte });
    const harmed = (await outcomeIn(data)).filter((outcome) => String(outcome) !== String(all(50, "new")));
    expect(harmed.length).toBeLessThanOrEqual(1);
    const [outcome] = harmed;
    if (typeof outcome === "string") expect(outcome).toContain(`${path} is damaged`);
    else if (outcome) expect(outcome.filter((text) => text !== "new")).toEqual(["error"]);
    kinds.add(typeof outcome);
    flipBit(path, { byte });
  }
  expect([...kinds].sort()).toEqual(["object", "string", "undefined"]);
});

test("a row that a damaged journal has lost stays an error after a flush and a compaction", async () => {
  const data = await crashed();
  const [path] = filesIn(data, ".journal");
  flipBit(path, { byte: fs.statSync(path).size - 50 });
  const second = startStorage({ data });
  const store = await second.open(2);
  await store.claim();
  await store.compactor.compactAll();
  await second.stop();
  const third = await startStorage({ data }).open(2);
  expect(textsIn(third, 0, 50)).toEqual([...all(49, "new"), "error"]);
  expect(third.files.damage).toContain(`${path} is damaged`);
});

test.each([
  { name: "removed", harm: fs.rmSync },
  { name: "removed with its folder", harm: (path) => fs.rmSync(dirname(path), { recursive: true }) },
  { name: "cut to half", harm: (path) => fs.truncateSync(path, fs.statSync(path).size >> 1) },
  { name: "cut by one byte", harm: (path) => fs.truncateSync(path, fs.statSync(path).size - 1) },
  { name: "emptied", harm: (path) => fs.truncateSync(path) },
  { name: "partly zeros", harm: (path) => fs.writeFileSync(path, fs.readFileSync(path).fill(0, 8192, 12_288)) },
])("a synced journal that is $name is an error that names it", async ({ harm }) => {
  const data = await crashed();
  const [path] = filesIn(data, ".journal");
  harm(path);
  for (const outcome of await outcomeIn(data)) expect(outcome).toContain(dirname(path));
});

test("each of several segments is missed", async () => {
  const server = startStorage({ budget: new MemoryBudget(200_000) });
  const store = await server.open(1);
  for (let count = 0; count < 200; count++) await write(store, rows(0, 1, String(count), 1000));
  await server.crash();
  const count = filesIn(server.data, ".journal").length;
  expect(count).toBeGreaterThan(2);
  for (let index = 0; index < count; index++) {
    const data = copyOf(server.data);
    const path = filesIn(data, ".journal")[index];
    fs.rmSync(path);
    await expect(startStorage({ data }).open(1)).rejects.toThrow(path);
  }
});

test("what was not synced may be torn anywhere, and the appends before the tear count", async () => {
  const data = await crashed();
  const random = seeded(4);
  for (let trial = 0; trial < 40; trial++) {
    const copy = copyOf(data);
    const [path] = filesIn(copy, ".journal");
    fs.rmSync(join(dirname(path), "synced"));
    const bytes = fs.readFileSync(path);
    const at = 4096 + random.below(bytes.length - 4096);
    const sector = at - (at % 512);
    fs.writeFileSync(
      path,
      trial % 2 ? bytes.subarray(0, at) : bytes.fill(0, sector, Math.min(bytes.length, sector + 512)),
    );
    const [first, second] = await outcomeIn(copy);
    const inOrder = first.flatMap((text, row) => [text, second[row]]).join(" ");
    expect(`${inOrder} `).toMatch(/^(new )+(old )+$/);
  }
});

test("an idle region does not make the journal grow, and a flush gives its space back", async () => {
  const server = startStorage({ budget: new MemoryBudget(400_000) });
  const [idle, busy] = [await server.open(1), await server.open(2)];
  await write(idle, rows(0, 1, "idle"));
  for (let count = 0; count < 500; count++) await write(busy, rows(0, 1, String(count), 10_000));
  await expect.poll(() => bytesIn(server.data, ".journal")).toBeLessThan(1_000_000);
  await write(busy, rows(1, 2, "last", 100_000));
  await busy.flush();
  await expect.poll(() => bytesIn(server.data, ".journal")).toBeLessThan(1000);
  await write(idle, rows(1, 2, "later"));
  await server.crash();
  expect((await outcomeIn(server.data)).map((texts) => texts.slice(0, 2))).toEqual([
    ["idle", "later"],
    ["499", "last"],
  ]);
});

test("the writes of a region that closed without a flush are kept, and hold back no others", async () => {
  const server = startStorage({ budget: new MemoryBudget(400_000) });
  const [closed, busy] = [await server.open(1), await server.open(2)];
  await write(closed, rows(0, 1, "kept"));
  await closed.close(false);
  for (let count = 0; count < 500; count++) await write(busy, rows(0, 1, String(count), 10_000));
  await busy.flush();
  await expect.poll(() => bytesIn(server.data, ".journal")).toBeLessThan(250_000);

  const next = await startStorage({ data: server.data, isExclusive: false }).open(1);
  expect(textsIn(next, 0, 1)).toEqual(["kept"]);
  await next.claim();
  await expect
    .poll(() => bytesIn(join(server.data, "journals", server.storage.journal.id), ".journal"))
    .toBeLessThan(70_000);
});

test("an owner that wakes after it was replaced acknowledges nothing and harms nothing", async () => {
  const frozen = startStorage({ isExclusive: false });
  const old = await frozen.open();
  await write(old, rows(0, 2, "flushed")).then(() => old.flush());
  await write(old, rows(1, 3, "acked"));

  const next = startStorage({ data: frozen.data, isExclusive: false });
  const store = await next.open();
  await write(store, rows(2, 4, "next"));
  // It froze just after a check of its lease, so it gets as far as a manifest.
  let checks = 2;
  Object.defineProperty(frozen.lease, "isHeld", { get: () => checks-- > 0 });
  await expect(old.flush()).rejects.toThrow("the lease has ended");
  await expect(write(old, rows(0, 4, "late"))).rejects.toThrow("the lease has ended");
  await next.crash();
  expect(textsIn(await startStorage({ data: frozen.data }).open(), 0, 4)).toEqual(["flushed", "acked", "next", "next"]);
});
