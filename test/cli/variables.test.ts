import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";

const MAIN = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

test.each([
  [["t"], { MINKE_FROM: "no address" }, "'no address' is not an address"],
  [["t", "--from", "a flag"], { MINKE_FROM: "no address" }, "'a flag' is not an address"],
  [[], { MINKE_ALL: "1" }, "Name the other cluster"],
  [[], { MINKE_ALL: "false" }, "Either name the tables"],
  [[], { MINKE_ALL: "No" }, "Either name the tables"],
])("minke copy %o takes its flags from %o", (args, env, message) => {
  expect(spawnSync(process.execPath, [MAIN, "copy", ...args], { env, encoding: "utf8" }).stderr).toContain(message);
});

test.each([
  [["start", "--temporary", "--memory", "1M"], { MINKE_DATA: "folder" }, "--memory must be at least"],
  [["shell", "--bootstrap", "a flag"], { MINKE_ZOOKEEPER: "no address" }, "'a flag' is not an address"],
])("minke %o overrules the rival in %o", (args, env, message) => {
  expect(spawnSync(process.execPath, [MAIN, ...args], { env, encoding: "utf8" }).stderr).toContain(message);
});
