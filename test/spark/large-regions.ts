import { expect, test, vi } from "vitest";
import { DEFAULT_LEASE_MS, ScannerLeases } from "../../src/regionserver/read/scanner-leases.ts";
import { until } from "../support/cluster.ts";
import { mapped, startGate } from "./session.ts";

const ROWS = 40_000;
const options = mapped("large", "id STRING :key, a STRING a:v, b STRING b:v");

/** Reads the table in tasks that wait at the gate, and gives the counts of rows, of keys and of whole rows. */
const HELD_READ = `
  rows = read(options).rdd.mapPartitions(held_at(port)).map(lambda row: (row.id, row.a is not None and row.a == row.b))
  seen = rows.collect()
  [len(seen), len(dict(seen)), sum(whole for _, whole in seen)]`;

export function largeRegionTests(context) {
  async function readDuring(action) {
    const gate = await startGate(2);
    const job = context.spark.python(HELD_READ, { options, port: gate.port });
    expect(await gate.during(job, action)).toEqual([ROWS, ROWS, ROWS]);
  }

  test("a large region is read by several tasks, although one key lies far from the rest", async () => {
    const attributes = { SPLIT_POLICY: "org.apache.hadoop.hbase.regionserver.ConstantSizeRegionSplitPolicy" };
    await context.client.admin.createTable("large", ["a", "b"], { attributes });
    const id = "IF(id = 0, 'zzz', format_string('user%05d', id))";
    const value = `concat(${[1, 2, 3, 4].map((salt) => `sha2(string(id * 5 + ${salt}), 512)`)})`;
    await context.spark.write(options, `SELECT ${id} id, ${value} a, ${value} b FROM range(${ROWS})`);
    await context.client.admin.flush("large");
    expect(await context.client.admin.regions("large")).toHaveLength(1);

    const perTask = async (more) =>
      (
        await context.spark.select({ ...options, ...more }, "SELECT count(*) FROM t GROUP BY spark_partition_id()")
      ).flat();
    const halves = await perTask({});
    expect(halves.length).toBeGreaterThan(1);
    expect(Math.max(...halves)).toBeLessThan(0.75 * ROWS);
    const pieces = await perTask({ partitionBytes: 2_000_000 });
    expect(pieces.length).toBeGreaterThan(10);
    expect(pieces.reduce((sum, count) => sum + count)).toBe(ROWS);
  });

  test("a filter that counts rows gives what one scan of the region gives", async () => {
    const code = `
      hbase = spark._jvm.org.apache.hadoop.hbase
      scan = hbase.client.Scan().setFilter(hbase.filter.PageFilter(5))
      rows = read({**options, "hbase.mapreduce.scan": hbase.mapreduce.TableMapReduceUtil.convertScanToString(scan)})
      [spark._jvm.minke.spark.Minke.read(sc._jsc, None, "large", scan).count(), rows.where("id > 'user00003'").count()]`;
    expect(await context.spark.python(code, { options })).toEqual([5, 2]);
  });

  test("each row arrives once and whole when its scanner expires", () =>
    readDuring(async () => {
      const revoke = vi.spyOn(ScannerLeases.prototype, "revoke");
      const now = performance.now.bind(performance);
      const start = now();
      // A lease passes with every 100 ms.
      vi.spyOn(performance, "now").mockImplementation(() => start + ((now() - start) * DEFAULT_LEASE_MS) / 100);
      try {
        await vi.waitFor(() => expect(revoke).toHaveBeenCalled(), 30_000);
      } finally {
        vi.restoreAllMocks();
      }
    }));

  test("each row arrives once and whole when its region splits", async () => {
    const { admin } = context.client;
    await readDuring(async () => {
      await admin.split("large", "user15000");
      await until("the region has split", async () => (await admin.regions("large")).length > 1);
    });
  });
}
