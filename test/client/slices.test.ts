// The client's work on one wide row comes in slices. These count turns and sizes, never time.
import { PassThrough } from "node:stream";
import { expect, test } from "vitest";
import { toMutationsInSlices } from "../../src/client/sliced-writes.ts";
import { toMutation } from "../../src/client/writes.ts";
import { readInSlices } from "../../src/protocol/cell-block.ts";
import { ClientService } from "../../src/protocol/messages/client.ts";
import { FrameSender, requestFrame } from "../../src/protocol/request-frames.ts";
import { countingTurns } from "./turns.ts";

const many = (length, make) => Array.from({ length }, (_, index) => make(index));
const columns = (length, rest) => many(length, (index) => ({ family: "f", qualifier: String(index), ...rest }));
const blockOf = (cells) => Buffer.concat(cells.map((cell) => cell.bytes));
const wide = toMutation("r", { type: "put", cells: columns(60_000, { value: "v" }) }).cells;

test.each([
  ["many cells", { type: "put", cells: columns(20_000, { value: "v" }), timestamp: 5, ttlMs: 7 }],
  ["large values", { type: "append", cells: columns(10, { value: Buffer.alloc(1 << 20) }) }],
  // Only its last column makes this delete unsafe to repeat.
  ["many markers", { type: "delete", columns: [...columns(20_000), ...columns(1, { exact: true })] }],
])("a write of %s is encoded in slices, as the one mutation that it is without them", async (_, change) => {
  const { value, turns } = await countingTurns(() => toMutationsInSlices([{ ...change, row: "r" }]));
  const whole = toMutation("r", change);
  const summary = ({ cells, nonce, ...rest }) => ({ ...rest, cells: cells.length, hasNonce: nonce !== undefined });
  expect(value.map(summary)).toEqual([summary(whole)]);
  expect(blockOf(value[0].cells).equals(blockOf(whole.cells))).toBe(true);
  expect(turns).toBeGreaterThanOrEqual(8);
});

test("small writes are encoded without a pause", async () => {
  const writes = many(100, () => ({ type: "put", row: "r", cells: columns(3, { value: "v" }) }));
  expect((await countingTurns(() => toMutationsInSlices(writes))).turns).toBe(0);
});

test("a wide request goes in pieces, and those behind it keep their order", async () => {
  const request = { region: { type: 1, value: Buffer.from("t") }, mutation: {} };
  const frames = () =>
    [wide, wide.slice(0, 1), wide, []].map((cells, id) =>
      requestFrame(id, ClientService.Mutate, request, { timeoutMs: 1, cells }),
    );
  const pieces = frames().map((frame) => (Buffer.isBuffer(frame) ? [frame] : [...frame]));
  const first = Buffer.concat(pieces[0]);
  expect(first.readUInt32BE()).toBe(first.length - 4);
  expect(Buffer.concat(pieces[0].slice(1)).equals(blockOf(wide))).toBe(true);

  const expected = Buffer.concat(pieces.flat());
  const socket = new PassThrough();
  const { value, turns } = await countingTurns(async () => {
    const sender = new FrameSender(socket);
    for (const frame of frames()) sender.send(frame);
    let received = Buffer.alloc(0);
    for await (const chunk of socket) {
      received = Buffer.concat([received, chunk]);
      if (received.length >= expected.length) break;
    }
    return received;
  });
  expect(value.equals(expected)).toBe(true);
  expect(turns).toBeGreaterThanOrEqual(12);
});

test("a wide reply is read in slices, and is refused if it is short or cut", async () => {
  const block = blockOf(wide);
  const { value, turns } = await countingTurns(() => readInSlices(block));
  expect(turns).toBeGreaterThanOrEqual(5);
  expect(blockOf([...value.take(2), ...value.take(wide.length - 2)]).equals(block)).toBe(true);
  expect(() => value.take(1)).toThrow("fewer cells");
  await expect(readInSlices(block.subarray(0, -1))).rejects.toThrow("malformed cell");
});
