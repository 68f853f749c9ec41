// Spark with executors in their own processes, on a cluster that loses a region server in the middle of each job.
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { freePort, spawnSpark } from "../../scripts/peers/index.js";
import { sparkJar } from "../../scripts/spark-examples.js";
import { type Client, connect } from "../../src/index.ts";
import { startCluster } from "../support/cluster.ts";
import { needs } from "../support/needs.ts";
import { mapped, type Session, startGate, startSession } from "./session.ts";

vi.setConfig({ testTimeout: 300_000 });

const ROWS = 40_000;
const options = mapped("survivors", "id BIGINT :key, a STRING a:v, b STRING b:v");

needs(
  "java",
  "maven",
  "python",
)("a Spark cluster", () => {
  const daemons = [];
  let cluster: Awaited<ReturnType<typeof startCluster>>;
  let client: Client;
  let spark: Session;

  async function startDaemon(name: string, args: string[], ready: RegExp) {
    const address = ["--host", "127.0.0.1", "--webui-port", "0"];
    const daemon = await spawnSpark(3, "spark-class", [`org.apache.spark.deploy.${name}`, ...address, ...args]);
    daemons.unshift(daemon);
    await daemon.waitFor(ready);
  }

  /** Kills the server of the first region, in which each job below has a task at work. */
  async function killRegionServer() {
    const [{ server }] = await client.admin.regions("survivors");
    await cluster.regionServers.find(({ port }) => port === server.port).stop();
  }

  beforeAll(async () => {
    const jar = await sparkJar();
    cluster = await startCluster({ regionServers: 3, sessionTimeoutSeconds: 6 });
    client = await connect({ zookeeper: cluster.zookeeper });
    const middle = Buffer.alloc(8);
    middle.writeBigInt64BE(BigInt(ROWS / 2));
    await client.admin.createTable("survivors", ["a", "b"], { splitKeys: [middle] });

    const port = await freePort();
    const master = `spark://127.0.0.1:${port}`;
    await startDaemon("master.Master", ["--port", String(port)], /elected leader/);
    await startDaemon(
      "worker.Worker",
      ["--cores", "2", "--memory", "2g", "--work-dir", "work", master],
      /registered with/,
    );
    // With one attempt for each task, the connector itself must outlast the failure.
    const conf = { "spark.master": master, "spark.executor.cores": 1, "spark.task.maxFailures": 1 };
    spark = await startSession(3, [jar], cluster, { conf });
  });

  afterAll(async () => {
    await spark?.stop();
    // A worker ends its executors on SIGTERM.
    for (const daemon of daemons) await daemon.stop("SIGTERM");
    await client?.close();
    await cluster?.stop();
  });

  test("a write stores every row although a region server is killed", async () => {
    const gate = await startGate(2);
    const job = spark.python(
      `
      ids = sc.range(count, numSlices=2).mapPartitions(held_at(port, after=count // 4))
      rows = ids.map(lambda id: (id, f"{id:500}", f"{id:500}")).toDF("id BIGINT, a STRING, b STRING")
      rows.write.format("minke").options(**options).mode("append").save()`,
      { options, count: ROWS, port: gate.port },
    );
    await gate.during(job, async () => {
      await expect.poll(() => client.table("survivors").exists(Buffer.alloc(8)), { timeout: 60_000 }).toBe(true);
      await killRegionServer();
    });

    let next = 0;
    for await (const row of client.table("survivors").scan()) {
      const value = String(next).padStart(500);
      expect([Number(row.key.readBigInt64BE()), row.text("a:v"), row.text("b:v")]).toEqual([next++, value, value]);
    }
    expect(next).toBe(ROWS);
  });

  test("an overwrite takes the staged rows of executors in other processes", async () => {
    const small = mapped("replaced", "id BIGINT :key, v BIGINT f:v");
    await spark.write(small, "SELECT id, id v FROM range(0, 100, 1, 4)", "overwrite");
    expect(await spark.select(small, "SELECT count(*), sum(v) FROM t")).toEqual([[100, 4950]]);
  });

  test("a read gives every row exactly once although a region server is killed", async () => {
    const gate = await startGate(2);
    const job = spark.python(
      `
      rows = read(options).rdd.mapPartitions(held_at(port))
      ids = rows.map(lambda row: row.id if row.a == row.b == f"{row.id:500}" else None).collect()
      [ids == list(range(count)), sc._jsc.sc().getExecutorMemoryStatus().size() - 1]`,
      { options, count: ROWS, port: gate.port },
    );
    const [eachOnce, executors] = await gate.during(job, killRegionServer);
    expect({ eachOnce, executors }).toEqual({ eachOnce: true, executors: 2 });
  });
});
