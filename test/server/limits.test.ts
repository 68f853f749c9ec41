import { gunzipSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { CellType, LATEST_TIMESTAMP } from "../../src/model/cell.ts";
import { KeyValue, keyValuesOf } from "../../src/model/key-value.ts";
import { ClientService } from "../../src/protocol/messages/client.ts";
import { MAX_SCANNERS } from "../../src/regionserver/read/scanner-leases.ts";
import { greeting, rawSocket, requestFrame, specifierOf } from "../support/raw-rpc.ts";
import { bytesIn, serve } from "../support/scratch.ts";
import { seeded } from "../support/seeded.ts";

const { Get, Mutate, Scan } = ClientService;

async function withTable(options = {}) {
  const running = await serve(options);
  await running.admin.createTable("t", ["f"]);
  const region = specifierOf((await running.admin.regions("t"))[0]);
  return { ...running, region, port: running.server.ports.rpc, table: running.client.table("t") };
}

const putOf = (region, row, value) => ({
  region,
  mutation: { row, mutateType: 2, columnValue: [{ family: Buffer.from("f"), qualifierValue: [{ value }] }] },
});

test("HBase's limits on a row key and a cell hold to the byte", async () => {
  const { port, region, table } = await withTable();
  const { socket, reply } = await rawSocket(port);
  const errorOf = async (row, value) => {
    socket.write(requestFrame(1, Mutate, putOf(region, row, value)));
    return (await reply()).error;
  };
  expect(await errorOf(Buffer.alloc(32_767), Buffer.from("x"))).toBeUndefined();
  expect(await errorOf(Buffer.alloc(32_768), Buffer.from("x"))).toMatch(/Row length 32768 is > 32767/);
  const keyBytes = 26;
  expect(await errorOf(Buffer.from("r"), Buffer.alloc(10 * 2 ** 20 - keyBytes))).toBeUndefined();
  expect(await errorOf(Buffer.from("s"), Buffer.alloc(10 * 2 ** 20 - keyBytes + 1))).toMatch(
    /exceeds the limit of 10485760/,
  );
  expect((await table.scan().toArray()).map((row) => [row.key.length, row.cells[0].value.length])).toEqual([
    [32_767, 1],
    [1, 10 * 2 ** 20 - keyBytes],
  ]);
});

test("a request over 256 MiB is refused at its first bytes", async () => {
  const { port, region } = await withTable();
  const { socket, reply } = await rawSocket(port);
  const frame = requestFrame(7, Mutate, putOf(region, Buffer.from("r"), Buffer.from("x")));
  frame.writeUInt32BE(256 * 2 ** 20 + 1);
  socket.write(frame);
  expect(await reply()).toMatchObject({ callId: 7, error: expect.stringContaining("RequestTooBigException") });
  expect(await reply()).toBeUndefined();
});

test("filters nest 100 deep and no deeper", async () => {
  const { table } = await withTable();
  await table.put("r", { "f:q": "x" });
  const nested = (depth) =>
    depth === 1
      ? { type: "KeyOnlyFilter" }
      : { type: "FilterList", operator: "MUST_PASS_ALL", filters: [nested(depth - 1)] };
  expect((await table.get("r", { filter: nested(100) })).text("f:q")).toBe("");
  await expect(table.get("r", { filter: nested(101) })).rejects.toThrow(/nested more than 100 deep/);
});

test("past the limit on scanners a new one is refused, until one is closed", async () => {
  const { port, region } = await withTable();
  const { socket, reply } = await rawSocket(port);
  const open = requestFrame(1, Scan, { region, scan: {}, numberOfRows: 0 });
  socket.write(Buffer.concat(Array(MAX_SCANNERS + 1).fill(open)));
  const replies = [];
  while (replies.length <= MAX_SCANNERS) replies.push(await reply(Scan));
  expect(replies.flatMap(({ error }) => error ?? [])).toEqual([
    expect.stringMatching(/RegionTooBusyException: 4096 scanners/),
  ]);
  socket.write(requestFrame(2, Scan, { scannerId: replies[0].response.scannerId, closeScanner: true }));
  await reply();
  socket.write(open);
  expect((await reply()).error).toBeUndefined();
});

test("a client that reads no replies, and one that sends half a frame, hold up no one", async () => {
  const { port, region, table } = await withTable();
  await table.put("large", { "f:q": Buffer.alloc(2 ** 20) });
  const get = requestFrame(1, Get, { region, get: { row: Buffer.from("large") } });
  const deaf = await rawSocket(port);
  deaf.socket.write(Buffer.concat(Array(20_000).fill(get)));
  const half = await rawSocket(port);
  half.socket.write(Buffer.concat([Buffer.of(0x0f, 0xff, 0xff, 0xff), Buffer.alloc(1000)]));

  for (let count = 0; count < 50; count++) await table.put("small", { "f:q": String(count) });
  expect((await table.get("small")).text("f:q")).toBe("49");
  // All of those replies would be 20 GB.
  expect(process.memoryUsage().arrayBuffers).toBeLessThan(500 * 2 ** 20);
  for (let count = 0; count < 40; count++) expect((await deaf.reply(Get)).response.result.cell).toHaveLength(1);
});

test("writers past the memory budget wait, and do not fail", async () => {
  const { table } = await withTable({ memoryBytes: 16 * 2 ** 20 });
  const value = seeded(1).bytes(100_000);
  await Promise.all(Array.from({ length: 300 }, (_, row) => table.put(`r${row}`, { "f:q": value })));
  const rows = await table.scan().toArray();
  expect(rows.filter((row) => row.value("f:q").equals(value))).toHaveLength(300);
});

test("a write to a wide row, beside a large value or onto a long history, journals only what it touches", async () => {
  const { server, admin, table } = await withTable();
  await admin.addFamily("t", { name: "history", attributes: { VERSIONS: 2147483647 } });
  const many = (cell) => Array.from({ length: 50_000 }, (_, index) => ({ value: "x".repeat(20), ...cell(index) }));
  await table.put(
    "wide",
    many((index) => ({ family: "f", qualifier: `q${index}` })),
  );
  await table.put(
    "long",
    many((index) => ({ family: "history", qualifier: "q", timestamp: index })),
  );
  await table.put("large", { "f:a": Buffer.alloc(5 * 2 ** 20) });
  for (const [row, column] of [
    ["wide", "f:q2500x"],
    ["long", "history:q"],
    ["large", "f:b"],
  ]) {
    await admin.flush("t");
    await expect.poll(() => bytesIn(server.data, ".journal")).toBeLessThan(70_000);
    const before = bytesIn(server.data, ".journal");
    await table.put(row, { [column]: "new" });
    expect(bytesIn(server.data, ".journal") - before, row).toBeLessThan(30_000);
    expect((await table.get(row, { columns: [column] })).text(column)).toBe("new");
  }
  const pieces = await table.scan({ startRow: "wide", partialRows: true, maxResultBytes: 100_000 }).toArray();
  expect(Math.max(...pieces.map((piece) => piece.cells.length))).toBeLessThan(2500);
  expect(pieces.flatMap((piece) => piece.cells)).toHaveLength(50_001);
});

test("cell blocks may be compressed", async () => {
  const { port, region } = await withTable();
  const cellBlockCompressorClass = "org.apache.hadoop.io.compress.GzipCodec";
  const { socket, reply } = await rawSocket(port, greeting("ClientService", { cellBlockCompressorClass }));
  const [row, family, value] = ["r", "f", "v".repeat(1000)].map((text) => Buffer.from(text));
  const cell = KeyValue.of({ row, family, qualifier: row, timestamp: LATEST_TIMESTAMP, type: CellType.Put, value });
  socket.write(
    requestFrame(1, Mutate, { region, mutation: { row, mutateType: 2, associatedCellCount: 1 } }, gzipSync(cell.bytes)),
  );
  await reply();
  socket.write(requestFrame(2, Scan, { region, scan: {}, numberOfRows: 5 }));
  expect(keyValuesOf(gunzipSync((await reply(Scan)).cellBlock)).map((each) => each.value)).toEqual([value]);
});

test.each([
  { name: "Kerberos", first: Buffer.from("HBas\0\x51", "latin1"), error: /does not support Kerberos/ },
  { name: "HTTP", first: Buffer.from("GET / HTTP/1.1\r\n\r\n"), error: /Expected HEADER=HBas/ },
  {
    name: "an unknown codec",
    first: greeting("ClientService", { cellBlockCodecClass: "x.Codec" }),
    error: /cell codec x.Codec/,
  },
])("a connection for $name is refused by name", async ({ first, error }) => {
  const { server } = await serve();
  const { reply } = await rawSocket(server.ports.rpc, first);
  expect((await reply()).error).toMatch(error);
  expect(await reply()).toBeUndefined();
});

test("a filter of very many costly regular expressions is refused", async () => {
  const { table } = await withTable();
  const member = (index) => ({
    type: "ValueFilter",
    op: "EQUAL",
    comparator: { type: "RegexStringComparator", pattern: `${index}(?:\\p{L}x){900}` },
  });
  const filter = {
    type: "FilterList",
    operator: "MUST_PASS_ONE",
    filters: Array.from({ length: 30_000 }, (_, index) => member(index)),
  };
  await expect(table.get("r", { filter })).rejects.toThrow(/the filter takes over 2000 ms to compile/);
});
