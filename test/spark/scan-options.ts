// The options of TableInputFormat and of the other connectors, on a DataFrame.
import { beforeAll, describe, expect, test } from "vitest";
import { mapped } from "./session.ts";

const HISTORY = mapped("history", "id STRING :key, a STRING f:a, b STRING g:b");
const SCAN = "hbase.mapreduce.scan";
const QUERY = "hbase.spark.query";
const BIGTABLE = "spark.bigtable.read.timerange";

const CELLS = [
  ["apr", "f:a", 10, "a10"],
  ["apr", "f:a", 20, "a20"],
  ["apr", "g:b", 20, "b20"],
  ["may", "f:a", 30, "a30"],
  ["may", "g:b", 10, "b10"],
  ["oct", "f:other", 10, "o10"],
  ["鲸", "g:b", 30, "b30"],
];
const ALL = "apr a20 b20, may a30 b10, oct - -, 鲸 - b30";
const BEFORE_20 = "apr a10 -, may - b10, oct - -";

export function scanOptionTests(context) {
  describe("scan options", () => {
    beforeAll(async () => {
      await context.client.admin.createTable("history", [{ name: "f", attributes: { VERSIONS: 3 } }, "g"]);
      for (const [row, column, timestamp, value] of CELLS) {
        await context.client.table("history").put(row, { [column]: value }, { timestamp });
      }
    });

    async function shown(options, query = "SELECT * FROM t") {
      const rows = await context.spark.select({ ...HISTORY, ...options }, query);
      return rows.map((row) => row.map((value) => value ?? "-").join(" ")).join(", ");
    }

    const serialized = (calls: string) =>
      context.spark.python(`
        hbase = spark._jvm.org.apache.hadoop.hbase
        hbase.mapreduce.TableMapReduceUtil.convertScanToString(hbase.client.Scan()${calls})`);

    test.each([
      [{ [`${SCAN}.row.start`]: "m", [`${SCAN}.row.stop`]: "\\x6fct" }, "may a30 b10"],
      [{ [`${SCAN}.row.start`]: "鲸", [`${SCAN}.row.stop`]: "鲸" }, "鲸 - b30"],
      [{ [`${SCAN}.row.start`]: "z", [`${SCAN}.row.stop`]: "b" }, ""],
      [{ [`${SCAN}.column.family`]: "f" }, "apr a20 -, may a30 -, oct - -"],
      [{ [`${SCAN}.columns`]: "f:other g" }, "apr - b20, may - b10, oct - -, 鲸 - b30"],
      [{ [`${SCAN}.timestamp`]: 30 }, "may a30 -, 鲸 - b30"],
      [{ [`${QUERY}.timestamp`]: 10, timestamp: 10 }, BEFORE_20],
      [{ [`${SCAN}.timerange.start`]: 11, [`${SCAN}.timerange.end`]: 30 }, "apr a20 b20"],
      [{ [`${QUERY}.timerange.start`]: 20, [`${QUERY}.timerange.end`]: 21 }, "apr a20 b20"],
      [{ [`${BIGTABLE}.start.milliseconds`]: 11, [`${BIGTABLE}.end.milliseconds`]: 30 }, "apr a20 b20"],
      [{ maxStamp: 20 }, BEFORE_20],
      [{ minStamp: 21 }, "may a30 -, 鲸 - b30"],
      [{ maxVersions: 3, [`${SCAN}.batchsize`]: 1, [`${SCAN}.cachedrows`]: 1, [`${QUERY}.batchsize`]: 1 }, ALL],
      [{ maxVersions: 3, mergeToLatest: false }, "apr a20 b20, apr a10 -, may a30 -, may - b10, oct - -, 鲸 - b30"],
      [{ restrictive: "COLUMN" }, "apr a20 b20, may a30 b10, 鲸 - b30"],
    ])("%o is honoured", async (options, rows) => {
      expect(await shown(options)).toBe(rows);
    });

    test("they hold under a query's own conditions and columns", async () => {
      const cases = [
        [{ [`${SCAN}.row.start`]: "m" }, "SELECT id FROM t WHERE id IN ('apr', 'may')", "may"],
        [{ maxStamp: 20 }, "SELECT a FROM t WHERE id = 'apr' AND a = 'a10'", "a10"],
        [{ minStamp: 21 }, "SELECT count(*) FROM t", "2"],
        [{ [`${SCAN}.column.family`]: "f" }, "SELECT id FROM t WHERE b = 'b20'", ""],
        [{ maxVersions: 3, mergeToLatest: false }, "SELECT id FROM t WHERE a = 'a10'", "apr"],
        [{ maxVersions: 3, mergeToLatest: false }, "SELECT count(*) FROM t", "6"],
        [{ restrictive: "FAMILY" }, "SELECT id, a FROM t", "apr a20, may a30, oct -"],
      ];
      for (const [options, query, rows] of cases) expect(await shown(options, query), query).toBe(rows);
    });

    test("a serialized scan is honoured, gives whole rows, and overrides its pieces", async () => {
      const filtered = await serialized(`.setFilter(hbase.filter.PrefixFilter(b"may")).setBatch(1)`);
      expect(await shown({ [SCAN]: filtered, [`${SCAN}.row.stop`]: "b" })).toBe("may a30 b10");
      const versions = { [SCAN]: await serialized(`.readVersions(3).withStopRow(b"b")`) };
      const families = { ...versions, "hbase.columns.mapping": "id STRING :key, f MAP<STRING, STRING> f:" };
      expect(await shown(families, "SELECT size(f), f.a FROM t")).toBe("1 a20");
    });

    test("one that cannot be honoured is refused by name", async () => {
      const cases = [
        [{ [`${SCAN}.row.end`]: "m" }, `not support the option ${SCAN}.row.end`],
        [{ "spark.bigtable.read.row.filters": "x" }, "not support the option spark.bigtable.read.row.filters"],
        [{ timestampAsOf: "2020-01-01" }, "not support the option timestampAsOf"],
        [{ [SCAN]: "not base64!" }, `${SCAN} is not a Scan`],
        [{ [SCAN]: await serialized(".setReversed(True)") }, "cannot be reversed"],
        [{ [SCAN]: await serialized(".setTimeRange(1, 2)"), minStamp: 1 }, "both choose times"],
        [{ [`${SCAN}.column.family`]: "h" }, "no family h"],
        [{ timestamp: 10, maxStamp: 20 }, "timestamp and maxStamp both choose times"],
        [{ timestamp: 10, [`${QUERY}.timestamp`]: 20 }, "conflict"],
        [{ minStamp: 20, maxStamp: 10 }, "ends before it starts"],
        [{ minStamp: "yesterday" }, "minStamp is a whole number"],
      ];
      for (const [options, message] of cases) await expect(shown(options)).rejects.toThrow(message);
    });

    test("a write gives its cells and its deletes the option's timestamp", async () => {
      const options = mapped("stamped", "id STRING :key, a STRING f:a, b STRING f:b");
      const stamps = async () =>
        (await context.client.table("stamped").get("k")).cells.map((cell) => `${cell.qualifier}@${cell.timestamp}`);
      await context.spark.write({ ...options, timestamp: 20 }, "SELECT 'k' id, 'x' a, 'y' b", "overwrite");
      await context.spark.write({ ...options, timestamp: 10 }, "SELECT 'k' id, string(NULL) a, 'old' b");
      expect(await stamps()).toEqual(["a@20", "b@20"]);
      await context.spark.write({ ...options, [`${QUERY}.timestamp`]: 30 }, "SELECT 'k' id, string(NULL) a, 'z' b");
      expect(await stamps()).toEqual(["b@30"]);
    });
  });
}
