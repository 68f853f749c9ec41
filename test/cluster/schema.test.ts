import { dirname } from "node:path";
import { expect, test } from "vitest";
import { ignore } from "../../src/model/deferred.ts";
import { freeze, thaw, until } from "../support/cluster.ts";
import { needs } from "../support/needs.ts";
import { filesIn } from "../support/scratch.ts";
import { ALL_KEYS, keysOf, SHORT_SECONDS, SPLIT_KEYS, startRig } from "./rig.ts";

const REGIONS = SPLIT_KEYS.length + 1;
/** Those with a manifest. Others only hold row files that these name. */
const foldersOf = ({ data }) => [...new Set(filesIn(data, ".manifest").map(dirname))];

needs("java", "maven")("schema changes and snapshots in a cluster", () => {
  test.concurrent("reach every server", async (context) => {
    const { cluster, client, admin, table, shares } = await startRig(context);
    const everywhere = ["000", ...SPLIT_KEYS];
    expect(await shares()).toEqual([3, 3]);
    await admin.addFamily("t", "g");
    await Promise.all(everywhere.map((row) => table.put(row, { "g:v": "kept" })));
    await admin.snapshot("s", "t");
    await admin.deleteFamily("t", "g");
    for (const row of everywhere) {
      await expect(table.put(row, { "g:v": "x" })).rejects.toMatchObject({ code: "NoSuchColumnFamilyException" });
      await table.delete(row);
    }

    await admin.cloneSnapshot("s", "clone");
    await admin.disableTable("t");
    await admin.restoreSnapshot("s");
    await admin.enableTable("t");
    await admin.deleteSnapshot("s");
    for (const name of ["t", "clone"]) {
      expect(await keysOf(client, name)).toEqual(ALL_KEYS);
      const rows = await client.table(name).getMany(everywhere);
      expect(rows.map((row) => row?.text("g:v"))).toEqual(everywhere.map(() => "kept"));
    }
    await until("only the two tables have folders", () => foldersOf(cluster).length === 2 * REGIONS);
  });

  test.concurrent("are finished or undone when the master is killed in the middle", async (context) => {
    const rig = await startRig(context, { masters: 2, sessionTimeoutSeconds: 2 * SHORT_SECONDS });
    const { cluster, client, admin } = rig;
    for (const name of ["altered", "disabled"]) await admin.createTable(name, ["f"], { splitKeys: SPLIT_KEYS });
    await admin.snapshot("early", "t");
    await admin.cloneSnapshot("early", "split");
    const [master, slow] = [await cluster.activeMaster(), cluster.regionServers[0]];
    const parent = (await admin.regions("split")).find(({ server }) => server.port !== slow.port);
    const foldersBefore = foldersOf(cluster).length;

    // Each of these needs both servers, so with one of them frozen it stops half way.
    freeze(slow);
    const snapshot = admin.snapshot("late", "t");
    await until("a part of the snapshot is on disk", () => foldersOf(cluster).length > foldersBefore);
    const changes = Promise.all([
      snapshot,
      admin.createTable("created", ["f"], { splitKeys: SPLIT_KEYS }),
      admin.cloneSnapshot("early", "cloned"),
      admin.addFamily("altered", "g"),
      admin.disableTable("disabled"),
      admin.split(parent, `${parent.startKey}05`),
    ]);
    changes.catch(ignore);
    await until("the changes are recorded", async () => {
      const isAltered = (await admin.describeTable("altered")).families.length === 2;
      return isAltered && (await admin.listTables()).length === 6 && (await admin.tableState("disabled")) !== "enabled";
    });
    await master.stop();
    thaw(slow);

    await changes;
    await admin.cloneSnapshot("late", "cloned-late");
    for (const name of ["t", "split", "cloned", "cloned-late"]) expect(await keysOf(client, name)).toEqual(ALL_KEYS);
    expect(await admin.regions("split")).toHaveLength(REGIONS + 1);
    expect(await admin.tableState("disabled")).toBe("disabled");
    for (const row of ["000", ...SPLIT_KEYS]) {
      await client.table("altered").put(row, { "g:v": "x" });
      await client.table("created").put(row, { "f:v": "x" });
    }
    const [tables, snapshots] = [7, 2];
    await until("no folder is left over", () => foldersOf(cluster).length === (tables + snapshots) * REGIONS + 1);
  });
});
