// Large requests and replies on a server whose limit for them is a few megabytes.
import { once } from "node:events";
import { createServer } from "node:net";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { SILENT } from "../../src/model/logger.ts";
import { ClientService } from "../../src/protocol/messages/client.ts";
import { RpcServer } from "../../src/protocol/server/rpc-server.ts";
import { rawSocket, requestFrame } from "../support/raw-rpc.ts";
import { serve } from "../support/scratch.ts";

const { Get } = ClientService;
const MIB = 2 ** 20;
const LARGE = Buffer.alloc(40 * MIB, "0123456789a");
const get = (callId, row, cellBlock = undefined) =>
  requestFrame(callId, Get, { region: { type: 1, value: Buffer.of() }, get: { row: Buffer.from(row) } }, cellBlock);
const PATIENTLY = { timeout: 30_000 };

afterEach(() => vi.restoreAllMocks());

async function serverWith(maxQueuedBytes) {
  const rpc = new RpcServer({ clusterId: "id", logger: SILENT, maxQueuedBytes });
  rpc.register(ClientService, {
    Get: ({ get: { row } }, call) => {
      if (`${row}` !== "large") return {};
      call.checkWanted(LARGE.length);
      call.replyCells.addBytes(LARGE);
      return {};
    },
  });
  const server = createServer((socket) => rpc.serve(socket.on("error", () => {}))).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  return { rpc, connect: () => rawSocket(server.address().port) };
}

test("a reply past the limit is sent whole and in its turn, while another as large is told to wait", async () => {
  const { rpc, connect } = await serverWith(4 * MIB);
  const [slow, other] = [await connect(), await connect()];
  slow.socket.write(Buffer.concat([get(1, "small"), get(2, "large"), get(3, "small")]));
  await vi.waitFor(() => expect(rpc.backlog.isOverLimit).toBe(true), PATIENTLY);
  other.socket.write(Buffer.concat([get(4, "large"), get(5, "small")]));
  expect((await other.reply()).error).toMatch(/RegionTooBusyException: the server has no room/);
  expect((await other.reply()).error).toBeUndefined();

  const replies = [await slow.reply(Get), await slow.reply(Get), await slow.reply(Get)];
  expect(replies.map(({ callId }) => callId)).toEqual([1, 2, 3]);
  expect(replies[1].cellBlock.equals(LARGE)).toBe(true);
  other.socket.write(get(6, "large"));
  expect((await other.reply(Get)).cellBlock.length).toBe(LARGE.length);
});

test("past the limit, only a client that has stopped reading is dropped", async () => {
  const { rpc, connect } = await serverWith(4 * MIB);
  const [deaf, idle] = [await connect(), await connect()];
  deaf.socket.write(get(1, "large"));
  await vi.waitFor(() => expect(rpc.backlog.isOverLimit).toBe(true), PATIENTLY);
  let nowMs = performance.now();
  vi.spyOn(performance, "now").mockImplementation(() => {
    nowMs += 11_000;
    return nowMs;
  });
  await vi.waitFor(() => expect(rpc.connections.size).toBe(1), PATIENTLY);
  idle.socket.write(get(2, "small"));
  expect(await idle.reply()).toMatchObject({ callId: 2, error: undefined });
  expect(rpc.backlog.isOverLimit).toBe(false);
});

test("of half-sent requests past the limit the largest goes on, and one is told to try again", async () => {
  const { rpc, connect } = await serverWith(16 * MIB);
  const frame = get(7, "small", LARGE.subarray(0, 15 * MIB));
  const clients = [await connect(), await connect(), await connect()];
  const held = () => [...rpc.connections].reduce((sum, { bufferedBytes }) => sum + bufferedBytes, 0);
  clients[0].socket.write(frame.subarray(0, 14 * MIB));
  clients[1].socket.write(frame.subarray(0, 12 * MIB));
  await vi.waitFor(() => expect(held()).toBeGreaterThan(26 * MIB - 100), PATIENTLY);
  clients[2].socket.write(Buffer.concat([frame, get(8, "small")]));
  expect(await clients[2].reply()).toMatchObject({ callId: 7, error: expect.stringMatching(/CallQueueTooBig/) });
  expect(await clients[2].reply()).toMatchObject({ callId: 8, error: undefined });
  clients[0].socket.write(frame.subarray(14 * MIB));
  expect(await clients[0].reply()).toMatchObject({ callId: 7, error: undefined });
});

test("a row that goes out in pieces arrives whole by get, batch, scan and append", async () => {
  const { admin, client } = await serve();
  await admin.createTable("t", ["f"]);
  const table = client.table("t");
  const value = LARGE.subarray(0, 7 * MIB);
  await table.put("r", { "f:a": value, "f:b": value, "f:c": value });
  const rows = [
    await table.get("r"),
    ...(await table.batch(Array(5).fill({ type: "get", row: "r" }))),
    ...(await table.scan({ filter: { type: "PageFilter", pageSize: 1 } }).toArray()),
    await table.append("r", { "f:a": "", "f:b": "", "f:c": "" }),
  ];
  expect(rows.map(({ cells }) => cells.filter((cell) => cell.value.equals(value)).length)).toEqual(Array(8).fill(3));
});
