import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { openLink } from "../../scripts/cluster/link.js";
import { freePort, spawnJava } from "../../scripts/peers/index.js";
import { freeze, thaw, until } from "../support/cluster.ts";
import { needs } from "../support/needs.ts";
import { ALL_KEYS, keepCounting, keysOf, SHORT_SECONDS, startRig } from "./rig.ts";

const QUICK = { sessionTimeoutSeconds: SHORT_SECONDS, links: true };

const OUTAGES = {
  frozen: { begin: freeze, end: thaw },
  "cut off from ZooKeeper": { begin: (server) => server.link.cut(), end: (server) => server.link.heal() },
};

/** A server's own refusal, rather than a call that never reached it. */
const REFUSAL = { code: expect.stringMatching(/Region|ServerNotRunning|PleaseHold|ConnectionClosed/) };

needs("java", "maven")("when a server fails", () => {
  test.concurrent("a killed server's regions reopen with every write, and a retried increment counts once", async (context) => {
    const { cluster, client, table, regionOf, processOf, retryIncrement, sharesBecome } = await startRig(
      context,
      QUICK,
    );
    const region = await regionOf("250");
    await retryIncrement("250");
    const stopCounting = keepCounting(client);
    await table.put("251", { "f:last": "word" });
    await processOf(region).stop();

    expect((await table.get("251"))?.text("f:last")).toBe("word");
    await retryIncrement("250");
    expect((await table.get("250"))?.counter("f:n")).toBe(1n);
    const { acknowledged, stored } = await stopCounting();
    expect(stored).toEqual(acknowledged);
    expect(await keysOf(client)).toEqual(ALL_KEYS);

    await cluster.addRegionServer();
    await sharesBecome(3, 3);
  });

  test.concurrent.for(Object.keys(OUTAGES))(
    "a region server that was %s acknowledges nothing, serves no stale read, and joins again",
    async (outage, context) => {
      const rig = await startRig(context, QUICK);
      const { client, table, regionOf } = rig;
      await rig.retryIncrement("250");
      const region = await regionOf("250");
      const server = rig.processOf(region);
      OUTAGES[outage].begin(server);
      await until("the region has moved", async () => (await regionOf("250")).server.port !== server.port);
      await table.increment("250", { "f:n": 10 });

      // Without this, the calls below could reach the server after it has rightly been given the region again.
      await rig.admin.setSwitch("balancer", false);
      const late = Promise.allSettled([rig.getOnce(region, "250"), rig.incrementOnce(region, "250", 2n)]);
      if (outage !== "frozen") await late;
      OUTAGES[outage].end(server);
      expect(await late).toMatchObject([{ reason: REFUSAL }, { reason: REFUSAL }]);

      await rig.joined(2);
      await rig.admin.setSwitch("balancer", true);
      await rig.sharesBecome(3, 3);
      expect((await table.get("250"))?.counter("f:n")).toBe(11n);
      expect(await keysOf(client)).toEqual(ALL_KEYS);
    },
  );

  test.concurrent.for(Object.keys(OUTAGES))(
    "a standby takes over from a master that was %s, which comes back as a standby",
    async (outage, context) => {
      const { cluster, client, admin } = await startRig(context, { ...QUICK, masters: 2 });
      const first = await cluster.activeMaster();
      const second = cluster.masters.find((master) => master !== first);
      const roles = async () => {
        const { master, backupMasters } = await admin.clusterStatus();
        return String([master, ...backupMasters].map(({ port }) => port));
      };
      await until("one master stands by", async () => (await roles()) === `${first.port},${second.port}`);

      OUTAGES[outage].begin(first);
      await until("the standby is active", async () => (await cluster.activeMaster()) === second);
      await admin.createTable("meanwhile", ["f"]);
      OUTAGES[outage].end(first);
      await until("the roles are swapped", async () => (await roles()) === `${second.port},${first.port}`);

      // The first master must now read the catalog again, rather than go on from what it remembers.
      await second.stop("SIGTERM");
      expect(await admin.listTables()).toEqual(["meanwhile", "t"]);
      expect(await keysOf(client)).toEqual(ALL_KEYS);
    },
  );

  test.concurrent("the Java clients 1.2 and 3.0 follow the loss of the master and a region server", async (context) => {
    const { cluster, admin } = await startRig(context, { ...QUICK, masters: 2 });
    const master = await cluster.activeMaster();
    // The 3.0 client asks no ZooKeeper, but the one server that it is told of.
    const ports = { ...cluster.ports, rpc: cluster.regionServers[1].port };
    const program = fileURLToPath(new URL("Counting.java", import.meta.url));
    const clients = await Promise.all(
      ["client-1", "client-3"].map((name) => spawnJava(name, [program, name], { ports })),
    );
    context.onTestFinished(async () => void (await Promise.all(clients.map((client) => client.stop()))));
    for (const client of clients) client.child.stdin.write(".");
    await Promise.all(clients.map((client) => client.waitFor(/sum/)));

    await Promise.all([master.stop(), cluster.regionServers[0].stop()]);
    await admin.listTables();
    for (const client of clients) client.child.stdin.end(".");
    for (const client of clients) {
      expect((await client.succeeded()).stdout).toBe("sum 6, enabled true\nsum 12, enabled true\n");
    }
  });

  test.concurrent.for(["its master", "a new master"])(
    "a region server that reaches ZooKeeper, but that %s cannot reach, is evicted",
    async (which, context) => {
      const { cluster, client, joined } = await startRig(context, { ...QUICK, regionServers: 1 });
      const port = await freePort();
      const link = await openLink(port);
      context.onTestFinished(() => link.close());
      const server = await cluster.addRegionServer({ port, args: ["--advertise", link.address] });
      const regionsBehindLink = async () =>
        (await client.admin.regions("t")).filter(({ server }) => server?.port === link.port);
      await until("it has its share", async () => (await regionsBehindLink()).length === 3);

      link.cut();
      if (which === "a new master") {
        await cluster.masters[0].stop("SIGTERM");
        await cluster.addMaster();
      }
      await server.waitFor(/this server was evicted/);
      await client.admin.addFamily("t", "g");
      expect(await regionsBehindLink()).toEqual([]);
      expect(await keysOf(client)).toEqual(ALL_KEYS);
      await joined(2);
    },
  );

  test.concurrent("clients that know where the regions are keep working while no master is up", async (context) => {
    const { cluster, client, table } = await startRig(context);
    await cluster.masters[0].stop();
    await table.put("250", { "f:other": "x" });
    expect(await keysOf(client)).toEqual(ALL_KEYS);
  });

  test.concurrent("servers stop answering while ZooKeeper is away, and recover when it returns", async (context) => {
    const { cluster, client, admin, getOnce } = await startRig(context, QUICK);
    const regions = await admin.regions("t");
    const stopCounting = keepCounting(client);
    await cluster.stopZooKeeper();
    const refuses = (region) => getOnce(region, `${region.startKey}0`).then(() => false, Boolean);
    await until("every region refuses", async () => (await Promise.all(regions.map(refuses))).every(Boolean));

    await cluster.startZooKeeper();
    const { acknowledged, stored } = await stopCounting();
    expect(stored).toEqual(acknowledged);
    expect(await keysOf(client)).toEqual(ALL_KEYS);
    expect(cluster.servers.filter((server) => server.isRunning)).toHaveLength(3);
  });
});
