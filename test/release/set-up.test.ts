import { spawnSync } from "node:child_process";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchFolder } from "../support/scratch.ts";

test("the set-up names the Node that it needs before it installs anything", () => {
  const project = scratchFolder();
  cpSync(new URL("../../scripts", import.meta.url), join(project, "scripts"), { recursive: true });
  writeFileSync(join(project, "package.json"), '{ "type": "module", "engines": { "node": ">=100.1" } }');
  const { status, stderr } = spawnSync(process.execPath, ["scripts/set-up.js"], { cwd: project, encoding: "utf8" });
  expect([status, stderr]).toEqual([1, `Minke needs Node 100.1 or later, and this is ${process.versions.node}.\n`]);
});
