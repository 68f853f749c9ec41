import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { type Browser, chromium } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { longToBytes } from "../../src/model/bytes.ts";
import { flipBit } from "../support/harm.ts";
import { needs } from "../support/needs.ts";
import { filesIn, serve } from "../support/scratch.ts";
import { useServer } from "./support.ts";

const MARKUP = '<img src=x onerror="document.title=1">';
const PATIENT = { timeout: 30_000 };
const keyOf = (index) => `w${String(index).padStart(3, "0")}`;
const keysFrom = (first, count) => Array.from({ length: count }, (_, index) => keyOf(first + index));

needs("chromium")("the console in Chromium", () => {
  const minke = useServer();
  let browser: Browser;

  beforeAll(async () => {
    const { client } = minke;
    await client.admin.createTable("whales", [{ name: "f", attributes: { VERSIONS: 3 } }], {
      splitKeys: ["w020", "w040"],
    });
    const cellsOf = (index) => ({
      "f:name": index % 20 === 7 ? "小须鲸" : "blue",
      "f:count": longToBytes(BigInt(-index)),
    });
    await client
      .table("whales")
      .batch(keysFrom(0, 60).map((row, index) => ({ type: "put", row, cells: cellsOf(index), timestamp: 1 })));
    await client.table("whales").put("w000", { "f:name": "fin" }, { timestamp: 2n ** 62n + 1n });

    await client.admin.createTable("odd", ["f"], { splitKeys: [MARKUP], attributes: { [MARKUP]: MARKUP } });
    await client.table("odd").put(MARKUP, { [`f:${MARKUP}`]: MARKUP });
    await client.table("odd").put(Buffer.of(0xff, 0, 0x5c), { "f:q": "binary" });
    await client.admin.createTable("wide", ["f"]);
    await client.table("wide").put("row", Object.fromEntries(keysFrom(0, 500).map((name) => [`f:${name}`, name])));
    await client.admin.createTable("asleep", ["f"]);
    await client.admin.disableTable("asleep");

    browser = await chromium.launch({
      executablePath: execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
    });
  });
  afterAll(() => browser?.close());

  /** Opens a page of the console, which must neither throw nor ask anything of another address. */
  async function open(route, port = minke.ports.http) {
    const origin = `http://127.0.0.1:${port}`;
    const page = await browser.newPage({ permissions: ["clipboard-read", "clipboard-write"] });
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("request", (request) => request.url().startsWith(origin) || faults.push(request.url()));
    page.on("console", (message) => message.text().includes("Content Security") && faults.push(message.text()));
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(`${origin}/#/${route}`);
    const texts = (selector) => expect.poll(() => page.locator(selector).allTextContents(), PATIENT);
    const press = (name) => page.getByRole("button", { name, exact: true }).last().click();
    return { page, texts, press };
  }

  test("a damaged region is named at the top, and marked in the map and the lists", async () => {
    const { server, client, admin } = await serve();
    await admin.createTable("t", ["f"], { splitKeys: [MARKUP] });
    await client.table("t").put("row", { "f:q": "x".repeat(1000) });
    await admin.flush("t");
    flipBit(filesIn(server.data, ".rows")[0], { byte: 100 });
    await expect(client.table("t").get("row")).rejects.toThrow("is damaged");

    const { page, texts } = await open("", server.ports.http);
    await texts(".problems span").toEqual([expect.stringMatching(/^Region t,<img src=x .*\.rows is damaged/)]);
    await texts(".badge.off").toEqual(["damaged"]);
    await page.getByRole("link", { name: "t", exact: true }).and(page.locator(".group")).click();
    await texts("td .badge").toEqual(["damaged"]);
    await texts(".tile.damaged b").toEqual([MARKUP]);
  });

  test("the overview shows servers, tables and regions, and follows the load", async () => {
    const { page, texts } = await open("");
    await texts("#tables a").toEqual(["asleep", "odd", "whales", "wide"]);
    await texts(".badge").toEqual(["disabled", "enabled", "enabled", "enabled", "standalone"]);
    await texts("td .mono").toEqual([expect.stringContaining(`:${minke.ports.rpc}`)]);
    await texts(".tile").toHaveLength(6);

    const hot = page.locator('.tile[title^="w020 to w040"]');
    const underLoad = (read) =>
      expect.poll(async () => {
        await Promise.all(keysFrom(20, 20).map((key) => minke.client.table("whales").get(key)));
        return read();
      }, PATIENT);
    await underLoad(() => hot.getAttribute("style")).toContain("var(--hot) 100%");
    await underLoad(() => page.locator(".legend b").allTextContents()).toEqual([
      expect.stringMatching(/^[1-9].*\/s$/),
      "0/s",
      expect.stringMatching(/[mµ]s$/),
      expect.stringMatching(/s$/),
    ]);
    await hot.click();
    await texts("td b").toEqual(keysFrom(20, 25));
  });

  test("the data browser pages both ways, jumps to a key and filters", async () => {
    const { page, texts, press } = await open("table/whales/data");
    await texts("td b").toEqual(keysFrom(0, 25));
    for (const [button, first, count] of [
      ["Next", 25, 25],
      ["Next", 50, 10],
      ["Previous", 25, 25],
      ["Previous", 0, 25],
    ]) {
      await press(button);
      await texts("td b").toEqual(keysFrom(first, count));
    }
    await texts("button:disabled").toEqual(["Previous"]);

    await page.getByLabel("Jump to key").fill("w01");
    await page.getByLabel("Filter").fill("SingleColumnValueFilter('f', 'name', =, 'binary:小须鲸')");
    await press("Scan");
    await texts("td b").toEqual(["w027", "w047"]);
    await page.getByLabel("Filter").fill("PrefixFiltr('w')");
    await press("Scan");
    await texts(".error").toEqual([expect.stringContaining("no filter is named PrefixFiltr")]);
  });

  test("shows a cell's versions, and bytes as text, hex or a number", async () => {
    const { texts, press } = await open("table/whales/data");
    const eighthRow = () => texts("tbody tr:nth-child(8) .cell");
    await eighthRow().toEqual([`${"\\xFF".repeat(7)}\\xF9`, "小须鲸"]);
    await press("Integer");
    await eighthRow().toEqual(["-7", "小须鲸"]);
    await press("Text");
    await press("fin");
    await texts("dialog pre").toEqual(["fin", "blue"]);
    await texts("dialog div.quiet").toEqual(["4611686018427387905 · 3 bytes", "1 · 4 bytes"]);
    await press("Hex");
    await texts("dialog pre").toEqual(["66 69 6E", "62 6C 75 65"]);
  });

  test("stored markup stays text everywhere, and a printed key can be jumped to", async () => {
    const { page, texts, press } = await open("table/odd/data");
    const noImage = async () => expect(await page.locator("main img").count()).toBe(0);
    await texts("td b").toEqual([MARKUP, "\\xFF\\x00\\x5C"]);
    await press(MARKUP);
    await texts("dialog pre").toEqual([MARKUP]);
    await noImage();
    await press("Close");
    await page.getByLabel("Jump to key").fill("\\xFF\\x00\\x5C");
    await press("Scan");
    await texts(".cell").toEqual(["binary"]);
    for (const [tab, selector] of [
      ["Regions", ".tile b"],
      ["Schema", "td"],
    ]) {
      await page.getByRole("link", { name: tab }).click();
      await texts(selector).toContain(MARKUP);
      await noImage();
    }
  });

  test("a wide row is cut short, and a disabled table says why it shows nothing", async () => {
    await (await open("table/wide/data")).texts(".cell").toEqual(keysFrom(0, 100));
    await (await open("table/asleep/data")).texts(".error").toEqual([expect.stringContaining("disabled")]);
  });

  test("a mistyped address leads to the overview", async () => {
    await (await open("table/%E0/data")).texts("h1").toEqual(["Overview"]);
  });

  test("the lines to copy hold this server's addresses", async () => {
    const { page, texts } = await open("connect");
    const { zookeeper, rest, thrift } = minke.ports;
    await texts("main h2").toEqual(["Shell", "REST", "Spark", "Python", "Java", "Node"]);
    await texts("pre").toEqual(
      [zookeeper, rest, zookeeper, thrift, zookeeper, zookeeper].map((port) => expect.stringContaining(`${port}`)),
    );
    await page.getByLabel("Copy the lines for Shell").click();
    await expect
      .poll(() => page.evaluate("navigator.clipboard.readText()"), PATIENT)
      .toBe(`minke shell --zookeeper ${minke.server.zookeeper}`);
  });

  test("another site's page can neither read nor change data", async () => {
    const site = createServer((_, response) => response.setHeader("content-type", "text/html").end("<p>")).listen(
      0,
      "127.0.0.1",
    );
    await once(site, "listening");
    const page = await browser.newPage();
    onTestFinished(() => page.close().then(() => site.close()));
    await page.goto(`http://localhost:${site.address().port}/`);

    const [rest, http] = [minke.ports.rest, minke.ports.http].map((port) => `http://127.0.0.1:${port}`);
    const attempts = [
      [`${rest}/whales/w001`, {}],
      [`${http}/api/rows?table=whales`, {}],
      [`${rest}/whales/schema`, { method: "DELETE" }],
      [`${rest}/namespaces/planted`, { method: "POST", mode: "no-cors" }],
    ];
    const outcomes = await page.evaluate(
      (all) =>
        Promise.all(
          all.map((each) =>
            fetch(...each).then(
              () => "read",
              () => "refused",
            ),
          ),
        ),
      attempts,
    );
    expect(outcomes).toEqual(attempts.map(() => "refused"));
    expect(await minke.client.admin.listNamespaces()).toEqual(["default", "hbase"]);
    expect(await minke.client.admin.tableState("whales")).toBe("enabled");
  });
});
