// What no client library lets a program do on purpose: send a call twice, out of turn or too late.
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { longToBytes } from "../../src/model/bytes.ts";
import { parseFilter } from "../../src/model/filter-language.ts";
import { encodeFilter } from "../../src/protocol/filter-encoder.ts";
import { ClientService } from "../../src/protocol/messages/client.ts";
import { RpcConnection } from "../../src/protocol/rpc-connection.ts";
import { read, useServer, write } from "./cell-script.ts";

const fixture = useServer();
afterEach(() => vi.restoreAllMocks());

async function regionWith(script?: string) {
  const table = await fixture.tableWith(script);
  const [{ name }] = await fixture.client.admin.regions(table.name);
  const region = { type: 1, value: name };
  return { table, ...connectTo(region), reconnect: () => connectTo(region) };
}

function connectTo(region) {
  const connection = new RpcConnection({ host: "127.0.0.1", port: fixture.server.ports.rpc }, "ClientService");
  onTestFinished(() => connection.close());
  const call = async (method, request) =>
    (await connection.call(method, { region, ...request }, { timeoutMs: 2 ** 30 })).response;
  const scan = (request) =>
    call(ClientService.Scan, { clientHandlesPartials: true, clientHandlesHeartbeats: true, ...request });
  return { call, scan };
}

/** Moves the server's clock for leases and deadlines on by this much whenever it is read. */
function hurryClock(stepMs: number) {
  let nowMs = performance.now();
  vi.spyOn(performance, "now").mockImplementation(() => {
    nowMs += stepMs;
    return nowMs;
  });
}

test.each([
  ["increment", 1, longToBytes(1n), "\\x00\\x00\\x00\\x00\\x00\\x00\\x00\\x03"],
  ["append", 0, Buffer.from("x"), "xxx"],
])("an %s that is sent again with its nonce applies once", async (_, mutateType, value, total) => {
  const { table, call } = await regionWith();
  const columnValue = [{ family: Buffer.from("f"), qualifierValue: [{ qualifier: Buffer.from("a"), value }] }];
  for (const [nonceGroup, nonce] of [
    [1n, 1n],
    [1n, 1n],
    [1n, 2n],
    [2n, 1n],
    [1n, 1n],
  ]) {
    const mutation = { row: Buffer.from("r"), mutateType, columnValue, nonce };
    expect((await call(ClientService.Mutate, { mutation, nonceGroup })).result.associatedCellCount).toBe(1);
  }
  expect(await read(table, { versions: 1 })).toBe(`a=${total}`);
});

// As HBase 2.6.4 answers. A marker of one version is not aimed at the latest, as it would be in a delete.
test.each([
  ["one version", { qualifier: "a", deleteType: 0, timestamp: 2n }, "a@1 b@2"],
  ["one version, now", { qualifier: "a", deleteType: 0 }, "a@2 a@1 b@2"],
  ["a column", { qualifier: "a", deleteType: 1 }, "b@2"],
  ["a family", { qualifier: "", deleteType: 2 }, ""],
  ["a family's version", { qualifier: "", deleteType: 3, timestamp: 2n }, "a@1"],
])("a put may hold the marker of %s", async (_, marker, left) => {
  const { table, call } = await regionWith("a@1 a@2 b@2");
  const qualifierValue = [{ ...marker, qualifier: Buffer.from(marker.qualifier) }];
  const columnValue = [{ family: Buffer.from("f"), qualifierValue }];
  await call(ClientService.Mutate, { mutation: { row: Buffer.from("r"), mutateType: 2, columnValue } });
  expect(await read(table)).toBe(left);
});

describe("a scanner", () => {
  const ROWS = "1/a@1 2/a@1 3/a@1";

  test("counts a renewal as a call, and refuses one out of turn", async () => {
    const { scan } = await regionWith(ROWS);
    const { scannerId, cellsPerResult } = await scan({ scan: {}, numberOfRows: 0 });
    expect(cellsPerResult).toEqual([]);
    expect((await scan({ scannerId, nextCallSeq: 0n, renew: true, numberOfRows: 1 })).cellsPerResult).toEqual([]);
    expect((await scan({ scannerId, nextCallSeq: 1n })).cellsPerResult).toEqual([1]);
    await expect(scan({ scannerId, nextCallSeq: 1n })).rejects.toMatchObject({
      code: "OutOfOrderScannerNextException",
    });
  });

  test("ends the whole scan only at its limit, and may be called once more", async () => {
    const { scan } = await regionWith(ROWS);
    expect(await scan({ scan: {}, numberOfRows: 9, limitOfRows: 2 })).toMatchObject({
      cellsPerResult: [1, 1],
      moreResults: false,
    });
    const last = await scan({ scan: {}, numberOfRows: 9 });
    expect(last).toMatchObject({ moreResults: true, moreResultsInRegion: false });
    expect((await scan({ scannerId: last.scannerId })).cellsPerResult).toEqual([]);
  });

  test.each([
    ["a page in the middle", { numberOfRows: 1 }],
    ["the region's last page", { numberOfRows: 9 }],
    ["the page that reaches the limit", { numberOfRows: 9, limitOfRows: 1 }],
    ["a page that closes the scanner", { numberOfRows: 1, closeScanner: true }],
  ])("fails the retry of %s, whether or not calls are numbered", async (_, page) => {
    const { scan, reconnect } = await regionWith(ROWS);
    for (const [nextCallSeq, retry] of [
      [0n, scan],
      [0n, reconnect().scan],
      [undefined, reconnect().scan],
    ]) {
      const { scannerId } = await scan({ scan: {} });
      const request = { scannerId, nextCallSeq, ...page };
      expect((await scan(request)).cellsPerResult).not.toEqual([]);
      await expect(retry(request)).rejects.toThrow(/nextCallSeq|Unknown scanner/);
      await expect(retry(request)).rejects.toThrow(/nextCallSeq|Unknown scanner/);
    }
  });

  test("goes on over a new connection when calls are numbered, and repeats how it ended", async () => {
    const { scan, reconnect } = await regionWith(ROWS);
    const { scannerId } = await scan({ scan: {} });
    const last = await reconnect().scan({ scannerId, nextCallSeq: 0n, limitOfRows: 1 });
    expect(last).toMatchObject({ cellsPerResult: [1], moreResults: false });
    expect(await scan({ scannerId, nextCallSeq: 1n })).toMatchObject({ cellsPerResult: [], moreResults: false });
  });

  test("may be closed twice, and never claims an end that it did not reach", async () => {
    const { scan } = await regionWith(ROWS);
    const { scannerId } = await scan({ scan: {} });
    await scan({ scannerId, closeScanner: true });
    await scan({ scannerId, closeScanner: true });
    await expect(scan({ scannerId, nextCallSeq: 0n })).rejects.toMatchObject({ code: "UnknownScannerException" });
  });

  test("cuts a row by size only for a client that can join it, and does not see later writes", async () => {
    const { table, scan } = await regionWith("a@1 b@1 g:a@1");
    const request = { scan: { maxResultSize: 1n }, numberOfRows: 9 };
    expect((await scan({ ...request, clientHandlesPartials: false })).cellsPerResult).toEqual([3]);
    const first = await scan(request);
    expect(first).toMatchObject({ cellsPerResult: [2], partialFlagPerResult: [true] });
    await write(table, "g:b@1");
    expect(await scan({ scannerId: first.scannerId })).toMatchObject({
      cellsPerResult: [1],
      partialFlagPerResult: [false],
    });
  });

  test("sends a heartbeat with its place when it finds nothing for long", async () => {
    const { table, scan } = await regionWith();
    await table.batch(
      Array.from({ length: 500 }, (_, i) => ({ type: "put", row: `${100 + i}`, cells: { "f:a": `${i}` } })),
    );
    const filter = encodeFilter(parseFilter("ValueFilter(=, 'binary:499')"));
    hurryClock(2000);
    const beat = await scan({ scan: { filter, needCursorResult: true }, numberOfRows: 9 });
    vi.restoreAllMocks();
    expect(beat).toMatchObject({ heartbeatMessage: true, cellsPerResult: [], moreResultsInRegion: true });
    expect(`${beat.cursor.row}`).toMatch(/^[1-4]\d\d$/);
    expect((await scan({ scannerId: beat.scannerId, numberOfRows: 9 })).cellsPerResult).toEqual([1]);
  });

  test("is gone when its lease has run out", async () => {
    const { scan } = await regionWith(ROWS);
    const { scannerId, ttl } = await scan({ scan: {} });
    hurryClock(2 * ttl);
    await vi.waitFor(
      () => expect(scan({ scannerId, renew: true })).rejects.toMatchObject({ code: "UnknownScannerException" }),
      { timeout: 30_000, interval: 200 },
    );
  });
});
