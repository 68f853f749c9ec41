// What the Thrift gateway does with its connections, and beyond HBase's. side-by-side.test.ts has the common ground.
import { once } from "node:events";
import { connect } from "node:net";
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { BINARY } from "../../src/gateway/thrift/binary-protocol.ts";
import { COMPACT } from "../../src/gateway/thrift/compact-protocol.ts";
import { METHODS } from "../../src/gateway/thrift/dispatch.ts";
import { MessageReader } from "../../src/gateway/thrift/message-reader.ts";
import { encodeMessage } from "../../src/gateway/thrift/message-writer.ts";
import { ApplicationException } from "../../src/gateway/thrift/structs.ts";
import { longToBytes } from "../../src/model/bytes.ts";
import { useServer } from "./support.ts";

const minke = useServer();
const [table, row] = [Buffer.from("t"), Buffer.from("r")];
beforeAll(() => minke.client.admin.createTable("t", ["f"]));

const encode = (name, parameters, envelope) =>
  encodeMessage(
    { name, type: 1, sequence: 1, protocol: BINARY, framed: false, ...envelope },
    METHODS.get(name).parameters,
    parameters,
  );

function open() {
  const socket = connect(minke.ports.thrift, "127.0.0.1");
  onTestFinished(() => socket.destroy());
  const reader = new MessageReader((name) =>
    reader.envelope.type === 3 ? ApplicationException : METHODS.get(name).reply,
  );
  const replies = (async function* () {
    for await (const chunk of socket) yield* reader.read(chunk);
  })();
  const next = async () => (await replies.next()).value;
  async function call(...args) {
    socket.write(encode(...args));
    return (await next()).body;
  }
  return { socket, next, call };
}

const put = (column, value) => ({ column: Buffer.from(column), value: Buffer.from(value) });
const rowsNamed = (prefix, length) =>
  Array.from({ length }, (_, index) => ({ row: Buffer.from(prefix + index), mutations: [put("f:a", "1")] }));

test("pipelined calls are answered in order, each in its own protocol and transport", async () => {
  const { socket, next } = open();
  const envelopes = [BINARY, COMPACT].flatMap((protocol) => [false, true].map((framed) => ({ protocol, framed })));
  const increment = { table, row, column: Buffer.from("f:n"), amount: 1n };
  socket.write(
    Buffer.concat(
      envelopes.map((envelope, sequence) => encode("atomicIncrement", increment, { ...envelope, sequence })),
    ),
  );
  for (const [sequence, envelope] of envelopes.entries()) {
    expect(await next()).toMatchObject({
      envelope: { ...envelope, sequence },
      body: { success: BigInt(sequence + 1) },
    });
  }
});

test("a batch's deletes and puts take effect in the order given", async () => {
  const remove = { isDelete: true, column: Buffer.from("f") };
  const key = Buffer.from("order");
  await open().call("mutateRows", {
    table,
    batches: [{ row: key, mutations: [put("f:old", "1"), remove, put("f:new", "2")] }],
  });
  expect((await minke.client.table("t").get(key)).toObject()).toEqual({ "f:new": "2" });
});

test("a batch of thousands of rows is written whole", async () => {
  expect(await open().call("mutateRows", { table, batches: rowsNamed("many", 5001) })).toEqual({});
  expect(await minke.client.table("t").scan({ prefix: "many" }).toArray()).toHaveLength(5001);
});

test.each([
  ["an empty key", { row: Buffer.alloc(0) }, /Row length is 0/, 0],
  ["too long a key", { row: Buffer.alloc(40_000) }, /Row length 40000/, 0],
  ["a column without a colon", { mutations: [put("f", "1")] }, /not a column/, 0],
  ["a missing family", { mutations: [put("absent:a", "1")] }, /NoSuchColumnFamily/, 5000],
])("a large batch fails as a small one does for one row with %s", async (name, fault, reason, written) => {
  const batches = rowsNamed(name, 5001);
  Object.assign(batches[2500], fault);
  const [failure] = Object.values(await open().call("mutateRows", { table, batches }));
  expect(`${failure.message}`).toMatch(reason);
  expect(await minke.client.table("t").scan({ prefix: name }).toArray()).toHaveLength(written);
});

test("a cell's time to live is honoured, and visibility labels are refused", async () => {
  const { call } = open();
  const write = (name, value) => ({
    table,
    row: Buffer.from("ttl"),
    mutations: [put("f:a", "1")],
    attributes: [[Buffer.from(name), value]],
  });
  expect(await call("mutateRowTs", { ...write("_ttl", longToBytes(1000n)), timestamp: 5n })).toEqual({});
  expect(`${(await call("mutateRow", write("VISIBILITY", row))).IOError.message}`).toContain("does not support");
  expect(await minke.client.table("t").get("ttl")).toBeUndefined();
});

test("the connection survives a bad filter, a missing parameter, and a cell or a read that is too large", async () => {
  const { call } = open();
  const failure = async (...args) => `${(await call(...args)).IOError.message}`;
  expect(await failure("scannerOpenWithScan", { table, scan: { filterString: Buffer.from("Bad(") } })).toContain(
    "at character 1",
  );
  expect(await failure("getRow", { row })).toContain("table name is missing");
  expect(await failure("mutateRow", { table, row, mutations: [put("f:a", Buffer.alloc(11 << 20))] })).toContain(
    "DoNotRetry",
  );
  const many = Array(3000).fill(row);
  expect(await failure("getRowsWithColumns", { table, rows: many, columns: many })).toContain("at most 5000000");
  expect(await call("getTableNames", {})).toEqual({ success: [table] });
});

describe("a scanner over large rows", () => {
  const large = Buffer.from("large");
  beforeAll(async () => {
    await minke.client.admin.createTable("large", ["f"]);
    for (let index = 10; index < 50; index++) {
      await minke.client.table("large").put(`${index}`, { "f:a": Buffer.alloc(2 << 20, index) });
    }
  });
  afterAll(async () => {
    await minke.client.admin.disableTable("large");
    await minke.client.admin.deleteTable("large");
  });

  test("gives full pages until the last, also past what it keeps in memory", async () => {
    const { call } = open();
    const { success: id } = await call("scannerOpen", { table: large });
    const page = async (count) => (await call("scannerGetList", { id, count }, { framed: true })).success;
    const first = await page(36);
    expect(first.map(({ row }) => Number(row))).toEqual(Array.from({ length: 36 }, (_, index) => index + 10));
    expect(first.every(({ row, columns }) => columns[0][1].value.equals(Buffer.alloc(2 << 20, Number(row))))).toBe(
      true,
    );
    expect(await call("scannerGetList", { id, count: -1 })).toHaveProperty("IllegalArgument");
    expect([(await page(36)).length, (await page(36)).length]).toEqual([4, 0]);
  });

  test("fails once a page was not delivered, instead of going on after it", async () => {
    const [{ call }, leaving] = [open(), open()];
    const { success: id } = await call("scannerOpen", { table: large });
    leaving.socket.write(encode("scannerGetList", { id, count: 15 }));
    await once(leaving.socket, "readable");
    leaving.socket.destroy();
    const next = async () => `${(await call("scannerGetList", { id, count: 1 })).IOError?.message}`;
    await expect.poll(next, { timeout: 20_000 }).toContain("was not delivered");
  });
});

test("too long a filter or too many attributes are refused by their limits", async () => {
  const { call } = open();
  const scan = { filterString: Buffer.alloc((4 << 20) + 1, " ") };
  expect(`${(await call("scannerOpenWithScan", { table, scan })).IOError.message}`).toContain("at most 4194304 bytes");
  const attributes = Array(100_001).fill([row, row]);
  expect(`${(await call("getRow", { table, row, attributes })).message}`).toContain("at most 100000 attributes");
});

test("a row of over 100,000 columns is written at one moment, and read by their names", async () => {
  const { call } = open();
  const key = Buffer.from("wide");
  const mutations = Array.from({ length: 100_001 }, (_, index) => put(`f:${index}`, `${index}`));
  expect(await call("mutateRows", { table, batches: [{ row: key, mutations }] })).toEqual({});
  const columns = mutations.map(({ column }) => column);
  const [found] = (await call("getRowWithColumns", { table, row: key, columns })).success;
  expect(found.columns.filter(([name, { value }]) => `${name}` === `f:${value}`).length).toBe(100_001);
  expect(new Set(found.columns.map(([, { timestamp }]) => timestamp)).size).toBe(1);
}, 60_000);

test("a length past the limit is answered at once, and ends only that connection", async () => {
  const [other, { socket, next }] = [open(), open()];
  socket.write(Buffer.concat([encode("getRow", {}).subarray(0, -1), Buffer.from("0b00017fffffff", "hex")]));
  expect(`${(await next()).body.message}`).toBe("a Thrift message may have at most 134217728 bytes");
  expect(await next()).toBeUndefined();
  expect(await other.call("isTableEnabled", { table })).toEqual({ success: true });
});

test("a call in the body of a web page's request is not run", async () => {
  const { socket } = open();
  const hidden = encode("mutateRow", { table, row: Buffer.from("page"), mutations: [put("f:a", "1")] });
  socket.write(Buffer.concat([Buffer.from("POST / HTTP/1.1\r\nHost: localhost\r\n\r\n"), hidden]));
  await once(socket.resume(), "close");
  expect(await minke.client.table("t").get("page")).toBeUndefined();
});

function arbitraryOf(type) {
  const bytes = fc
    .constantFrom("", "t", "t", "t", "f", "f:a", "f:a", "t,a,1", "\0", "KeyOnlyFilter()")
    .map((text) => Buffer.from(text));
  switch (type.kind) {
    case "struct":
      return fc.record(
        Object.fromEntries(
          [...type.fields.values()].map((field) => [
            field.name,
            fc.option(arbitraryOf(field.type), { nil: undefined, freq: 8 }),
          ]),
        ),
      );
    case "list":
      return fc.array(arbitraryOf(type.element), { maxLength: 2 });
    case "map":
      return fc.array(fc.tuple(bytes, bytes), { maxLength: 1 });
    default:
      return {
        binary: bytes,
        bool: fc.boolean(),
        i32: fc.integer({ min: -2, max: 20 }),
        i64: fc.bigInt(-2n, 2n ** 63n - 1n),
      }[type.kind];
  }
}

test("any parameters get an answer or a declared error, on one connection", async () => {
  const { call } = open();
  const names = [...METHODS.keys()].filter((name) => !/^(create|delete|disable)Table$/.test(name));
  const calls = fc
    .constantFrom(...names)
    .chain((name) => fc.tuple(fc.constant(name), arbitraryOf(METHODS.get(name).parameters)));
  const property = fc.asyncProperty(calls, async ([name, parameters]) => {
    const reply = await call(name, parameters);
    expect(reply).not.toHaveProperty("type");
    expect(`${reply.IOError?.message}`).not.toMatch(/Cannot read|is not a function|not iterable|TypeError/);
  });
  await fc.assert(property, { seed: 9, numRuns: 1500 });
});
