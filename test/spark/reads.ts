import { expect, test } from "vitest";
import { mapped } from "./session.ts";

const hex = (text: string) => Buffer.from(text, "hex");

export function readTests(context) {
  async function fill(name: string, families: string[], rows: [string | Buffer, object][]) {
    await context.client.admin.createTable(name, families);
    await context.client.table(name).batch(rows.map(([row, cells]) => ({ type: "put", row, cells })));
  }

  test("reads the bytes that other connectors write", async () => {
    const cells = {
      boolean: ["ff", "true"],
      byte: ["fe", "-2"],
      short: ["8000", "-32768"],
      int: ["fffffffe", "-2"],
      long: ["0020000000000001", "9007199254740993"],
      float: ["3fc00000", "1.5"],
      double: ["c004000000000000", "-2.5"],
      "decimal(9,3)": ["0000000204d2", "12.340"],
      // Midnight in Los Angeles, the zone of this Spark.
      date: [(1709193600000).toString(16).padStart(16, "0"), "2024-02-29"],
      timestamp: ["00000000000003e9", "1970-01-01 00:00:01.001"],
      string: ["e9b2b8", "鲸"],
    };
    const types = Object.keys(cells);
    const row = Object.fromEntries(types.map((type, at) => [`d:${at}`, hex(cells[type][0])]));
    await fill("foreign", ["d"], [[Buffer.concat([Buffer.from("shop0001north\0"), hex("ffffffffffffffff")]), row]]);
    const catalog = JSON.stringify({
      table: { namespace: "default", name: "foreign", tableCoder: "PrimitiveType" },
      rowkey: "shop:area:seq",
      columns: {
        shop: { cf: "rowkey", col: "shop", type: "string", length: "8" },
        area: { col: "area", type: "string" },
        seq: { cf: "rowkey", col: "seq", type: "long" },
        ...Object.fromEntries(types.map((type, at) => [`c${at}`, { cf: "d", col: `${at}`, type }])),
      },
    });
    const query = `SELECT shop, area, seq, ${types.map((_, at) => `string(c${at})`)} FROM t`;
    expect(await context.spark.select({ catalog }, query)).toEqual([
      ["shop0001", "north", -1, ...types.map((type) => cells[type][1])],
    ]);
  });

  test("without a mapping, gives the key and a map for each family", async () => {
    await fill(
      "any",
      ["a", "key"],
      [
        ["r", { "a:x": "1", "a:": "" }],
        [hex("ff00"), { "key:y": hex("80") }],
      ],
    );
    expect(await context.spark.select({ table: "any" }, "SELECT _key, a, key FROM t ORDER BY 1")).toEqual([
      ["72", { x: "31", "": "" }, {}],
      ["ff00", {}, { y: "80" }],
    ]);
    const typed = `spark.read.format("minke").schema("key STRING, a MAP<STRING, STRING>").load("any")`;
    expect(await context.spark.python(`${typed}.where("key = 'r'").collect()`)).toEqual([["r", { x: "1", "": "" }]]);
  });

  test("numbers typed in the shell are an error with a remedy, and the remedy works", async () => {
    await fill(
      "typed",
      ["info"],
      [
        ["ada", { "info:age": "23" }],
        ["bo", { "info:age": "100" }],
        ["chen", { "info:other": "" }],
      ],
    );
    const { select } = context.spark;
    await expect(
      select(mapped("typed", "id STRING :key, age INT info:age"), "FROM t SELECT id WHERE age = 23"),
    ).rejects.toThrow(
      /column age of row 'ada' in table typed from info:age = '23': it has 2 bytes, and INT takes 4.*as text/,
    );
    await expect(select(mapped("typed", "id INT :key"))).rejects.toThrow(/column id of row 'ada'.*3 bytes/);
    await expect(select(mapped("typed", "id INT :key TEXT"))).rejects.toThrow(/row 'ada'.*not the text of.*INT/);
    const asText = mapped("typed", "id STRING :key, age INT info:age TEXT");
    expect(await select(asText, "SELECT id FROM t WHERE age > 30")).toEqual([["bo"]]);
    expect(await select(asText, "SELECT age FROM t")).toEqual([[23], [100], [null]]);
    expect(await select(asText, "SELECT count(*) FROM t")).toEqual([[3]]);
  });

  test("key conditions become gets and ranges", async () => {
    const single = mapped("pushed", "id BIGINT :key, v BIGINT f:v");
    const compound = mapped("pushed2", "shop STRING :key, id INT :key, v BIGINT f:v");
    await context.spark.write(single, "SELECT id, id AS v FROM range(-5000, 5000)");
    await context.spark.write(compound, "SELECT concat('s', id % 20) shop, int(id) id, id v FROM range(2000)");
    const many = Array.from({ length: 5000 }, (_, index) => index * 3 - 7000);
    const cases = [
      { options: single, where: "id = -7", plan: "gets: 1, ranges: 0", fetched: 1 },
      { options: single, where: "id BETWEEN -10 AND 9", plan: "gets: 0, ranges: 2", fetched: 20 },
      { options: single, where: `id IN (${many})`, plan: "gets: 5000, ranges: 0", fetched: 3333 },
      { options: single, where: "id > 5 AND id < 3", plan: "gets: 0, ranges: 0", fetched: 0 },
      { options: compound, where: "shop = 's1'", plan: "gets: 0, ranges: 1", fetched: 100 },
      { options: compound, where: "shop = 's1' AND id >= 1900", plan: "gets: 0, ranges: 1", fetched: 5 },
      { options: compound, where: "shop IN ('s1', 's2') AND id = 21", plan: "gets: 2, ranges: 0", fetched: 1 },
      { options: compound, where: "shop LIKE 's1%'", plan: "gets: 0, ranges: 1", fetched: 1100 },
    ];
    for (const { options, where, plan, fetched } of cases) {
      const seen = await context.spark.python(
        `
        query = read(options).where(where)
        count = len(query.collect())
        scan = query._jdf.queryExecution().executedPlan().collectLeaves().head()
        [scan.scan().description(), scan.metrics().apply("numOutputRows").value(), count]
        `,
        { options, where },
      );
      expect(seen, where.slice(0, 50)).toEqual([`Minke ${plan}`, fetched, fetched]);
    }
  });

  test("conditions on oddly named columns and on fields of a struct lose no row", async () => {
    const columns = {
      "a.b": { col: "key", type: "string" },
      a: { cf: "f", col: "a", type: "struct<b: string>" },
      "full name": { cf: "f", col: "name", type: "varchar(9)" },
    };
    const options = { table: "odd", catalog: JSON.stringify({ rowkey: "key", columns }) };
    await context.spark.write(options, "SELECT 'k' `a.b`, named_struct('b', 'field') a, 'Ada' `full name`");
    const conditions = ["`a.b` = 'k'", "a.b = 'field'", "`FULL NAME` = 'Ada'"];
    if ((await context.spark.python("spark.version")) >= "4") {
      conditions.push("`a.b` = 'K' COLLATE UTF8_LCASE", "`full name` COLLATE UTF8_LCASE = 'ada'");
    }
    for (const condition of conditions) {
      expect(await context.spark.select(options, `SELECT count(*) FROM t WHERE ${condition}`), condition).toEqual([
        [1],
      ]);
    }
  });

  test("a missing table or family, or an option that would change the answer, is refused by name", async () => {
    const { select } = context.spark;
    await fill("known", ["f"], [["r", { "f:v": "1" }]]);
    await expect(select({ table: "absent" })).rejects.toThrow(/TableNotFoundException.*absent/);
    await expect(select(mapped("known", "id STRING :key, v STRING g:v"))).rejects.toThrow("no family g, only f");
    await expect(select({ table: "known", "hbase.spark.query.encoder": "Own" })).rejects.toThrow(
      "not support the option hbase.spark.query.encoder",
    );
    await expect(select({})).rejects.toThrow("Name the table");
  });

  test("Spark's own Parquet and JSON readers work beside the jar", async () => {
    const code = `
      for format in ["parquet", "json"]:
          spark.range(3).write.format(format).save(format)
      [spark.read.format(format).load(format).orderBy("id").collect() for format in ["parquet", "json"]]`;
    expect((await context.spark.python(code)).flat(2)).toEqual([0, 1, 2, 0, 1, 2]);
  });
}
