import { parse } from "csv-parse/sync";
import { beforeAll, expect, test } from "vitest";
import { useServer } from "./support.ts";

const minke = useServer();

beforeAll(async () => {
  await minke.client.admin.createTable("t", ["f"]);
  const table = minke.client.table("t");
  await table.put("张三", { "f:a": 'C:\\x41, "b"\nc', "f:b": "=1+1", "f:c": "-5" }, { timestamp: 1 });
  await table.put(Buffer.of(0xff, 0), { "f:n": Buffer.from("7fffffffffffff80", "hex") }, { timestamp: 2n ** 62n + 1n });
});

test("JSON has one record a line, with text as text, other bytes in base64, and every digit", async () => {
  const { stdout, stderr } = await minke.shell(
    "scan 't'\nget 't', \"\\xFF\\0\", 'f:n:toLong'\ncount 't'\nlist\nexists 'u'",
    { format: "json" },
  );
  expect(stdout.split("\n")).toEqual([
    String.raw`{"row":"${"张三"}","column":"f:a","timestamp":1,"value":"C:\\x41, \"b\"\nc"}`,
    '{"row":"张三","column":"f:b","timestamp":1,"value":"=1+1"}',
    '{"row":"张三","column":"f:c","timestamp":1,"value":"-5"}',
    '{"rowBase64":"/wA=","column":"f:n","timestamp":4611686018427387905,"valueBase64":"f////////4A="}',
    '{"rowBase64":"/wA=","column":"f:n","timestamp":4611686018427387905,"value":9223372036854775680}',
    '{"count":2}',
    '{"table":"t"}',
    '{"exists":false}',
    "",
  ]);
  expect(stderr).toBe("");
});

test("JSON gives a double that it has no number for as text", async () => {
  const { stdout } = await minke.shell(`get 't', "\\xFF\\0", 'f:n:toDouble'`, { format: "json" });
  expect(JSON.parse(stdout).value).toBe("NaN");
});

test("CSV has one header for like results, and no cell that a spreadsheet would run", async () => {
  const { stdout } = await minke.shell("get 't', '张三'\nget 't', \"\\xFF\\0\"", { format: "csv" });
  expect(parse(stdout)).toEqual([
    ["row", "column", "timestamp", "value"],
    ["张三", "f:a", "1", 'C:\\x41, "b"\nc'],
    ["张三", "f:b", "1", "'=1+1"],
    ["张三", "f:c", "1", "-5"],
    ["\\xFF\\x00", "f:n", "4611686018427387905", "\\x7F\\xFF\\xFF\\xFF\\xFF\\xFF\\xFF\\x80"],
  ]);
});

test("wording and errors stay off standard output", async () => {
  const script =
    "create 'u', 'f'\nscna\ndeleteall 'u', 'r', 'f:q', 5\nscan 'none'\nscan 'u', RAW => true\nstatus\ndescribe 'u'";
  const { stdout, stderr } = await minke.shell(script, { format: "json" });
  expect(stdout.trim().split("\n").map(JSON.parse)).toMatchObject([
    { row: "r", value: null, type: "DeleteColumn" },
    { servers: 1 },
    { table: "u", enabled: true, family: "f", VERSIONS: "1" },
  ]);
  expect(stderr).toMatch(/Created table u\nERROR: line 2: .*\nERROR: Unknown table none!/);
});
