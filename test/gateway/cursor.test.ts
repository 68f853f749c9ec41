import { beforeAll, expect, test } from "vitest";
import { Cursor } from "../../src/gateway/cursor.ts";
import { useServer } from "./support.ts";

const minke = useServer();
const open = (options = {}) => new Cursor(minke.client.table("t"), options);
const codesOf = (reads) => Promise.all(reads.map((read) => read.catch((error) => error.code)));

beforeAll(async () => {
  await minke.client.admin.createTable("t", ["f"]);
  await minke.client.table("t").put("row", { "f:a": "1", "f:b": "2", "f:c": "3" });
});

test("a row is handed over in parts, and the end stays the end", async () => {
  const cursor = open();
  const values = async (maxCells) => (await cursor.next(maxCells))?.views.map((cell) => `${cell.value}`);
  expect([await values(2), await values(2), await values(), await values()]).toEqual([
    ["1", "2"],
    ["3"],
    undefined,
    undefined,
  ]);
});

test("a read that waits behind one that fails does not seem to be at the end", async () => {
  const cursor = open({ columns: ["absent"] });
  expect(await codesOf([cursor.next(), cursor.next()])).toEqual(Array(2).fill("NoSuchColumnFamilyException"));
});

test("closing ends the read that is under way, and all later ones", async () => {
  const cursor = open();
  const first = cursor.next();
  cursor.close();
  expect(await codesOf([first, cursor.next()])).toEqual(Array(2).fill("UnknownScannerException"));
});
