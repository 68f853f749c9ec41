import { expect, test } from "vitest";
import { rowKey } from "../../src/storage/keys.ts";
import { MemoryBudget } from "../../src/storage/memstore/memory-budget.ts";
import { Memstore } from "../../src/storage/memstore/memstore.ts";
import { bodyOf, bytesRecord, keyOf } from "../../src/storage/record.ts";
import { RecordCursor } from "../../src/storage/record-cursor.ts";
import { seeded } from "../support/seeded.ts";
import { rowAt } from "./rig.ts";

const newMemstore = () => new Memstore(new MemoryBudget(2 ** 30));
const add = (memstore, entries) =>
  memstore.add(new Map(entries.map(([key, text]) => [key, bytesRecord(key, Buffer.from(text))])));

function sortOf(memstore) {
  const sorting = memstore.sort();
  for (let steps = 1; ; steps++) {
    const { done, value } = sorting.next();
    if (done) return { steps, keys: Array.from(value, (number) => keyOf(memstore.peek(number))) };
  }
}

async function walk(copy, span, direction) {
  const found = [];
  for await (const record of new RecordCursor(copy.runs(span, direction), direction))
    found.push(`${keyOf(record)}=${bodyOf(record)}`);
  return found;
}

test.each([
  { name: "go round the families", keyAt: (index) => rowKey(index % 2, rowAt(index)) },
  { name: "fall", keyAt: (index) => rowKey(0, rowAt(60_000 - index)) },
  { name: "are each other's beginnings", keyAt: (index) => rowKey(0, `${index % 600}${"\0".repeat(index / 600)}`) },
])("a flush sorts in small steps when the keys $name", ({ keyAt }) => {
  const memstore = newMemstore();
  const keys = Array.from({ length: 60_000 }, (_, index) => keyAt(index));
  add(
    memstore,
    keys.map((key) => [key, "x"]),
  );
  const sorted = sortOf(memstore);
  expect(sorted.steps).toBeGreaterThan(8);
  expect(sorted.keys.join() === keys.sort().join()).toBe(true);
});

test("a copy shows its moment, however late it is first read, and also after a flush has reused the memory", async () => {
  const random = seeded(1);
  const memstore = newMemstore();
  const anyKey = () => rowKey(0, Array.from({ length: random.below(8) }, () => random.pick("\0a\xffb")).join(""));
  const model = new Map();
  const copies = [];
  async function check({ copy, wanted }) {
    const [from, to] = [anyKey(), anyKey()].sort();
    const inSpan = [...wanted.keys()].filter((key) => key >= from && key < to).sort();
    const lines = inSpan.map((key) => `${key}=${wanted.get(key)}`);
    expect(await walk(copy, { from, to }, 1)).toEqual(lines);
    expect(await walk(copy, { from, to }, -1)).toEqual(lines.reverse());
    const keys = Array.from({ length: 50 }, anyKey);
    const texts = keys.map((key) => copy.get(key)).map((record) => record && `${bodyOf(record)}`);
    expect(texts).toEqual(keys.map((key) => wanted.get(key)));
  }
  const write = (count, round) => {
    const entries = Array.from({ length: count }, () => [anyKey(), String(round).padEnd(random.below(300))]);
    add(memstore, entries);
    for (const [key, text] of entries) model.set(key, text);
  };
  for (let round = 0; round < 60; round++) {
    write(random.pick([1, 1, 30, 2000]), round);
    if (random.chance(0.6)) copies.push({ copy: memstore.pin(), wanted: new Map(model) });
    if (copies.length > 0 && random.chance(0.5)) await check(random.pick(copies));
  }
  write(30_000, "last");
  expect(sortOf(memstore).keys).toEqual([...model.keys()].sort());
  memstore.retire();
  memstore.recycle();
  add(
    newMemstore(),
    Array.from({ length: 10_000 }, (_, row) => [rowKey(0, rowAt(row)), "other".padEnd(1000)]),
  );
  for (const each of copies) await check(each);
});
