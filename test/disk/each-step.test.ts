import fs from "node:fs";
import { expect, test } from "vitest";
import { makeFolder } from "../../src/files/local.ts";
import { Checker } from "../../src/maintenance/check.ts";
import { MemoryBudget } from "../../src/storage/memstore/memory-budget.ts";
import type { Store } from "../../src/storage/store.ts";
import { nameOf, rows, startStorage, textsIn, write } from "../storage/rig.ts";
import { seeded } from "../support/seeded.ts";
import { randomCut } from "./model-disk.ts";
import { Recording } from "./recording.ts";
import { systemError } from "./tap.ts";

/** Every call with CUTS=30 or more. */
const STRIDE = Math.ceil(30 / Number(process.env.CUTS ?? 10));
const MARK = { name: "s", createdAtMs: 1, partCount: 1 };

/** Takes a store through its steps, while the call with this number fails. False if there were not so many calls. */
async function failAt(number: number, random) {
  const recording = new Recording();
  const { data } = recording;
  const opened = new Set();
  let count = 0;
  let failed: string | undefined;
  const endRecording = recording.start({
    before({ kind, path, flags }) {
      if ((kind === "open" && flags === "r") || count++ !== number) return;
      failed = `${kind} ${path}`;
      throw systemError("EIO", path);
    },
    after: ({ kind, file }) => (kind === "open" && opened.add(file)) || (kind === "close" && opened.delete(file)),
  });
  const acknowledged = [];
  let store: Store | undefined;
  // A write fails until the flush is over that a failed sync has started.
  const step = (work) => work().catch(() => Promise.resolve(store?.flush()).then(work));
  async function writeNext() {
    const row = acknowledged.length;
    await step(() => write(store, rows(row, row + 1, "acked", 40_000)));
    acknowledged.push(recording.now);
  }
  const start = () => startStorage({ data, durability: "fsync", budget: new MemoryBudget(250_000) });

  await step(() => makeFolder(data));
  const first = start();
  store = await first.open();
  for (let round = 0; round < 2; round++) await writeNext().then(() => step(() => store.flush()));
  await step(() => store.compactor.compactAll());
  await step(() => store.snapshot(nameOf(2), MARK));
  await writeNext();
  await first.crash();
  const second = start();
  store = await second.open();
  await writeNext();
  await second.stop();
  endRecording();
  expect([...opened], `descriptors that stay open after ${failed}`).toEqual([]);

  for (const time of [acknowledged[0] + random.below(recording.now - acknowledged[0]), recording.now]) {
    const left = recording.cutAt(time, randomCut(random));
    const server = startStorage({ data: left.data });
    const wanted = acknowledged.filter((each) => each <= time).map(() => "acked");
    expect(await new Checker(server.storage.folders).faultsOf(nameOf(1))).toEqual([]);
    expect(textsIn(await server.open(), 0, wanted.length), `after ${failed}`).toEqual(wanted);
    await server.crash();
    fs.rmSync(left.root, { recursive: true });
  }
  return failed !== undefined;
}

test("whichever call fails, a store goes on, leaks no descriptor, and outlives a power cut", async () => {
  const random = seeded(1);
  let number = 0;
  while (await failAt(number, random)) number += STRIDE;
  expect(number).toBeGreaterThan(100);
}, 300_000);
