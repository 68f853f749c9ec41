import fs from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { Checker, checkDataFolder } from "../../src/maintenance/check.ts";
import { JournalContents } from "../../src/storage/journal/journal-contents.ts";
import { RowFile } from "../../src/storage/row-files/row-file.ts";
import { flipBit } from "../support/harm.ts";
import { filesIn, scratchFolder, serve } from "../support/scratch.ts";
import { contentsOf, numbers, put, rowAt } from "./rig.ts";

afterEach(() => vi.restoreAllMocks());

async function filled(count = 100) {
  const running = await serve({ data: scratchFolder() });
  await running.admin.createTable("t", ["f"]);
  for (const text of ["old", "new"]) {
    await put(running.client, "t", numbers(0, count), text, 10);
    await running.admin.flush("t");
  }
  return { ...running, data: running.server.data };
}

test.each([
  { name: "a table that is dropped", change: (admin) => admin.disableTable("t").then(() => admin.deleteTable("t")) },
  { name: "a compaction", change: (admin) => admin.compact("t", { major: true }) },
])("$name under the check is not damage", async ({ change }) => {
  const { data, admin } = await filled();
  const [first] = filesIn(data, ".rows");
  const real = Checker.prototype.damageOf;
  vi.spyOn(Checker.prototype, "damageOf").mockImplementationOnce(async function (entry) {
    await change(admin);
    await expect.poll(() => fs.existsSync(first)).toBe(false);
    return real.call(this, entry);
  });
  expect(await checkDataFolder(data)).toMatchObject({ stores: 1, faults: [] });
});

test("each bad file is reported for each of its users, and a shared file or journal is read once", async () => {
  const { data, admin } = await filled();
  await admin.snapshot("s", "t");
  await admin.split("t", rowAt(50));
  const paths = filesIn(data, ".rows");
  for (const path of paths) flipBit(path, 0);
  const [verify, read] = [vi.spyOn(RowFile.prototype, "verify"), vi.spyOn(JournalContents, "read")];
  const { faults, damagedStores } = await checkDataFolder(data);
  expect(paths.map((path) => faults.filter((line) => line.includes(`${path} is damaged`)).length)).toEqual([3, 3]);
  expect([damagedStores, verify.mock.calls.length, read.mock.calls.length]).toEqual([3, 2, 1]);
});

test("a damaged index is only a note, and nothing is changed", async () => {
  const { data, close } = await filled(1200);
  await expect.poll(() => filesIn(data, "STATE")).toHaveLength(1);
  await close();
  const [table] = filesIn(join(data, "indexes"), ".ldb");
  flipBit(table, 0.1);
  const before = contentsOf(data);
  expect(await checkDataFolder(data)).toMatchObject({ faults: [], notes: [expect.stringContaining(table)] });
  expect(contentsOf(data)).toEqual(before);
});

test("a file in place of the folder is a sentence", async () => {
  const path = join(scratchFolder(), "file");
  fs.writeFileSync(path, "");
  await expect(checkDataFolder(path)).rejects.toMatchObject({ name: "SetupError" });
});
