import { readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { importTable } from "../../src/connector/transfer/import.ts";
import { useMinke } from "../client/fixture.ts";
import { unpackHBaseFiles } from "../support/hbase-files.ts";
import { filesIn, scratchFolder } from "../support/scratch.ts";

// test/fixtures/hbase-files/ExportSnapshots.java tells how these tables came about.

const fixture = useMinke();
const FUTURE = 7_000_000_000_000;

function exported() {
  const folder = unpackHBaseFiles("snapshots", scratchFolder());
  const root = join(folder, "export");
  return {
    root,
    pathOf: (name) => join(root, ".hbase-snapshot", name),
    scanOf: (name) =>
      readFileSync(join(folder, `${name}.scan`), "utf8")
        .split("\n")
        .slice(0, -1),
  };
}

const reporter = { progress() {}, notice() {}, problem() {} };
const load = (table, input, options = {}) => importTable(fixture.client, { table, input, ...options }, reporter);

async function scan(table) {
  const rows = await fixture.client.table(table).scan({ versions: Infinity }).toArray();
  return rows.flatMap((row) => row.cells.map((c) => `${c.row} ${c.family}:${c.qualifier} ${c.timestamp} ${c.value}`));
}

test.each([
  ["split", ["r20", "r30", "r40"]],
  ["cloned", ["r20", "r30", "r40", "r50"]],
  ["empty", []],
])("the snapshot '%s' gives the cells and splits that HBase had", async (name, splitKeys) => {
  const { pathOf, scanOf } = exported();
  const summary = await load(name, pathOf(name));
  const expected = scanOf(name);
  expect(await scan(name)).toEqual(expected);
  const rows = new Set(expected.map((line) => line.split(" ")[0])).size;
  expect(summary).toEqual({ rows, cells: expected.length, skippedLines: 0, repeatedKeys: 0 });
  const regions = await fixture.client.admin.regions(name);
  expect(regions.slice(1).map(({ startKey }) => String(startKey))).toEqual(splitKeys);
});

test("the table gets the snapshot's settings, and a second import changes nothing", async () => {
  const { root, pathOf, scanOf } = exported();
  for (const name of readdirSync(pathOf(""))) if (name !== "split") rmSync(pathOf(name), { recursive: true });
  await load("shop:orders", root);
  const { attributes, families } = await fixture.client.admin.describeTable("shop:orders");
  expect(attributes.owner).toBe("sales");
  expect(families.map(({ name }) => name)).toEqual(["min", "mob", "ttl", "versions"]);
  expect(families[0].attributes).toMatchObject({ VERSIONS: "3", MIN_VERSIONS: "1", TTL: "86400" });
  await load("shop:orders", root);
  expect(await scan("shop:orders")).toEqual(scanOf("split"));
});

test("a cell keeps its own TTL", async () => {
  const { pathOf, scanOf } = exported();
  await load("ttl", pathOf("cell-ttl"));
  const [mortal, lasting] = scanOf("cell-ttl");
  expect(await scan("ttl")).toEqual([mortal, lasting]);
  // A region's clock never goes back, so this is the only test that uses the table.
  vi.spyOn(Date, "now").mockReturnValue(FUTURE + 6000);
  expect(await scan("ttl")).toEqual([lasting]);
});

const ownFiles = (root, family) =>
  filesIn(join(root, "archive/data/shop")).filter((path) => path.includes(`/${family}/`));
const manifestOf = ({ pathOf }) => join(pathOf("split"), "data.manifest");

test.each([
  ["several snapshots", ({ root }) => root, /several snapshots \(cell-ttl, cloned, .*name one/],
  ["another folder", ({ root }) => join(root, "archive"), /has no \.hbase-snapshot/],
  ["NEW_VERSION_BEHAVIOR", ({ pathOf }) => pathOf("new-versions"), /does not support .* NEW_VERSION_BEHAVIOR/],
  [
    "missing files",
    ({ root }) => ownFiles(root, "mob").forEach((path) => void rmSync(path)),
    /mob\/\w+, which is missing/,
  ],
  [
    "short files",
    ({ root }) => ownFiles(root, "ttl").forEach((path) => void truncateSync(path, 99)),
    /ttl\/.*cut short/,
  ],
  ["no manifest", (files) => rmSync(manifestOf(files)), /data.manifest: there is no such file/],
])("%s: the import is refused before it makes a table", async (_, prepare, reason) => {
  const files = exported();
  await expect(load("refused", prepare(files) ?? files.pathOf("split"))).rejects.toThrow(reason);
  expect(await fixture.client.admin.tableExists("refused")).toBe(false);
});

test("options for text are refused", async () => {
  await expect(load("refused", exported().pathOf("split"), { skipEmpty: true })).rejects.toThrow("out --skip-empty");
});

test("a manifest that names a folder outside the export is refused", async () => {
  const files = exported();
  writeFileSync(manifestOf(files), readFileSync(manifestOf(files), "latin1").replaceAll("ttl", "../"), "latin1");
  await expect(load("refused", files.pathOf("split"))).rejects.toThrow('names the folder "../"');
});

test("a manifest that is cut short is refused, also between two regions", async () => {
  const files = exported();
  const whole = readFileSync(manifestOf(files));
  let refusals = 0;
  // Each entry starts with a tag and a length of two bytes.
  for (let end = 0; end < whole.length; end += 3 + (whole[end + 1] & 0x7f) + 128 * whole[end + 2]) {
    writeFileSync(manifestOf(files), whole.subarray(0, end + 10));
    await expect(load("cut", files.pathOf("split"))).rejects.toThrow("malformed DataManifest");
    writeFileSync(manifestOf(files), whole.subarray(0, end));
    // No row is lost with the list of MOB files, or with a region that has split.
    await load("cut", files.pathOf("split")).then(
      async () => expect(await scan("cut")).toEqual(files.scanOf("split")),
      (error) => expect(error.message, `refusal ${refusals++}`).toContain("manifest"),
    );
  }
  expect(refusals).toBeGreaterThanOrEqual(5);
});

test("a MOB value that the export lacks stops the import", async () => {
  const { root, pathOf } = exported();
  for (const path of ownFiles(root, "mob")) if (/\/\w{60,}$/.test(path)) rmSync(path);
  expect((await load("lacking", pathOf("cloned"))).error.message).toMatch(/orders\/\w+\/mob\/\w+, which is missing/);
});

test("a row that the server refuses stops the import", async () => {
  const { name } = await fixture.newTable(["f"], { configuration: { "hbase.server.keyvalue.maxsize": "10" } });
  const { error, rows, cells } = await load(name, exported().pathOf("cell-ttl"));
  expect([error.message, rows, cells]).toEqual([expect.stringContaining("Cannot write row 'r01'"), 0, 0]);
});

test("a damaged block stops the import, which says what it has written", async () => {
  const { root, pathOf } = exported();
  const [path] = ownFiles(root, "versions").sort((a, b) => statSync(b).size - statSync(a).size);
  const bytes = readFileSync(path);
  bytes[40] ^= 1;
  writeFileSync(path, bytes);
  const { error, cells } = await load("damaged", pathOf("split"));
  expect(error.message).toContain(`${path} is damaged`);
  expect(await scan("damaged")).toHaveLength(cells);
});
