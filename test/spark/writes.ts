import { expect, test } from "vitest";
import { mapped } from "./session.ts";

const PAIRS = "id INT :key, v STRING f:v";
const pairs = (values: string) => `SELECT * FROM VALUES ${values} AS rows(id, v)`;
const SORTED = "SELECT * FROM t ORDER BY 1";

export function writeTests(context) {
  test("append adds and replaces rows; a null clears a column, and a column that is left out stays", async () => {
    const { select, write } = context.spark;
    const table = mapped("appended", `${PAIRS}, w STRING g:w`);
    await write(table, "SELECT * FROM VALUES (3, 'c', 'x'), (-1, '', 'y'), (2, 'b', NULL) AS rows(id, v, w)");
    await write(table, pairs("(3, NULL), (2, NULL), (4, NULL), (4, 'd')").replace("*", "/*+ COALESCE(1) */ *"));
    await write({ ...table, nulls: "skip" }, "SELECT -1 AS id, string(NULL) AS v, 'z' AS w");
    expect(await select(table, SORTED)).toEqual([
      [-1, "", "z"],
      [2, null, null],
      [3, null, "x"],
      [4, "d", null],
    ]);
  });

  test("a null clears a value that the same job wrote to a new or overwritten table", async () => {
    const options = mapped("cleared", PAIRS);
    // The large value ends a batch, so the null arrives in another.
    const rows = "SELECT 1 id, IF(id = 0, repeat('x', 5000000), NULL) v FROM range(0, 2, 1, 1)";
    for (const mode of ["append", "overwrite"]) {
      await context.spark.write(options, rows, mode);
      expect(await context.spark.select(options, "SELECT id, length(v) FROM t"), mode).toEqual([[1, null]]);
    }
  });

  test("a null in a continuous stream clears a value in the table that the stream created", async () => {
    const options = mapped("continuous", "id STRING :key, n BIGINT f:n, v STRING f:v");
    await context.spark.python(
      `
      ticks = spark.readStream.format("rate").options(rowsPerSecond=20, numPartitions=1).load()
      writer = ticks.selectExpr("'k' id", "value n", "string(NULL) v").writeStream.format("minke").options(**options)
      writer.option("checkpointLocation", "continuous").trigger(continuous="100 milliseconds").start().id`,
      { options },
    );
    try {
      const table = context.client.table("continuous");
      await expect.poll(() => table.exists("k"), { timeout: 120_000 }).toBe(true);
      await table.put("k", { "f:v": "stale" });
      await expect.poll(() => table.exists("k", { columns: ["f:v"] }), { timeout: 60_000 }).toBe(false);
    } finally {
      await context.spark.python("spark.streams.active[0].stop()");
    }
  });

  test("overwrite replaces the rows and keeps the table's settings, even when it reads that table", async () => {
    const { admin } = context.client;
    const { select, write, python } = context.spark;
    const options = mapped("replaced", PAIRS);
    await admin.createTable("replaced", [{ name: "f", attributes: { VERSIONS: "3" } }], { splitKeys: ["m"] });
    await write(options, pairs("(1, 'a'), (2, 'b'), (3, 'c')"));

    const failing = "SELECT int(id) id, IF(id = 9, raise_error('broken job'), 'new') v FROM range(10)";
    await expect(write(options, failing, "overwrite")).rejects.toThrow("broken job");
    const long = (bytes) => `SELECT 9 id, repeat('x', ${bytes}) v`;
    const limited = { ...options, "hbase.client.keyvalue.maxsize": 100 };
    await expect(write(limited, long(100), "overwrite")).rejects.toThrow(
      "100 bytes that hbase.client.keyvalue.maxsize",
    );
    // The server refuses this one, when the staged rows are copied.
    await expect(write(options, long(11 << 20), "overwrite")).rejects.toThrow("exceeds");
    await python(
      `read(options).where("id > 1").selectExpr("id", "upper(v) v").write.format("minke").options(**options).mode("overwrite").save()`,
      { options },
    );
    expect(await select(options, SORTED)).toEqual([
      [2, "B"],
      [3, "C"],
    ]);
    expect((await admin.describeTable("replaced")).families).toMatchObject([{ attributes: { VERSIONS: "3" } }]);
    expect(await admin.regions("replaced")).toHaveLength(2);
    expect(await admin.listTables({ pattern: "replaced.*" })).toEqual(["replaced"]);
    expect(await admin.listSnapshots()).toEqual([]);
  });

  test("a bad mapping, DataFrame or mode is refused before a table is made", async () => {
    const catalog = (columns, rowkey = "id") => ({
      table: "refused",
      catalog: JSON.stringify({ rowkey, columns: { id: { col: "id", type: "int" }, ...columns } }),
    });
    const cases = [
      [mapped("refused", "id INT f:id, v STRING f:v"), "no column is the row key"],
      [mapped("refused", "id INT :key, v STRNG f:v"), "column v: STRNG is not a Spark SQL type"],
      [mapped("refused", "id INT :key, v STRING"), 'Bad mapping "v STRING"'],
      [mapped("refused", "id INT :key, v STRING :v"), "column v: it has no family"],
      [mapped("refused", `${PAIRS}, V STRING f:w`), "two columns are named V"],
      [mapped("refused", `${PAIRS}, w STRING f:v`), "v and w are stored in the same place"],
      [mapped("refused", "v BINARY :key, id INT :key"), "v varies in length"],
      [mapped("refused", "id INT :key"), "Column v is not in the mapping"],
      [mapped("refused", `${PAIRS}, more INT :key`), "lacks the key column more"],
      [mapped("refused", "id INT :key, v INT f:v"), "Cannot safely cast"],
      [{ table: "refused" }, "Column id needs a mapping"],
      [{ table: "refused", catalog: "{" }, "Bad catalog"],
      [catalog({ v: { cf: "f", col: "v", avro: "schema" } }), "column v: avro is not supported"],
      [catalog({ v: { cf: "f", col: "v", type: "string", coder: "Phoenix" } }), "not Phoenix"],
      [catalog({ v: { col: "v", type: "string" } }), '"rowkey" leaves out v'],
      [catalog({}, "id:other"), '"col": "other"'],
      [mapped("refused", PAIRS), "Ignore", "ignore"],
      [mapped("refused", PAIRS), "ErrorIfExists", "error"],
    ];
    for (const [options, message, mode] of cases) {
      await expect(context.spark.write(options, pairs("(1, 'a')"), mode)).rejects.toThrow(message);
    }
    expect(await context.client.admin.tableExists("refused")).toBe(false);
  });

  test("a key that could not be read back is refused", async () => {
    const cases = [
      ["k STRING :key", "string(NULL) k", "key column k is null"],
      ["k STRING :key", "'' k", "1 to 32767 bytes"],
      ["k STRING :key, n INT :key", "'a\\u0000' k, 1 n", "holds 0x00"],
      ["k TIMESTAMP :key", "timestamp_micros(1) k", "date_trunc"],
    ];
    for (const [columns, row, message] of cases) {
      await expect(context.spark.write(mapped("badkeys", columns), `SELECT ${row}`)).rejects.toThrow(message);
    }
  });

  test("arrays, maps, structs, whole families and a long key round-trip", async () => {
    const options = mapped(
      "nested",
      `id STRING :key, list ARRAY<DOUBLE> f:list, prices MAP<INT, DECIMAL(9,2)> f:prices, counts MAP<STRING, BIGINT> g:,
       who STRUCT<name: STRING, at: TIMESTAMP, raw: BINARY> f:who`,
    );
    const row = `SELECT repeat('k', 32000) id, array(1e300, -0.0D, NULL, double('NaN')) list, map(-1, 1.50) prices,
      map('x', 1L) counts, named_struct('name', '1', 'at', timestamp_micros(-1), 'raw', X'FF') who`;
    const { select, write } = context.spark;
    await write(options, row);
    const json = "SELECT to_json(struct(*))";
    expect(await select(options, `${json} FROM t WHERE id <= repeat('k', 40000) OR id > repeat('l', 40000)`)).toEqual(
      await select(options, `${json} FROM (${row})`),
    );
    expect(await select(options, "SELECT who.raw FROM t WHERE who.name = '1' AND id = repeat('k', 32000)")).toEqual([
      ["ff"],
    ]);
  });

  test("a stream loses nothing when it fails in the middle of a batch and starts again", async () => {
    const options = mapped("streamed", "id BIGINT :key, v BIGINT f:v");
    const totals = mapped("totals", "parity BIGINT :key, count BIGINT f:count");
    const failure = await context.spark.python(
      `
      def run(transform, options, mode):
          source = spark.readStream.schema("id BIGINT").json("arrivals")
          writer = transform(source).writeStream.format("minke").options(**options).outputMode(mode)
          writer.option("checkpointLocation", options["table"]).trigger(availableNow=True).start().awaitTermination()
      copy = lambda value: run(lambda rows: rows.selectExpr("id", f"{value} v"), options, "append")
      count = lambda mode: run(lambda rows: rows.selectExpr("id % 2 parity").groupBy("parity").count(), totals, mode)

      spark.range(100).write.json("arrivals")
      copy("id")
      count("update")
      spark.range(100, 300).write.mode("append").json("arrivals")
      try:
          copy("IF(id = 290, raise_error('broken batch'), id)")
      except Exception as error:
          failure = str(error)
      copy("id")
      count("complete")
      failure
      `,
      { options, totals },
    );
    expect(failure).toContain("broken batch");
    expect(await context.spark.select(options, "SELECT count(*), sum(v) FROM t")).toEqual([[300, 44850]]);
    expect(await context.spark.select(totals, SORTED)).toEqual([
      [0, 150],
      [1, 150],
    ]);
  });
}
