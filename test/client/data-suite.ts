import { beforeAll, describe, expect, test } from "vitest";
import { freePort } from "../../scripts/peers/process.js";
import { BatchError, CellType, connect, type Table } from "../../src/index.ts";
import { cellsOf, type Fixture, keysOf, loseNextReply } from "./fixture.ts";

export function dataSuite(fixture: Fixture) {
  describe("data calls", () => {
    let table: Table;
    beforeAll(async () => {
      table = await fixture.newTable([{ name: "f", attributes: { VERSIONS: 5 } }, "g"], { splitKeys: ["h", "p"] });
    });
    const putVersions = (row, column, times) =>
      table.batch(times.map((timestamp) => ({ type: "put", row, cells: { [column]: `v${timestamp}` }, timestamp })));

    test("takes strings and bytes, and reads them back", async () => {
      const key = new Uint8Array([0, 0x2c, 0xff]);
      await table.put(key, { "f:名": "值", "g:": "" });
      await table.put(key, [
        { family: "f", qualifier: Buffer.of(0xff), value: Buffer.of(0), timestamp: 2n ** 62n + 1n },
      ]);
      const row = await table.get(key);
      expect(row.key).toEqual(Buffer.from(key));
      expect([row.text("f:名"), row.text("g:"), row.text("g:absent")]).toEqual(["值", "", undefined]);
      expect(row.versions({ family: "f", qualifier: Buffer.of(0xff) })).toMatchObject([
        { timestamp: 2n ** 62n + 1n, value: Buffer.of(0) },
      ]);
      expect([await table.exists(key), await table.exists("absent"), await table.get("absent")]).toEqual([
        true,
        false,
        undefined,
      ]);
    });

    test.each([
      [{}, ["f:a@3", "f:b@2", "g:c@1"]],
      [{ columns: ["f:a"], versions: 2 }, ["f:a@3", "f:a@2"]],
      [{ columns: ["f:a", "f"] }, ["f:a@3", "f:b@2"]],
      [{ timestamp: 1 }, ["f:a@1", "g:c@1"]],
      [{ timeRange: { from: 2, to: 3 }, versions: Infinity }, ["f:a@2", "f:b@2"]],
      [{ familyTimeRanges: { f: { to: 2 } } }, ["f:a@1", "g:c@1"]],
      [{ familyLimit: 1, familyOffset: 1 }, ["f:b@2"]],
      [{ filter: { type: "ColumnPrefixFilter", prefix: "b" } }, ["f:b@2"]],
    ])("selects cells with %o", async (options, expected) => {
      await Promise.all([
        putVersions("sel", "f:a", [1, 2, 3]),
        putVersions("sel", "f:b", [2]),
        putVersions("sel", "g:c", [1]),
      ]);
      expect(cellsOf(await table.get("sel", options)).map((cell) => cell.slice(4, -3))).toEqual(expected);
    });

    test.each([
      ["row", undefined, { timestamp: 2 }, [3n], CellType.DeleteFamily],
      ["family", ["f"], { timestamp: 1 }, [3n, 2n], CellType.DeleteFamily],
      ["column", [{ family: "f", qualifier: "a", timestamp: 2 }], {}, [3n], CellType.DeleteColumn],
      ["newest", [{ family: "f", qualifier: "a", exact: true }], {}, [2n, 1n], CellType.Delete],
      ["family version", [{ family: "f", timestamp: 2, exact: true }], {}, [3n, 1n], CellType.DeleteFamilyVersion],
    ])("deletes a %s", async (name, columns, options, left, marker) => {
      const key = `delete ${name}!`;
      await putVersions(key, "f:a", [1, 2, 3]);
      await table.delete(key, columns, options);
      expect((await table.get(key, { versions: 5 })).cells.map((cell) => cell.timestamp)).toEqual(left);
      const [raw] = await table.scan({ prefix: key, raw: true, versions: 5 }).toArray();
      expect(raw.cells.map((cell) => cell.type)).toContain(marker);
    });

    test("a cell's own TTL hides it", async () => {
      await table.put("ttl", { "f:gone": "1" }, { timestamp: Date.now() - 5000, ttlMs: 1000 });
      await table.put("ttl", { "f:kept": "1" }, { ttlMs: 600_000, durability: "FSYNC_WAL" });
      expect((await table.get("ttl")).toObject()).toEqual({ "f:kept": "1" });
    });

    test("increments and appends count once although a reply is lost", async () => {
      expect((await table.increment("n", { "f:n": 2n ** 60n })).counter("f:n")).toBe(2n ** 60n);
      loseNextReply("Mutate");
      expect((await table.increment("n", { "f:n": -1 })).counter("f:n")).toBe(2n ** 60n - 1n);
      await table.append("n", { "f:s": "a" });
      expect((await table.append("n", { "f:s": "b" }, { returnResults: false })).cells).toEqual([]);
      expect((await table.get("n")).text("f:s")).toBe("ab");
    });

    test.each([
      ["batch", (row, change) => table.batch([{ ...change, row }])],
      ["mutateRow", (row, change) => table.mutateRow(row, [{ type: "put", cells: { "g:a": "1" } }, change])],
    ])("an append in %s counts once although a reply is lost", async (row, send) => {
      loseNextReply("Multi");
      await send(row, { type: "append", cells: { "f:s": "x" } });
      expect((await table.get(row)).text("f:s")).toBe("x");
    });

    test("concurrent increments all count", async () => {
      await Promise.all(Array.from({ length: 200 }, () => table.increment("many", { "g:n": 1 })));
      expect((await table.get("many")).counter("g:n")).toBe(200n);
    });

    test.each([
      [{ column: "f:v", value: "5" }, true],
      [{ column: "f:v", value: "6" }, false],
      [{ column: "f:v", value: null }, false],
      [{ column: "f:absent", value: null }, true],
      [{ column: "f:v", op: "LESS", value: "4" }, true],
      [{ column: "f:v", value: "5", timeRange: { to: 10 } }, false],
      [{ filter: { type: "ValueFilter", op: "EQUAL", comparator: { type: "BinaryComparator", value: "5" } } }, true],
    ])("checks %o", async (check, holds) => {
      const key = fixture.newName();
      await table.put(key, { "f:v": "5" });
      const one = await table.checkAndMutate(key, check, { type: "put", cells: { "g:one": "1" } });
      const several = await table.checkAndMutate(key, check, [
        { type: "put", cells: { "g:two": "2" } },
        { type: "increment", cells: { "g:n": 7 } },
      ]);
      expect([one.success, several.success, several.row?.counter("g:n")]).toEqual([
        holds,
        holds,
        holds ? 7n : undefined,
      ]);
      expect((await table.get(key)).cells).toHaveLength(holds ? 4 : 1);
    });

    test("a check that fails after a lost reply is not reported as a plain no", async () => {
      loseNextReply("Mutate");
      const claim = table.checkAndMutate(
        "lock",
        { column: "f:owner", value: null },
        { type: "put", cells: { "f:owner": "me" } },
      );
      // Minke knows the retry by its nonce. Apache HBase checks again, so the client cannot tell what happened.
      expect([true, "UnknownOutcomeException"]).toContain(
        await claim.then(
          ({ success }) => success,
          ({ code }) => code,
        ),
      );
    });

    test("mutateRow changes everything or nothing", async () => {
      await table.put("atomic", { "f:a": "1" }, { timestamp: 1 });
      const drop = { type: "delete", columns: ["f:a"] };
      await expect(table.mutateRow("atomic", [drop, { type: "put", cells: { "nope:b": "2" } }])).rejects.toMatchObject({
        code: "NoSuchColumnFamilyException",
      });
      expect((await table.get("atomic")).toObject()).toEqual({ "f:a": "1" });
      await table.mutateRow("atomic", [drop, { type: "put", cells: { "g:b": "2" } }]);
      expect((await table.get("atomic")).toObject()).toEqual({ "g:b": "2" });
    });

    test("a batch over several regions says which operations failed, and runs the rest", async () => {
      await table.put("z0", { "f:a": "old" });
      const error = await table
        .batch([
          { type: "get", row: "z0" },
          { type: "put", row: "a1", cells: { "nope:a": "1" } },
          { type: "put", row: "a2", cells: { "f:a": "2" } },
          { type: "increment", row: "k3", cells: { "f:n": 3 } },
        ])
        .catch((thrown) => thrown);
      expect(error).toBeInstanceOf(BatchError);
      expect(error.failures).toMatchObject([{ index: 1, error: { code: "NoSuchColumnFamilyException" } }]);
      expect([error.results[0].text("f:a"), error.results[3].counter("f:n")]).toEqual(["old", 3n]);
      expect((await table.getMany(["z0", "a1", "a2"])).map((row) => row?.text("f:a"))).toEqual(["old", undefined, "2"]);
    });

    test("a writer delivers every row in order, and reports each failure once", async () => {
      const writer = table.writer({ bufferBytes: 20_000 });
      const reused = Buffer.alloc(6);
      for (let i = 0; i < 3000; i++) {
        reused.write(`w${String(i % 2000).padStart(5, "0")}`);
        await writer.put(reused, { "f:i": String(i) });
      }
      await writer.flush();
      await writer.put("bad", { "nope:a": "1" });
      await expect(writer.close()).rejects.toMatchObject({ failures: [{ index: 3000, operation: { row: "bad" } }] });
      await expect(writer.put("late", { "f:a": "1" })).rejects.toThrow("closed");
      expect(await keysOf(table.scan({ prefix: "w0" }))).toHaveLength(2000);
      expect((await table.get("w00007")).text("f:i")).toBe("2007");
    });

    test.each([
      ["TableNotFoundException", () => fixture.client.table("missing").get("r")],
      ["TableNotFoundException", () => fixture.client.table("missing").scan().next()],
      ["TableNotFoundException", () => fixture.client.table("no:where").getMany(["r"])],
      ["NoSuchColumnFamilyException", () => table.put("r", { "nope:a": "1" })],
      ["NoSuchColumnFamilyException", () => table.scan({ columns: ["nope"] }).next()],
    ])("%s is final (%#)", async (code, call) => {
      await expect(call()).rejects.toMatchObject({ code });
    });

    test("finds the cluster by a bootstrap address, and refuses calls once closed", async () => {
      const client = await connect({
        bootstrap: `127.0.0.1:${await freePort()},127.0.0.1:${fixture.server.ports.rpc}`,
      });
      await client.table(table.name).put("boot", { "f:a": "1" });
      expect(await client.admin.listTables()).toContain(table.name);
      await client.close();
      await expect(client.table(table.name).get("boot")).rejects.toThrow("The client is closed.");
    });
  });
}
