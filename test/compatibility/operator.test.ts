// An operator's calls, hbck and the canary, through the stock client and under another parent znode.
import { fileURLToPath } from "node:url";
import { beforeAll, expect, onTestFailed, onTestFinished, test } from "vitest";
import { compileJava, runJava } from "../../scripts/peers/index.js";
import { startCluster } from "../support/cluster.ts";
import { needs } from "../support/needs.ts";
import { scratchFolder, serveApart } from "../support/scratch.ts";

const PARENT = "/hbase-unsecure";

needs("java", "maven")("an operator's calls", () => {
  let classes: string;
  beforeAll(async () => {
    classes = await compileJava("server", fileURLToPath(new URL("clients/Operator.java", import.meta.url)));
  });

  async function expectChecksToPass(zookeeper: number, count: number) {
    const settings = {
      "zookeeper.znode.parent": PARENT,
      "hbase.rootdir": scratchFolder(),
      "hbase.client.pause": 10,
      "hbase.hbck.createznode.attempts": 1,
    };
    const { stdout } = await runJava("server", ["Operator"], {
      ports: { zookeeper },
      settings,
      extraClasspath: [classes],
    });
    const lines = stdout.split("\n");
    expect(lines.filter((line) => /^(FAILED|ERROR)/.test(line))).toEqual([]);
    expect(lines.filter((line) => line.startsWith("ok "))).toHaveLength(count);
  }

  test.each([
    ["standalone", 1, 22],
    ["with workers", 2, 30],
  ])("%s", { timeout: 300_000 }, async (_, workers, count) => {
    const { server } = await serveApart("--temporary", "--workers", workers, "--znode-parent", PARENT);
    await expectChecksToPass(server.ports.zookeeper, count);
    expect(await server.exited).toBe(0);
  });

  test("in a cluster whose master changes", { timeout: 300_000 }, async () => {
    const cluster = await startCluster({ masters: 0, regionServers: 0, sessionTimeoutSeconds: 90 });
    onTestFinished(() => cluster.stop());
    onTestFailed(() => console.error(cluster.logs()));
    const args = ["--zookeeper", cluster.zookeeper + PARENT];
    const masters = Array.from({ length: 4 }, () => cluster.addMaster({ args }));
    await Promise.all([...masters, cluster.addRegionServer({ args }), cluster.addRegionServer({ args })]);
    await expectChecksToPass(cluster.ports.zookeeper, 32);
    const ends = await Promise.all(cluster.servers.map(({ exited }) => exited));
    expect(ends.map(({ code }) => code)).toEqual([0, 0, 0, 0, 0, 0]);

    // The shutdown was meant only for the servers of its time.
    const later = await cluster.addMaster({ args });
    await cluster.addRegionServer({ args });
    expect(later.stderr).not.toContain("stopping");
  });
});
