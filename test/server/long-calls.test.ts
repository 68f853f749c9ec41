// Calls that take long, or that no one waits for any more. Time is mocked, so what is counted is work.
import { once } from "node:events";
import { setImmediate as nextTurn } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { afterEach, describe, expect, test, vi } from "vitest";
import { CellRun } from "../../src/model/cell-run.ts";
import { parseFilter } from "../../src/model/filter-language.ts";
import { nextSlice, runSteps, Slice } from "../../src/model/slices.ts";
import { encodeFilter } from "../../src/protocol/filter-encoder.ts";
import { ClientService } from "../../src/protocol/messages/client.ts";
import { COMPRESSORS } from "../../src/protocol/server/compressors.ts";
import { RowLocks } from "../../src/regionserver/write/row-locks.ts";
import { read, useServer, wordsOf } from "../regionserver/cell-script.ts";
import { greeting, rawSocket, requestFrame, specifierOf } from "../support/raw-rpc.ts";
import { seeded } from "../support/seeded.ts";

const { Get, Multi, Mutate, Scan } = ClientService;
const fixture = useServer();
afterEach(() => vi.restoreAllMocks());

const range = (length) => Array.from({ length }, (_, index) => index);
const columns = (count, value = "v") => range(count).map((index) => ({ family: "f", qualifier: `q${index}`, value }));
const regex = (pattern) => ({
  type: "ValueFilter",
  op: "EQUAL",
  comparator: { type: "RegexStringComparator", pattern },
});
const anyOf = (filters) => ({ type: "FilterList", operator: "MUST_PASS_ONE", filters });
const put = { type: "put", cells: { "g:a": "new" } };
const [row, family] = [Buffer.from("r"), Buffer.from("f")];

/** Ends a slice whenever its clock is read. Returns the spy on its pauses. */
function hurrySlices() {
  vi.spyOn(Slice.prototype, "isOver", "get").mockReturnValue(true);
  return vi.spyOn(Slice.prototype, "next");
}

async function rawTable(table, more = {}) {
  const region = specifierOf((await fixture.client.admin.regions(table.name))[0]);
  return { region, ...(await rawSocket(fixture.server.ports.rpc, greeting("ClientService", more))) };
}

describe("a call pauses by the work that it does", () => {
  const absent = parseFilter("QualifierFilter(=, 'binary:absent')");
  const scanned = async (table, options) => (await table.scan(options).toArray()).length;
  const got = async (table, options) => (await table.get("r", options))?.cells.length ?? 0;

  test.each([
    [
      "a regular expression over large values",
      columns(20, "ab".repeat(10_000)),
      (t) => scanned(t, { filter: regex("a\\d") }),
      0,
      20,
    ],
    ["the same in a get", columns(20, "ab".repeat(10_000)), (t) => got(t, { filter: regex("b$") }), 20, 20],
    [
      "many expressions over one value",
      columns(1, "ab".repeat(10_000)),
      (t) => got(t, { filter: anyOf(range(20).map((n) => regex(`a${n}`))) }),
      0,
      20,
    ],
    ["many filters on a plain row", columns(100), (t) => got(t, { filter: anyOf(Array(300).fill(absent)) }), 0, 100],
    [
      "a condition on a wide row",
      columns(10_000),
      (t) => t.checkAndMutate("r", { filter: absent }, put).then(({ success }) => success),
      false,
      50,
    ],
    [
      "many named columns",
      columns(1),
      (t) => got(t, { columns: range(10_000).map((n) => `f:q${(n * 7919) % 10_000}`) }),
      1,
      50,
    ],
    [
      "a put of many cells",
      columns(1),
      (t) => t.put("r", columns(10_000)).then(() => got(t, { columns: ["f:q9999"] })),
      1,
      20,
    ],
    ["a delete of many cells", columns(3000), (t) => t.delete("r", columns(2999)).then(() => got(t, {})), 1, 5],
    [
      "many mutations of one row",
      columns(1),
      (t) => t.mutateRow("r", Array(300).fill(put)).then(() => got(t, {})),
      2,
      15,
    ],
  ])("%s", async (_, cells, call, answer, leastPauses) => {
    const table = await fixture.tableWith();
    await table.put("r", cells);
    const pauses = hurrySlices();
    expect(await call(table)).toBe(answer);
    expect(pauses.mock.calls.length).toBeGreaterThanOrEqual(leastPauses);
  });

  test("a listing of tables by a pattern", async () => {
    const { name } = await fixture.tableWith();
    const pauses = hurrySlices();
    expect(await fixture.client.admin.listTables({ pattern: name })).toEqual([name]);
    expect(pauses.mock.calls.length).toBeGreaterThan(Number(name.slice(1)));
  });

  test("a batch, between its small actions and not within them", async () => {
    const table = await fixture.tableWith();
    await table.put("r", columns(300));
    const pauses = hurrySlices();
    const locks = vi.spyOn(RowLocks.prototype, "lock");
    await table.batch(Array(50).fill({ type: "increment", row: "r", cells: { "f:z": 1 } }));
    expect(pauses.mock.calls.length).toBeGreaterThan(20);
    expect(locks).not.toHaveBeenCalled();
  });

  test("a small get or put does not", async () => {
    const table = await fixture.tableWith("a@1");
    const pauses = hurrySlices();
    await table.put("r", columns(10));
    expect(await got(table, {})).toBe(11);
    expect(pauses).not.toHaveBeenCalled();
  });

  test("a huge message, on its way in and out", async () => {
    const table = await fixture.tableWith();
    const { region, socket, reply } = await rawTable(table, { cellBlockCodecClass: undefined });
    const qualifierValue = range(20_000).map((n) => ({
      qualifier: Buffer.from(`${n + 10_000}`),
      value: Buffer.alloc(50, n),
    }));
    const call = async (method, request) => {
      const pauses = hurrySlices().mockClear();
      socket.write(requestFrame(1, method, request));
      const { response } = await reply(method);
      expect(pauses.mock.calls.length).toBeGreaterThan(300);
      return response;
    };
    const mutation = { row, mutateType: 2, columnValue: [{ family, qualifierValue }] };
    await call(Multi, { regionAction: [{ region, action: [{ index: 0, mutation }] }] });
    const contentsOf = (cells) => cells.map(({ qualifier, value }) => `${qualifier}=${value.toString("hex")}`).join();
    expect(contentsOf((await call(Get, { region, get: { row } })).result.cell)).toBe(contentsOf(qualifierValue));
    const { results } = await call(Scan, { region, scan: { batchSize: 7000 }, numberOfRows: 9 });
    expect(results.map(({ cell }) => cell.length)).toEqual([7000, 7000, 6000]);
    expect(contentsOf(results.flatMap(({ cell }) => cell))).toBe(contentsOf(qualifierValue));
  });

  test.each([...COMPRESSORS])("a large cell block with %s", async (_, compressor) => {
    const block = Buffer.from(seeded(1).bytes(200_000).toString("hex"));
    const run = new CellRun();
    run.addBytes(block);
    const pauses = hurrySlices();
    const slice = new Slice();
    const packed = await runSteps(compressor.compress(run, slice), slice);
    expect(pauses).toHaveBeenCalled();
    pauses.mockClear();
    expect((await runSteps(compressor.decompress(packed.toBuffer(), slice), slice)).equals(block)).toBe(true);
    expect(pauses).toHaveBeenCalled();
  });
});

test("a filter gives the same answers wherever it is suspended", async () => {
  const { pick, chance, below } = seeded(3);
  const table = await fixture.tableWith();
  const cells = () =>
    range(6).map(() => ({ family: pick("fg"), qualifier: pick("abc"), timestamp: below(3), value: pick("abc") }));
  await table.batch([..."abcdef"].map((key) => ({ type: "put", row: key, cells: cells() })));
  const compared = () => `${pick(["=", "!="])}, '${pick(["regexstring", "substring"])}:${pick("abc")}'`;
  const leaves = [
    () => `${pick(["Row", "Qualifier", "Value"])}Filter(${compared()})`,
    () => `${pick(["SingleColumnValue", "SingleColumnValueExclude", "ColumnValue"])}Filter('f', 'a', ${compared()})`,
    () => `DependentColumnFilter('f', 'a', false, ${compared()})`,
    () =>
      pick([
        "ColumnCountGetFilter(2)",
        "ColumnPaginationFilter(2, 1)",
        "PageFilter(3)",
        "PrefixFilter('c')",
        "InclusiveStopFilter('d')",
      ]),
  ];
  const tree = (depth) => {
    if (depth === 0 || chance(0.2)) return parseFilter(pick(leaves)());
    if (chance(0.25)) return { type: pick(["SkipFilter", "WhileMatchFilter"]), filter: tree(depth - 1) };
    return {
      type: "FilterList",
      operator: pick(["MUST_PASS_ALL", "MUST_PASS_ONE"]),
      filters: range(2 + below(2)).map(() => tree(depth - 1)),
    };
  };
  const isOverAfter = vi.spyOn(Slice.prototype, "isOverAfter");
  for (let round = 0; round < 120; round++) {
    const options = { filter: tree(3), reversed: chance(0.2) };
    isOverAfter.mockReturnValue(false);
    const wanted = await read(table, options);
    isOverAfter.mockImplementation(() => chance(0.4));
    expect(await read(table, options), `in round ${round}`).toBe(wanted);
    isOverAfter.mockClear();
  }
});

describe("a call that has paused", () => {
  /** Holds the first pause until the test lets it go. */
  function holdAPause(skipped = 0) {
    const pauses = hurrySlices();
    for (let count = 0; count < skipped; count++) pauses.mockImplementationOnce(nextSlice);
    return new Promise((held) => pauses.mockImplementationOnce(() => new Promise((release) => held(release))));
  }

  test("reads the row as it was when it began", async () => {
    const table = await fixture.tableWith();
    await table.put("r", columns(2000));
    const held = holdAPause();
    const getting = table.get("r");
    const release = await held;
    await table.delete("r");
    release();
    expect((await getting).cells).toHaveLength(2000);
  });

  test("keeps other writes off its row, but not off others", async () => {
    const table = await fixture.tableWith();
    await table.put("r", columns(2000));
    const held = holdAPause();
    const filter = parseFilter("ValueFilter(=, 'binary:late')");
    const checking = table.checkAndMutate(
      "r",
      { filter: anyOf([filter, parseFilter("QualifierFilter(=, 'binary:q999')")]) },
      put,
    );
    const release = await held;
    const appending = table.append("r", { "g:a": "er" });
    await table.put("s", { "f:a": "" });
    expect(await table.get("r", { columns: ["g"] })).toBeUndefined();
    release();
    expect((await checking).success).toBe(true);
    expect(wordsOf((await appending).cells)).toBe("g:a=newer");
  });

  test("is dropped whole once its client has timed out", async () => {
    const table = await fixture.tableWith();
    const { region, socket, reply } = await rawTable(table);
    const held = holdAPause(3);
    const qualifierValue = range(1000).map((n) => ({ qualifier: Buffer.from(`${n}`) }));
    const mutation = { row, mutateType: 2, columnValue: [{ family, qualifierValue }] };
    socket.write(requestFrame(1, Mutate, { region, mutation }, undefined, 600_000));
    const release = await held;
    vi.spyOn(performance, "now").mockReturnValue(performance.now() + 600_001);
    release();
    expect((await reply()).error).toMatch(/RegionTooBusyException: the call was dropped/);
    vi.restoreAllMocks();
    await table.put("r", { "f:a": "" });
    expect(await read(table)).toBe("a");
  });
});

test("a call whose client has timed out while it waited is not started", async () => {
  const table = await fixture.tableWith();
  const { region, socket, reply } = await rawTable(table);
  const frame = (callId, qualifier, timeoutMs) => {
    const columnValue = [{ family, qualifierValue: [{ qualifier: Buffer.from(qualifier) }] }];
    return requestFrame(
      callId,
      Mutate,
      { region, mutation: { row, mutateType: 2, columnValue } },
      undefined,
      timeoutMs,
    );
  };
  let nowMs = performance.now();
  vi.spyOn(performance, "now").mockImplementation(() => ++nowMs);
  socket.write(Buffer.concat([frame(1, "a", undefined), frame(2, "b", 1)]));
  const replies = [await reply(), await reply()].sort((a, b) => a.callId - b.callId);
  vi.restoreAllMocks();
  expect(replies.map(({ error }) => error)).toEqual([undefined, expect.stringMatching(/the call was dropped/)]);
  expect(await read(table)).toBe("a");
});

describe("a long match", () => {
  const { pick } = seeded(1);
  const value = range(300_000)
    .map(() => pick("ab"))
    .join("");

  test("runs on another thread, for scans, gets and conditions", async () => {
    const table = await fixture.tableWith();
    await table.put("r", { "f:a": value, "f:b": `${value}7` });
    const sent = vi.spyOn(Worker.prototype, "postMessage");
    const filter = regex("[ab]{10}\\d");
    expect((await table.scan({ filter }).toArray())[0].cells.map((cell) => `${cell.qualifier}`)).toEqual(["b"]);
    expect(await table.get("r", { filter, columns: ["f:a"] })).toBeUndefined();
    expect((await table.checkAndMutate("r", { filter }, put)).success).toBe(true);
    expect(sent).toHaveBeenCalledTimes(5);
  });

  test("that looks ahead leaves the thread for a smaller value", async () => {
    const table = await fixture.tableWith();
    await table.put("r", { "f:a": `x7${"ab".repeat(10_000)}`, "f:b": `7x${"ab".repeat(10_000)}` });
    const sent = vi.spyOn(Worker.prototype, "postMessage");
    expect(Object.keys((await table.get("r", { filter: regex("^(?!x)(?=.*\\d)") })).toObject())).toEqual(["f:b"]);
    expect(sent).toHaveBeenCalledTimes(2);
  });

  test("is ended when its client has gone", async () => {
    const table = await fixture.tableWith();
    await table.put("r", { "f:a": value });
    const { region, socket } = await rawTable(table);
    const sent = vi.spyOn(Worker.prototype, "postMessage");
    socket.write(
      requestFrame(1, Get, { region, get: { row, filter: encodeFilter(regex(`a${"[ab]{1000}".repeat(60)}\\d`)) } }),
    );
    await vi.waitFor(() => expect(sent).toHaveBeenCalled(), { timeout: 30_000 });
    expect((await table.get("r")).cells).toHaveLength(1);
    socket.destroy();
    expect(await once(sent.mock.contexts[0], "exit")).toEqual([1]);
  });
});

test("writes that have waited for a row go on in their order, and not all in one turn", async () => {
  let nowMs = performance.now();
  vi.spyOn(performance, "now").mockImplementation(() => nowMs);
  const locks = new RowLocks();
  const turns = [];
  let turn = 0;
  const write = (index) => {
    const waiting = locks.whenFree("r");
    if (waiting) return waiting.then(() => locks.afterWaiting(new Slice(), () => write(index)));
    nowMs += 6;
    return turns.push([index, turn]);
  };
  const unlock = locks.lock("r");
  const writes = range(10).map(write);
  unlock();
  await nextTurn();
  writes.push(write(10));
  for (; turn < 30; turn++) await nextTurn();
  await Promise.all(writes);
  expect(turns.map(([index]) => index)).toEqual(range(11));
  expect(new Set(turns.map(([, each]) => each)).size).toBeGreaterThanOrEqual(5);
});

test("slices that run over do not pile up in one turn", async () => {
  let nowMs = performance.now();
  vi.spyOn(performance, "now").mockImplementation(() => nowMs);
  let turn = 0;
  const slices = range(10).map(async () => {
    await nextSlice();
    nowMs += 100;
    return turn;
  });
  for (; turn < 30; turn++) await nextTurn();
  expect(new Set(await Promise.all(slices)).size).toBe(10);
});

test.each([
  ["a pattern that unrolls too far", regex("a{1000}".repeat(101)), /it is too large/],
  [
    "a filter of too many parts",
    { type: "TimestampsFilter", timestamps: Array(500_001).fill(1n) },
    /1000000 protobuf fields/,
  ],
])("%s is refused by name", async (_, filter, error) => {
  const table = await fixture.tableWith();
  await expect(table.get("r", { filter })).rejects.toThrow(error);
  await expect(table.scan({ filter }).toArray()).rejects.toThrow(error);
});
