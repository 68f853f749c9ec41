import { open, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Folder } from "../../src/files/folder.ts";
import { scratchFolder } from "../support/scratch.ts";
import { Life } from "./life.ts";
import { KILL } from "./model-disk.ts";
import { systemError, tapFolder } from "./tap.ts";
import { windowsRules } from "./windows.ts";

test("a store's whole life, and a recovery, make no call that Windows refuses", async () => {
  const rules = windowsRules();
  const life = new Life(1, "fsync");
  await life.live(rules).finally(() => expect(rules.refused).toEqual([]));
  const time = life.stepEnds[Math.floor(life.stepEnds.length / 2)];
  await life.expectRecovery(life.recording.cutAt(time, KILL), time, rules);
  expect(rules.refused).toEqual([]);
});

const withOpen = (path, flags, use) => open(path, flags).then((handle) => use(handle).finally(() => handle.close()));

test.each([
  { name: "a sync through a read-only handle", call: (file) => withOpen(file, "r", (handle) => handle.sync()) },
  { name: "cutting through an append handle", call: (file) => withOpen(file, "a", (handle) => handle.truncate(0)) },
  { name: "opening a folder", call: (file) => open(join(file, ".."), "r") },
  { name: "renaming over an open file", call: (file) => withOpen(file, "r", () => rename(`${file}2`, file)) },
  { name: "removing an open file", call: (file) => withOpen(file, "r", () => rm(file)) },
  { name: "a colon", call: (file) => writeFile(`${file}:a`, "") },
  { name: "a device's name", call: (file) => writeFile(join(file, "../nul.txt"), "") },
  { name: "a name in another case", call: (file) => writeFile(join(file, "../FILE"), "") },
])("the stand-in refuses $name", async ({ call }) => {
  const root = scratchFolder();
  tapFolder(root, windowsRules());
  for (const name of ["file", "file2"]) await writeFile(join(root, name), "text");
  await expect(call(join(root, "file"))).rejects.toThrow("EPERM");
});

test.each(["EPERM", "ENOTSUP", "EISDIR"])(
  "where a hard link fails with %s, a file is still made once",
  async (code) => {
    const root = scratchFolder();
    tapFolder(root, {
      before({ kind, path }) {
        if (kind === "link") throw systemError(code, path);
      },
    });
    const folder = new Folder(root);
    expect([await folder.create("a", Buffer.of(1)), await folder.create("a", Buffer.of(2))]).toEqual([true, false]);
    expect([await folder.list(""), await folder.read("a")]).toEqual([["a"], Buffer.of(1)]);
  },
);
