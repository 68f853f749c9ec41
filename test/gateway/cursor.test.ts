import { beforeAll, expect, test } from "vitest";
import { Cursor } from "../../src/gateway/cursor.ts";
import { useServer } from "./support.ts";

const minke = useServer();
const open = (options = {}) => new Cursor(minke.client.table("t"), options);
async function take(cursor, maxRows = 1, maxCells = Infinity) {
  const rows = [];
  for await (const page of cursor.take(maxRows, maxCells)) {
    rows.push(...page.map(({ views }) => views.map((cell) => cell.value).join("")));
  }
  return rows;
}
const codesOf = (reads) => Promise.all(reads.map((read) => read.catch((error) => error.code)));

beforeAll(async () => {
  await minke.client.admin.createTable("t", ["f"]);
  await minke.client.table("t").put("row", { "f:a": "1", "f:b": "2", "f:c": "3" });
  for (const key of "stuvw") await minke.client.table("t").put(key, { "f:a": key });
});

test("a row is handed over in parts, and the end stays the end", async () => {
  const cursor = open({ caching: 2 });
  const answers = [];
  for (const [rows, cells] of [[9, 2], [9, 2], [3], [9], [9]]) answers.push(await take(cursor, rows, cells));
  expect(answers).toEqual([["12"], ["3", "s"], ["t", "u", "v"], ["w"], []]);
});

test("reads that overlap share the rows, and lose none", async () => {
  const cursor = open({ caching: 3 });
  const answers = await Promise.all([1, 1, 1, 2, 9].map((rows) => take(cursor, rows)));
  expect(answers.flat().sort()).toEqual(["123", ..."stuvw"]);
});

test("a scanner whose answer was lost hands over none of the rows that it has fetched", async () => {
  const cursor = open();
  await take(cursor);
  cursor.lose();
  expect(await codesOf([take(cursor)])).toEqual(["UnknownScannerException"]);
});

test("a read that waits behind one that fails does not seem to be at the end", async () => {
  const cursor = open({ columns: ["absent"] });
  expect(await codesOf([take(cursor), take(cursor)])).toEqual(Array(2).fill("NoSuchColumnFamilyException"));
});

test("closing ends the read that is under way, and all later ones", async () => {
  const cursor = open();
  const first = take(cursor);
  cursor.close();
  expect(await codesOf([first, take(cursor)])).toEqual(Array(2).fill("UnknownScannerException"));
});
