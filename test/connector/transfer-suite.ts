import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { parse } from "csv-parse/sync";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { MINKE } from "../../scripts/minke-process.js";
import type { Table } from "../../src/index.ts";
import { type Fixture, useMinke } from "../client/fixture.ts";

/** The commands, between the suite's server and a Minke of their own. */
export function transferSuite(fixture: Fixture) {
  describe("minke import, export and copy", () => {
    const other = useMinke();
    let folder: string;
    let source: Table;
    beforeAll(async () => {
      folder = mkdtempSync(join(tmpdir(), "minke-transfer-"));
      await fixture.client.admin.createNamespace("transfer");
      const families = [{ name: "f", attributes: { VERSIONS: 3, TTL: 2_000_000_000 } }, "g", "unused"];
      await fixture.client.admin.createTable("transfer:t", families, { splitKeys: [Buffer.of(0x80, 0), "m"] });
      source = fixture.client.table("transfer:t");
      const awkward = [Buffer.of(0), Buffer.of(0xff, 0xfe), "\uFEFFa:b\r\n\u2028", '{"base64":""}', "\\x00", "名"];
      for (const row of awkward) {
        const timestamps = [Date.now(), 2n ** 62n, 2n ** 62n + 1n];
        await source.put(
          row,
          timestamps.flatMap((timestamp) =>
            ["", ...awkward].map((value) => ({ family: "f", qualifier: value, value, timestamp })),
          ),
        );
      }
      for (const qualifier of "abcdefgh")
        await source.put("wide", [{ family: "g", qualifier, value: Buffer.alloc(1 << 20, qualifier), timestamp: 0 }]);
    });
    afterAll(() => rmSync(folder, { recursive: true }));

    const start = (args) =>
      spawn(process.execPath, [MINKE, ...args, "--zookeeper", fixture.server.zookeeper], { cwd: folder });
    async function minke(args, input = "") {
      const child = start(args);
      child.stdin.end(input);
      const [stdout, stderr, [code]] = await Promise.all([
        text(child.stdout),
        text(child.stderr),
        once(child, "close"),
      ]);
      return { stdout, stderr, code };
    }

    async function everything(client, name) {
      const { families } = await client.admin.describeTable(name);
      const rows = await client.table(name).scan({ versions: Infinity }).toArray();
      return {
        families,
        splits: (await client.admin.regions(name)).map(({ startKey }) => startKey),
        cells: rows
          .flatMap(({ cells }) => cells)
          .map((cell) =>
            Object.values(cell)
              .map((part) => (Buffer.isBuffer(part) ? part.toString("hex") : part))
              .join(),
          ),
      };
    }

    test("an export imports back exactly", async () => {
      expect((await minke(["export", source.name, "t.jsonl"])).stderr).toContain("Exported 7 rows (134 cells)");
      const lines = readFileSync(join(folder, "t.jsonl"), "utf8").trimEnd().split("\n");
      expect(lines.filter((line) => JSON.parse(line).continued)).toHaveLength(1);
      expect(await minke(["import", "again", "t.jsonl"])).toMatchObject({
        code: 0,
        stdout: expect.stringContaining("Imported 7 rows (134 cells)"),
      });
      expect(await everything(fixture.client, "again")).toEqual(await everything(fixture.client, source.name));
    });

    test("a copy goes there and back with its schema, splits, versions and timestamps", async () => {
      const there = await minke(["copy", source.name, "--to", other.server.zookeeper]);
      expect(there).toMatchObject({
        code: 0,
        stdout: expect.stringContaining("Copied and verified 'transfer:t': 7 rows (134 cells)"),
      });
      expect(await minke(["copy", source.name, "--from", other.server.zookeeper, "--as", "back"])).toMatchObject({
        code: 0,
      });
      const original = await everything(fixture.client, source.name);
      expect(await everything(other.client, source.name)).toEqual(original);
      expect(await everything(fixture.client, "back")).toEqual(original);
    });

    test("a read-only table is copied and imported, and is read-only afterwards", async () => {
      const { admin } = fixture.client;
      const table = await fixture.newTable();
      await table.put("r", { "f:a": "1" });
      await admin.modifyTable({ ...(await admin.describeTable(table.name)), attributes: { READONLY: true } });
      expect(await minke(["copy", table.name, "--as", "sealed_copy"])).toMatchObject({ code: 0 });
      const { stdout } = await minke(["export", table.name]);
      expect(await minke(["import", "sealed_import"], stdout)).toMatchObject({ code: 0 });
      for (const sealed of ["sealed_copy", "sealed_import"].map((name) => fixture.client.table(name))) {
        expect((await sealed.get("r")).text("f:a")).toBe("1");
        await expect(sealed.put("s", { "f:a": "1" })).rejects.toThrow("read only");
      }
    });

    test("an export refuses --bom for JSON Lines", async () => {
      expect(await minke(["export", source.name, "--bom"])).toEqual({
        code: 1,
        stdout: "",
        stderr: "minke: --bom is for CSV; add --format csv.\n",
      });
    });

    test("an export refuses the name of a format that it does not write, unless --format is given", async () => {
      expect(await minke(["export", source.name, "t.csv.gz"])).toMatchObject({
        code: 1,
        stderr: expect.stringContaining("does not write .gz files"),
      });
      expect(readdirSync(folder)).not.toContain("t.csv.gz");
      expect(await minke(["export", source.name, "t.tsv", "--format", "jsonl"])).toMatchObject({ code: 0 });
    });

    test("a copy refuses a table with rows, and notices cells that did not arrive", async () => {
      const { name } = await fixture.newTable();
      await fixture.client.table(name).put("r", { "f:a": "1" }, { timestamp: 1 });
      await other.client.admin.createTable(name, ["f"]);
      await other.client.table(name).put("own", { "f:a": "1" });
      const copy = (...flags) => minke(["copy", name, "--to", other.server.zookeeper, ...flags]);
      expect(await copy()).toMatchObject({ code: 1, stderr: expect.stringContaining("use --merge") });
      expect(await copy("--merge")).toMatchObject({ code: 0 });
      await other.client.table(name).delete("r");
      expect(await copy("--merge")).toMatchObject({
        code: 1,
        stderr: expect.stringContaining("Row r, column f:a at 1 is missing from the copy."),
      });
      expect((await minke(["copy", name, "--to", fixture.server.zookeeper])).stderr).toContain("onto itself");
    });

    test("CSV holds no formula", async () => {
      const table = await fixture.newTable();
      const values = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", "-5", 'a,"b"\n', Buffer.of(0x3d, 0xff)];
      await table.batch(values.map((value, index) => ({ type: "put", row: `=${index}`, cells: { "f:v": value } })));
      const { stdout, stderr } = await minke(["export", table.name, "--format", "csv"]);
      expect(stderr).toContain("Changed 16 fields");
      const [header, ...rows] = parse(stdout);
      expect([header, rows[0][0]]).toEqual([["HBASE_ROW_KEY", "f:v"], "'=0"]);
      expect(rows.map(([, value]) => value)).toEqual([
        "'=1+1",
        "'+A1",
        "'-2+3",
        "'@SUM(A1)",
        "'\t=1",
        "' =1",
        "-5",
        'a,"b"\n',
        "'=\\xFF",
      ]);
    });

    test("an import from standard input says what it wrote, and fails for a bad line", async () => {
      const { code, stdout, stderr } = await minke(
        ["import", "piped", "--family", "f", "--key", "id"],
        "id,a\n1,x\n2\n1,y\n",
      );
      expect(stdout).toMatch(
        /^Imported 1 row \(2 cells\) into 'piped' in .* Left out 1 bad line. 1 line repeated an earlier key.\n$/,
      );
      expect([code, stderr]).toEqual([1, expect.stringContaining("line 3: left out")]);
    });

    test("a file with a bad byte at its end is refused before the first write", async () => {
      writeFileSync(join(folder, "late.csv"), `id,a\n${"1,x\n".repeat(100_000)}2,caf\xe9\n`, "latin1");
      expect((await minke(["import", "late", "late.csv", "--family", "f", "--key", "id"])).stderr).toMatch(
        /^minke: Line 100002 .*--encoding/,
      );
      expect(await fixture.client.admin.tableExists("late")).toBe(false);
    });

    test("a failed export leaves an earlier file alone, and a closed pipe ends quietly", async () => {
      writeFileSync(join(folder, "kept.jsonl"), "earlier");
      expect(await minke(["export", "missing", "kept.jsonl"])).toMatchObject({
        code: 1,
        stderr: "minke: Table 'missing' does not exist\n",
      });
      expect(readFileSync(join(folder, "kept.jsonl"), "utf8")).toBe("earlier");
      expect(readdirSync(folder).filter((name) => name.endsWith(".partial"))).toEqual([]);

      const child = start(["export", source.name]);
      child.stdout.once("data", () => child.stdout.destroy());
      expect(await Promise.all([text(child.stderr), once(child, "close")])).toEqual([
        expect.not.stringMatching(/EPIPE|minke:/),
        [0, null],
      ]);
    });
  });
}
