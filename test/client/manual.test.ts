import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { MINKE } from "../../scripts/minke-process.js";
import { scratchFolder } from "../support/scratch.ts";
import { useMinke } from "./fixture.ts";

const run = promisify(execFile);
const here = useMinke();
const oldCluster = useMinke();

function examples(page, language) {
  const markdown = readFileSync(new URL(`../../docs/${page}`, import.meta.url), "utf8");
  const blocks = [...markdown.matchAll(/^```(\w+)\n(.*?)^```/gms)].filter(([, tag]) => tag === language);
  return blocks
    .map(([, , code]) => code)
    .join("")
    .replaceAll("localhost:2181", here.server.zookeeper)
    .replaceAll("old-cluster:2181", oldCluster.server.zookeeper);
}

test("the examples of docs/client.md print what their comments say, and leave no handle", async () => {
  const program = examples("client.md", "js");
  const { stdout } = await run(process.execPath, ["--input-type=module", "-e", program], {
    cwd: new URL("../..", import.meta.url),
  });
  const promised = [...program.matchAll(/console\.log.*; \/\/ (.*)/g)].map(([, output]) => output);
  expect(stdout.split("\n").filter((line) => line && !line.includes("{"))).toEqual(promised);
});

test("the examples of docs/moving-data.md run", async () => {
  const cwd = scratchFolder();
  const env = { ...process.env, NODE: process.execPath, MAIN: MINKE, MINKE_ZOOKEEPER: here.server.zookeeper };
  await run("sh", ["-ec", `minke() { "$NODE" "$MAIN" "$@"; }\n${examples("moving-data.md", "sh")}`], { cwd, env });
  expect(readFileSync(join(cwd, "people-out.csv"), "utf8")).toBe(
    "\uFEFFHBASE_ROW_KEY,info:name\n007,James\n008,Bill\n",
  );
  expect((await here.client.table("people_back").get("9")).text("info:score")).toBe("1.10");
});
