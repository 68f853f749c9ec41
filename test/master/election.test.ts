import { expect, onTestFinished, test, vi } from "vitest";
import { MemoryCoordinator } from "../../src/coordination/memory-coordinator.ts";
import { checkSameCluster, winElection } from "../../src/master/election.ts";
import { clusterStatus } from "../../src/master/rpc/cluster-status.ts";
import { createTable } from "../../src/master/table-changes.ts";
import { ignore } from "../../src/model/deferred.ts";
import { SILENT } from "../../src/model/logger.ts";
import { encodeClusterIdNode, encodeMasterNode, Znode } from "../../src/protocol/znodes.ts";
import { DataFolder } from "../../src/storage/data-folder.ts";
import { scratchFolder } from "../support/scratch.ts";

const NAME = { host: "master", port: 1, startCode: 1 };
const settings = { attributes: {}, configuration: {} };

async function newFolder() {
  const folder = await DataFolder.open(scratchFolder(), "cluster");
  onTestFinished(() => folder.close());
  return folder;
}

async function elect(session, folder, logger = SILENT) {
  const master = await winElection({ name: NAME, httpPort: 0, session, folder, logger }, ignore);
  onTestFinished(() => master.close());
  return master;
}

test("a master with another data folder cannot stand by", async () => {
  const zooKeeper = new MemoryCoordinator();
  await elect(await zooKeeper.openSession(), await newFolder());
  await expect(elect(await zooKeeper.openSession(), await newFolder())).rejects.toThrow("has another data folder");
});

test("the id that an earlier cluster left turns no server away while its master takes office", async () => {
  const [session, folder] = [await new MemoryCoordinator().openSession(), await newFolder()];
  await session.put(Znode.clusterId, encodeClusterIdNode("earlier"));
  await session.claim(Znode.master, encodeMasterNode(NAME, 0, folder.clusterId));
  await expect(checkSameCluster(session, folder)).resolves.toBeUndefined();
});

test.each([
  { last: "this cluster", waits: 0 },
  { last: "another cluster", waits: 1 },
])("on a ZooKeeper that last held $last, a master waits for earlier leases $waits times", async ({ last, waits }) => {
  const [zooKeeper, folder] = [new MemoryCoordinator(), await newFolder()];
  const first = await zooKeeper.openSession();
  await elect(first, folder);
  if (last === "another cluster") await first.put(Znode.clusterId, encodeClusterIdNode("another"));
  await first.close();
  const info = vi.fn();
  await elect(Object.assign(await zooKeeper.openSession(), { timeoutMs: 1 }), folder, { ...SILENT, info });
  expect(info.mock.calls.filter(([, message]) => message.includes("earlier lease"))).toHaveLength(waits);
});

test("a call whose ZooKeeper session ends under it is sent to the next master", async () => {
  const session = await new MemoryCoordinator().openSession();
  const master = await elect(session, await newFolder());
  const schema = { name: "t", families: [{ name: "f", ...settings }], ...settings };
  // A disabled table is in place without any region server.
  const create = (catalog) => {
    const next = createTable(catalog, schema, [], 1);
    return { ...next, tables: [{ ...next.tables[0], isEnabled: false }] };
  };
  master.catalog.onChange = () => session.close();
  await expect(master.operations.changeTable("t", create)).rejects.toMatchObject({ code: "PleaseHoldException" });
  await expect(clusterStatus(master)).rejects.toMatchObject({ code: "PleaseHoldException" });
});
