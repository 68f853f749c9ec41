import { once } from "node:events";
import { createServer } from "node:net";
import { expect, onTestFinished, test, vi } from "vitest";
import { freePort } from "../../scripts/peers/process.js";
import { Client } from "../../src/client/client.ts";
import { CellType, connect } from "../../src/index.ts";

async function listen(onConnection) {
  const server = createServer((socket) => onConnection(socket.on("error", () => {}).resume())).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  return `127.0.0.1:${server.address().port}`;
}

function lazyClient(options) {
  const client = new Client(options);
  onTestFinished(() => client.close());
  return client;
}

test.each(["zookeeper", "bootstrap"])("no server at the %s address is one sentence that names it", async (kind) => {
  const address = `127.0.0.1:${await freePort()}`;
  await expect(connect({ [kind]: address })).rejects.toMatchObject({
    name: "SetupError",
    message: expect.stringMatching(new RegExp(`^No \\w+ answers at ${address}[^.]*\\.$`)),
  });
});

test.each([
  ["does not speak HBase's RPC protocol", (socket) => socket.end("HTTP/1.1 400 Bad Request\r\n\r\n")],
  ["it may need TLS", (socket) => socket.end()],
])("a wrong kind of server is named: %s", async (message, answer) => {
  await expect(connect({ bootstrap: await listen(answer) })).rejects.toThrow(message);
});

test("a silent server costs a call its deadline, its signal or the client's close", async () => {
  const client = lazyClient({ bootstrap: await listen(() => {}) });
  const table = client.table("t");
  await expect(table.get("r", { timeoutMs: 50 })).rejects.toMatchObject({ code: "RetriesExhaustedException" });
  await expect(table.getMany(["r"], { signal: AbortSignal.timeout(20) })).rejects.toMatchObject({
    name: "TimeoutError",
  });
  const waiting = expect(table.put("r", { "f:a": "1" })).rejects.toThrow("The client is closed.");
  await client.close();
  await waiting;
});

test("a writer whose cluster is gone reports every write", async () => {
  const failed = [];
  const table = lazyClient({ bootstrap: `127.0.0.1:${await freePort()}` }).table("t");
  const writer = table.writer({ timeoutMs: 30, bufferBytes: 1, onFailure: ({ index }) => failed.push(index) });
  for (const row of "abc") await writer.put(row, { "f:a": "1" });
  await writer.close();
  expect(failed).toEqual([0, 1, 2]);
});

test.each([
  ["the row key is empty", (table) => table.get("")],
  ["Row length 32768", (table) => table.put("x".repeat(32_768), { "f:a": "1" })],
  ["Bad value for f:age: expected a string or bytes, but got number", (table) => table.put("r", { "f:age": 3 })],
  ["No columns to write", (table) => table.put("r", {})],
  ["leave it out to delete the whole row", (table) => table.delete("r", [])],
  ["'startrow' is not an option of scan", async (table) => table.scan({ startrow: "a" })],
  ["'qualifer' is not an option of a column", (table) => table.delete("r", [{ family: "f", qualifer: "a" }])],
  ["'ts' is not an option of a cell", (table) => table.put("r", [{ family: "f", qualifier: "a", value: "", ts: 1 }])],
  ["A delete marker", (table) => table.put("r", [{ family: "f", qualifier: "a", value: "", type: CellType.Delete }])],
  ["names another row", (table) => table.mutateRow("r", [{ type: "delete", row: "other" }])],
  ["'ttlMs' is not an option of batch", (table) => table.batch([], { ttlMs: 1 })],
  ["'timestamp' is not an option of mutateRow", (table) => table.mutateRow("r", [], { timestamp: 1 })],
  ["'ttlMs' is not an option of checkAndMutate", (table) => table.checkAndMutate("r", {}, [], { ttlMs: 1 })],
  ["The rows must be a list", (table) => table.getMany("r")],
  ["Timestamp cannot be negative", (table) => table.put("r", { "f:a": "1" }, { timestamp: -1 })],
  ["a bigint beyond 2^53", (table) => table.increment("r", { "f:n": 2 ** 60 })],
  ["versions must be a whole number of at least 1", (table) => table.get("r", { versions: 0 })],
  ["or null for an absent column", (table) => table.checkAndMutate("r", { column: "f:a" }, { type: "delete" })],
  ["'upsert' is not a type of change", (table) => table.batch([{ type: "upsert", row: "r" }])],
  ["NoSuchFilter", (table) => table.get("r", { filter: { type: "NoSuchFilter" } })],
  ["NoSuchFilter", async (table) => table.scan({ filter: { type: "NoSuchFilter" } })],
])("refuses bad input before any call: %s", async (message, call) => {
  const table = lazyClient({ bootstrap: `127.0.0.1:${await freePort()}`, timeoutMs: 100 }).table("t");
  await expect(call(table)).rejects.toThrow(message);
});

test.each([
  ["'preserveSplit' is not an option of truncateTable", (admin) => admin.truncateTable("t", { preserveSplit: true })],
  ["'dryrun' is not an option of balance", (admin) => admin.balance({ dryrun: true })],
  ["'Major' is not an option of compact", (admin) => admin.compact("t", { Major: true })],
  ["'forcible' is not an option of merge", (admin) => admin.merge(["a", "b"], { forcible: true })],
  ["'flush' is not an option of snapshot", (admin) => admin.snapshot("s", "t", { flush: false })],
  ["'READONLY' is not an option of modifyTable", (admin) => admin.modifyTable({ name: "t", READONLY: true })],
])("the admin refuses a misspelt option: %s", async (message, call) => {
  const { admin } = lazyClient({ bootstrap: `127.0.0.1:${await freePort()}`, timeoutMs: 100 });
  await expect(call(admin)).rejects.toThrow(message);
});

test("many calls share a signal without a warning of a leak", async () => {
  const warned = vi.spyOn(process, "emitWarning");
  onTestFinished(() => warned.mockRestore());
  const table = lazyClient({ bootstrap: await listen(() => {}) }).table("t");
  const controller = new AbortController();
  const calls = Array.from({ length: 20 }, () =>
    table.get("r", { signal: controller.signal }).catch(({ name }) => name),
  );
  controller.abort();
  expect(new Set(await Promise.all(calls))).toEqual(new Set(["AbortError"]));
  expect(warned).not.toHaveBeenCalled();
});
