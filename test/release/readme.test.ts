import { existsSync, readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { MINKE } from "../../scripts/minke-process.js";
import { launch } from "../../scripts/peers/index.js";
import { spawnSpark } from "../../scripts/peers/spark.js";
import { needs } from "../support/needs.ts";
import { serve } from "../support/scratch.ts";

const ROOT = new URL("../../", import.meta.url);
const read = (page) => readFileSync(new URL(page, ROOT), "utf8");
const snippet = (page, language) => new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, "ms").exec(read(page))[1];
const minke = (args, options) => launch(process.execPath, [MINKE, ...args], options).succeeded();

const PROMPT = /^minke:\d+> /;
const exchange = snippet("README.md", "text").trimEnd().split("\n");

async function typeExchange() {
  const { server } = await serve();
  const input = exchange.flatMap((line) => (PROMPT.test(line) ? `${line.replace(PROMPT, "")}\n` : [])).join("");
  const { stdout } = await minke(["shell", "-n", "--zookeeper", server.zookeeper], { input });
  return { server, stdout };
}

test("the shell answers as the README shows, times aside", async () => {
  const withoutTime = (line) => line.replace(/timestamp=[^,]+/, "");
  const printed = (await typeExchange()).stdout.split("\n").filter((line) => line && !/^(Took|=>) /.test(line));
  expect(printed.map(withoutTime)).toEqual(exchange.filter((line) => !PROMPT.test(line)).map(withoutTime));
});

needs(
  "java",
  "maven",
  "python",
)("the README's Spark read", () => {
  test("counts the row", { timeout: 900_000 }, async () => {
    const { server } = await typeExchange();
    const jar = (await minke(["spark-jar"])).stdout.trim().split("\n").at(-1);
    const input = snippet("README.md", "scala").replace("localhost:2181", server.zookeeper);
    const { stdout } = await (await spawnSpark(3, "spark-shell", ["--jars", jar], { input })).succeeded();
    expect(stdout).toMatch(/\b1 student\b/);
  });
});

test("the Node test of docs/testing.md passes", async () => {
  const args = ["--input-type=module", "-e", snippet("docs/testing.md", "js")];
  expect((await launch(process.execPath, args, { cwd: ROOT }).succeeded()).stdout).toMatch(/pass 1/);
});

test("every link between the pages leads somewhere", () => {
  const pages = [
    "README.md",
    ...readdirSync(new URL("docs", ROOT))
      .filter((name) => name.endsWith(".md"))
      .map((name) => `docs/${name}`),
  ];
  const links = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]+)/g)].map(([, link]) => new URL(link, new URL(page, ROOT))),
  );
  expect(links.length).toBeGreaterThan(pages.length);
  expect(links.filter((link) => !existsSync(link)).map(String)).toEqual([]);
});
