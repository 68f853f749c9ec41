import { describe, expect, test, vi } from "vitest";
import { type Fixture, keysOf, loseNextReply } from "./fixture.ts";

const fails = (call, code) => expect(call).rejects.toMatchObject({ code });

export function adminSuite(fixture: Fixture) {
  describe("admin", () => {
    test("a table's life", async () => {
      const { admin } = fixture.client;
      const table = fixture.client.table("life");
      loseNextReply("CreateTable");
      await admin.createTable("life", [{ name: "f", attributes: { VERSIONS: 3 } }], { splitKeys: ["m", "c"] });
      await fails(admin.createTable("life", ["f"]), "TableExistsException");
      expect(await admin.listTables({ pattern: "li.*" })).toEqual(["life"]);
      expect((await admin.describeTable("default:life")).families).toMatchObject([
        { name: "f", attributes: { VERSIONS: "3" } },
      ]);
      expect((await admin.regions("life")).map(({ startKey }) => `${startKey}`)).toEqual(["", "c", "m"]);
      await table.put("r", { "f:a": "1" });

      await fails(admin.deleteTable("life"), "TableNotDisabledException");
      await admin.disableTable("life");
      expect(await admin.tableState("life")).toBe("disabled");
      await fails(table.get("r"), "TableNotEnabledException");
      await admin.enableTable("life");
      expect(await table.exists("r")).toBe(true);

      await admin.disableTable("life");
      await admin.truncateTable("life", { preserveSplits: true });
      expect([await table.exists("r"), (await admin.regions("life")).length]).toEqual([false, 3]);
      await admin.disableTable("life");
      await admin.deleteTable("life");
      expect(await admin.tableExists("life")).toBe(false);
      for (const call of ["describeTable", "regions", "disableTable", "flush"])
        await fails(admin[call]("life"), "TableNotFoundException");
      await fails(table.get("r"), "TableNotFoundException");
    });

    test("families and settings change", async () => {
      const { admin } = fixture.client;
      const table = await fixture.newTable();
      await admin.addFamily(table.name, "g");
      await table.put("r", { "f:a": "1", "g:a": "2" });
      await admin.modifyFamily(table.name, { name: "g", attributes: { VERSIONS: 2 } });
      await admin.deleteFamily(table.name, "f");
      await admin.modifyTable({ ...(await admin.describeTable(table.name)), attributes: { OWNER_TEAM: "maps" } });
      expect(await admin.describeTable(table.name)).toMatchObject({
        attributes: { OWNER_TEAM: "maps" },
        families: [{ name: "g", attributes: { VERSIONS: "2" } }],
      });
      expect((await table.get("r")).toObject()).toEqual({ "g:a": "2" });
    });

    test("namespaces", async () => {
      const { admin } = fixture.client;
      await fails(admin.createTable("shop:orders", ["f"]), "NamespaceNotFoundException");
      await admin.createNamespace("shop", { owner: "a" });
      await admin.modifyNamespace("shop", { owner: "b", unset: undefined });
      expect(await admin.describeNamespace("shop")).toEqual({ name: "shop", configuration: { owner: "b" } });
      await admin.createTable("shop:orders", ["f"]);
      expect(await admin.listTables({ namespace: "shop" })).toEqual(["shop:orders"]);
      await fails(admin.deleteNamespace("shop"), "ConstraintException");
      await admin.createNamespace("empty");
      await admin.deleteNamespace("empty");
      expect(await admin.listNamespaces()).toEqual(["default", "hbase", "shop"]);
    });

    test("snapshots", async () => {
      const { admin } = fixture.client;
      const table = await fixture.newTable();
      await table.put("before", { "f:a": "1" });
      await admin.snapshot("snap", table.name);
      await table.put("after", { "f:a": "1" });
      expect(await admin.listSnapshots()).toMatchObject([{ name: "snap", table: table.name }]);
      await fails(admin.cloneSnapshot("snap", table.name), "TableExistsException");
      await admin.cloneSnapshot("snap", "clone");
      expect(await keysOf(fixture.client.table("clone").scan())).toEqual(["before"]);
      await fails(admin.restoreSnapshot("snap"), "TableNotDisabledException");
      await admin.disableTable(table.name);
      await admin.restoreSnapshot("snap");
      await admin.enableTable(table.name);
      expect(await keysOf(table.scan())).toEqual(["before"]);
      await admin.deleteSnapshot("snap");
      await fails(admin.restoreSnapshot("snap"), "SnapshotDoesNotExistException");
    });

    test("regions merge, move, flush and compact under a client that has cached them", async () => {
      const { admin } = fixture.client;
      const table = await fixture.newTable(["f"], { splitKeys: ["h", "p"] });
      await table.batch([..."akz"].map((row) => ({ type: "put", row, cells: { "f:a": "1" } })));
      const [first, second, third] = await admin.regions(table.name);
      expect(await admin.region(second.encodedName)).toEqual(second);
      await admin.merge([first, second.name]);
      await admin.move(third.encodedName, `${third.server.host}:${third.server.port}`);
      await table.batch([
        { type: "delete", row: "k" },
        { type: "put", row: "b", cells: { "f:a": "1" } },
      ]);
      expect(await keysOf(table.scan({ reversed: true }))).toEqual([..."zba"]);
      await fails(admin.region(first.name), "UnknownRegionException");

      await admin.flush(table.name);
      await vi.waitFor(
        async () => {
          await admin.compact(table.name, { major: true });
          expect(await keysOf(table.scan({ raw: true }))).toEqual([..."abz"]);
        },
        { timeout: 30_000, interval: 200 },
      );
      await vi.waitFor(async () => expect(await admin.compactionState(table.name)).toBe("NONE"), 30_000);
      expect(await admin.regionLoads(table.name)).toMatchObject([
        { table: table.name },
        { encodedName: third.encodedName },
      ]);
    });

    test.each(["balancer", "split", "merge"])("the %s switch", async (name) => {
      const { admin } = fixture.client;
      expect([await admin.setSwitch(name, false), await admin.isSwitchOn(name)]).toEqual([true, false]);
      if (name === "balancer") expect(await admin.balance()).toMatchObject({ ran: false });
      expect(await admin.setSwitch(name, true)).toBe(false);
    });

    test("cluster status", async () => {
      const status = await fixture.client.admin.clusterStatus();
      expect(status).toMatchObject({
        hbaseVersion: expect.stringMatching(/^2\.6\./),
        master: { port: fixture.server.ports.rpc },
        deadServers: [],
        balancerOn: true,
      });
      expect(status.servers).toHaveLength(1);
    });
  });
}
