import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { type Table, TableInputFormat, TableOutputFormat } from "../../src/index.ts";
import { cellsOf, type Fixture, keysOf } from "../client/fixture.ts";
import { AWKWARD_KEYS, awkwardTable, expectedKeys, inBytes, scanBounds } from "../client/scan-suite.ts";

/** From the Java client: `new Scan().withStartRow("r2").addColumn("f", "a").readVersions(2).setFilter(new PrefixFilter("r"))`. */
const JAVA_SCAN =
  "CgYKAWYSAWEaAnIyKjIKK29yZy5hcGFjaGUuaGFkb29wLmhiYXNlLmZpbHRlci5QcmVmaXhGaWx0ZXISAwoBcjIMCAAQ//////////9/OAJAAbABAMgBAA==";
/** The same after `setLoadColumnFamiliesOnDemand(true)`, which is field 13. */
const ON_DEMAND_SCAN = Buffer.concat([Buffer.from(JAVA_SCAN, "base64"), Buffer.of(13 << 3, 1)]).toString("base64");

async function readAll(input, splits?) {
  const rows = [];
  for (const split of JSON.parse(JSON.stringify(splits ?? (await input.getSplits())))) {
    for await (const row of input.createRecordReader(split)) rows.push(row);
  }
  await input.close();
  return rows;
}

export function formatsSuite(fixture: Fixture) {
  const site = () => ({
    "hbase.zookeeper.quorum": "127.0.0.1",
    "hbase.zookeeper.property.clientPort": fixture.server.zookeeper.split(":")[1],
  });

  describe("TableInputFormat", () => {
    let awkward: Table;
    let versioned: Table;
    beforeAll(async () => {
      awkward = await awkwardTable(fixture);
      versioned = await fixture.newTable([{ name: "f", attributes: { VERSIONS: 3 } }, "g"]);
      const cells = [1, 2].map((timestamp) => ({ family: "f", qualifier: "a", value: "v", timestamp }));
      await versioned.batch(["r1", "r2", "s"].map((row) => ({ type: "put", row, cells })));
      await versioned.put("r2", { "g:b": "w" }, { timestamp: 3 });
    });

    test("gives one split a region, with its range and host", async () => {
      const splits = await new TableInputFormat({ client: fixture.client, table: awkward.name }).getSplits();
      const [{ server }] = await fixture.client.admin.regions(awkward.name);
      expect(splits.map(({ startRow, endRow }) => `${startRow}..${endRow}`)).toEqual([
        "..a,b",
        "a,b..b",
        "b..bb",
        "bb..c",
        "c..\\xFF",
        "\\xFF..",
      ]);
      expect(splits[0].host).toBe(server.host);
    });

    test("the splits of any scan hold each of its rows once", async () => {
      const property = fc.asyncProperty(scanBounds, fc.constantFrom(1, 3), async (bounds, parts) => {
        const options = { client: fixture.client, table: awkward.name, scan: inBytes(bounds) };
        const input = new TableInputFormat({ ...options, "hbase.mapreduce.tableinput.mappers.per.region": parts });
        expect(await keysOf(await readAll(input))).toEqual(expectedKeys(bounds));
      });
      await fc.assert(property, { seed: 5, numRuns: 60 });
    });

    test("splits stay valid when regions merge", async () => {
      const input = new TableInputFormat({ zookeeper: fixture.server.zookeeper, table: awkward.name });
      const splits = await input.getSplits();
      await fixture.client.admin.merge((await fixture.client.admin.regions(awkward.name)).slice(0, 2));
      expect(await keysOf(await readAll(input, splits))).toEqual(AWKWARD_KEYS);
    });

    test.each([
      [{ "scan.row.start": "r\\x32", "scan.row.stop": "s" }, ["r2/f:a@2=v", "r2/g:b@3=w"]],
      [{ "scan.row.start": "r1", "scan.row.stop": "r1" }, ["r1/f:a@2=v"]],
      [{ "scan.column.family": "g" }, ["r2/g:b@3=w"]],
      [{ "scan.columns": "f:a g:x", "scan.maxversions": 2, "scan.row.stop": "r2" }, ["r1/f:a@2=v", "r1/f:a@1=v"]],
      [{ "scan.timestamp": "3" }, ["r2/g:b@3=w"]],
      [{ "scan.timerange.start": 0, "scan.timerange.end": 2, "scan.row.start": "s" }, ["s/f:a@1=v"]],
      [{ scan: JAVA_SCAN, "scan.column.family": "g" }, ["r2/f:a@2=v", "r2/f:a@1=v"]],
      [{ scan: ON_DEMAND_SCAN }, ["r2/f:a@2=v", "r2/f:a@1=v"]],
    ])("takes HBase's keys %o", async (keys, expected) => {
      const named = Object.entries({ ...keys, inputtable: versioned.name }).map(([key, value]) => [
        `hbase.mapreduce.${key}`,
        value,
      ]);
      expect(cellsOf(...(await readAll(new TableInputFormat({ ...site(), ...Object.fromEntries(named) }))))).toEqual(
        expected,
      );
    });

    test.each([
      [{}, "Name the table with 'table' or 'hbase.mapreduce.inputtable'."],
      [{ table: "t", "hbase.mapreduce.scan": "not base64!" }, "Cannot read hbase.mapreduce.scan"],
      [{ table: "t", "hbase.mapreduce.scan.maxversions": "many" }, "'many' is not a whole number"],
      [{ table: "t", "hbase.mapreduce.scan.timerange.start": 1 }, "or neither"],
      [{ table: "t", "hbase.mapreduce.scan.row.end": "m" }, "hbase.mapreduce.scan.row.end is not one of"],
      [{ table: "t", "hbase.config.resources": "/no/such/site.xml" }, "Cannot read /no/such/site.xml"],
      [{ table: "t", columns: ["f"] }, "'columns' is not an option of a table format"],
    ])("refuses %o", (options, message) => {
      expect(() => new TableInputFormat(options)).toThrow(message);
    });
  });

  describe("TableOutputFormat", () => {
    test("writes puts and deletes, and reports every failure", async () => {
      const table = await fixture.newTable(["f"], { splitKeys: ["m"] });
      await table.put("old", { "f:a": "1" }, { timestamp: 1 });
      const output = new TableOutputFormat({
        "hbase.zookeeper.quorum": "the-input-side.invalid",
        "hbase.mapred.output.quorum": `${fixture.server.zookeeper}:/hbase`,
        "hbase.mapred.outputtable": table.name,
      });
      const writer = await output.getRecordWriter();
      await writer.write({ type: "delete", row: "old" });
      for (const [row, column] of [
        ["a", "f:a"],
        ["b", "x:a"],
        ["y", "x:a"],
        ["z", "f:a"],
      ]) {
        await writer.write({ type: "put", row, cells: { [column]: "1" } });
      }
      await expect(writer.write({ type: "increment", row: "n", cells: { "f:n": 1 } })).rejects.toThrow(
        "a put or a delete",
      );
      await expect(output.close()).rejects.toMatchObject({
        failures: [{ operation: { row: "b" } }, { operation: { row: "y" } }],
      });
      expect(await keysOf(table.scan())).toEqual(["a", "z"]);
    });

    test("refuses a cell past hbase.client.keyvalue.maxsize", async () => {
      const table = await fixture.newTable();
      const output = new TableOutputFormat({ ...site(), table: table.name, "hbase.client.keyvalue.maxsize": 100 });
      const writer = await output.getRecordWriter();
      const put = (row, bytes) => writer.write({ type: "put", row, cells: { "f:a": Buffer.alloc(bytes) } });
      await put("small", 10);
      await expect(put("large", 100)).rejects.toThrow("hbase.client.keyvalue.maxsize");
      await output.close();
      expect(await keysOf(table.scan())).toEqual(["small"]);
    });

    test("refuses a missing table before any write", async () => {
      const output = new TableOutputFormat({ ...site(), table: "missing" });
      await expect(output.getRecordWriter()).rejects.toMatchObject({ code: "TableNotFoundException" });
      await output.close();
    });
  });
}
