// What REST does beyond HBase's gateway, or where that one is wrong. side-by-side.test.ts has the common ground.
import { once } from "node:events";
import http from "node:http";
import { connect, Socket } from "node:net";
import { promisify } from "node:util";
import { gunzipSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import hbase from "hbase";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { CellSet, ROW_TAG, RowPart } from "../../src/gateway/rest/messages.ts";
import { Writer } from "../../src/model/protobuf.ts";
import { base64, cellSet, request, useServer } from "./support.ts";

const minke = useServer();
const call = (method, path, body, headers) => request(minke.ports.rest, method, path, { body, headers });
const keysOf = (answer) => answer.json().Row.map((row) => Buffer.from(row.key, "base64").toString("latin1"));
const escaped = (bytes) => Buffer.from(bytes).toString("hex").replace(/../g, "%$&");
const BINARY = { "content-type": "application/octet-stream", accept: "application/octet-stream" };
const XML = { "content-type": "text/xml", accept: "text/xml" };

beforeAll(async () => {
  for (const name of ["t", "keys", "big"]) await minke.client.admin.createTable(name, ["f"], { splitKeys: ["m"] });
  await minke.client
    .table("t")
    .batch(["a", "ab", "b", "z"].map((row) => ({ type: "put", row, cells: { "f:q": row } })));
  const rows = Array.from({ length: 3000 }, (_, index) => String(index).padStart(4, "0"));
  await minke.client.table("big").batch(rows.map((row) => ({ type: "put", row, cells: { "f:q": row.repeat(2000) } })));
});

test("any bytes work as a key or a qualifier, in the path, in base64 and in a multiget", async () => {
  const piece = fc.constantFrom(..."/,+ %?#:;.\0\x80\xffa", "%2F", "..", "\r\n", "schema");
  const bytes = fc.array(piece, { minLength: 1, maxLength: 4 }).map((pieces) => Buffer.from(pieces.join(""), "latin1"));
  const property = fc.asyncProperty(bytes, bytes, async (key, qualifier) => {
    const column = Buffer.concat([Buffer.from("f:"), qualifier]);
    const path = `/keys/${escaped(key)}/${escaped(column)}`;
    expect((await call("PUT", path, key, BINARY)).status).toBe(200);
    expect((await minke.client.table("keys").get(key)).value(column)).toEqual(key);
    const raw = await call("GET", path, undefined, BINARY);
    expect([raw.bytes, raw.headers["x-row"], raw.headers["x-column"]]).toEqual([key, base64(key), base64(column)]);
    for (const other of [
      `/keys/${key.toString("base64url")}/${column.toString("base64url")}?e=b64`,
      `/keys/multiget?row=${encodeURIComponent(escaped(key))}`,
      `/keys/multiget?e=b64&row=${key.toString("base64url")}`,
      `/keys/*?startrow=${escaped(key)}`,
    ]) {
      expect(keysOf(await call("GET", other))).toEqual([key.toString("latin1")]);
    }
    expect((await call("DELETE", `/keys/${escaped(key)}`)).status).toBe(200);
    expect((await call("GET", path)).status).toBe(404);
  });
  await fc.assert(property, { seed: 9, numRuns: 40 });
});

test("the longest key fits in a path", async () => {
  const path = `/t/${escaped(Buffer.alloc(32_767, 0xfe))}`;
  expect((await call("PUT", `${path}/f:q`, "v", BINARY)).status).toBe(200);
  expect((await call("DELETE", path)).status).toBe(200);
});

test("64-bit timestamps and counters keep every digit", async () => {
  const [time, after] = ["9223372036854775001", "9223372036854775002"];
  await call(
    "PUT",
    "/keys/x",
    `{"Row":[{"key":"${base64("time")}","Cell":[{"column":"Zjpx","timestamp":${time},"$":"MQ=="}]}]}`,
  );
  await call("PUT", `/keys/time/f:raw/${time}`, "1", BINARY);
  expect((await minke.client.table("keys").get("time")).cells.map((cell) => String(cell.timestamp))).toEqual([
    time,
    time,
  ]);
  expect((await call("GET", `/keys/time/f:q/${time},${after}`)).text).toContain(`"timestamp":${time},`);
  expect((await call("GET", `/keys/time/f:q/${time}`)).status).toBe(404);
  const counted = await call("PUT", "/keys/time?check=increment", cellSet(["time", ["f:n", time]]));
  expect(String(Buffer.from(counted.json().Row[0].Cell[0].$, "base64").readBigInt64BE())).toBe(time);
});

test.each([
  ["/t/a*", ["a", "ab"]],
  ["/t/a*?reversed=true", ["ab", "a"]],
  ["/t/a*?startrow=aa", ["ab"]],
  ["/t/c*", []],
  ["/t/a*/f:q?limit=1&reversed=true", ["ab"]],
  ["/t/a,z?limit=2&includeStartRow=false&reversed=false", ["ab", "b"]],
  ["/t/multiget?row=a&row=b&limit=1", ["a"]],
  ["/t/a?_=123&user.name=ann&cacheblocks=false&limit=5", ["a"]],
  ["/t/*?startrow=a&endrow=z&includeStartRow=false&includeStopRow=true", ["ab", "b", "z"]],
  [`/t/*?filter_b64=${Buffer.from("PrefixFilter('z')").toString("base64url")}`, ["z"]],
  ["/t/multiget?row=a&row=b&filter=ValueFilter(=,'binary:b')", ["b"]],
])("%s gives %j", async (path, keys) => {
  expect(keysOf(await call("GET", path))).toEqual(keys);
});

test.each([
  [{ limit: 1, startRow: base64("a"), includeStartRow: false }, ["ab"]],
  [
    { filter: JSON.stringify({ type: "FuzzyRowFilter", fuzzyKeys: [{ key: base64("a?"), mask: base64([0, 1]) }] }) },
    ["a", "ab"],
  ],
  [{ filter: JSON.stringify({ type: "MultiRowRangeFilter", ranges: [{ startRow: base64("b") }] }) }, ["b", "z"]],
  [
    {
      filter: JSON.stringify({
        type: "RowFilter",
        op: "EQUAL",
        note: "ignored",
        comparator: { type: "RegexStringComparator", value: "B", flags: 2 },
      }),
    },
    ["ab", "b"],
  ],
])("the scanner %j gives %j", async (body, keys) => {
  const { pathname } = new URL((await call("POST", "/t/scanner", body)).headers.location);
  expect(keysOf(await call("GET", pathname))).toEqual(keys);
});

test.each([
  [{ type: "KeyOnlyFilter", lenAsVal: true }, base64([0, 0, 0, 1])],
  [{ type: "ColumnPaginationFilter", limit: 1, columnOffset: base64("r") }, undefined],
  [
    {
      type: "SingleColumnValueFilter",
      family: base64("f"),
      op: "EQUAL",
      comparator: { type: "NullComparator" },
      filterIfMissing: true,
    },
    undefined,
  ],
])("a filter takes fields by their names in Java: %j", async (filter, firstValue) => {
  const { pathname } = new URL((await call("POST", "/t/scanner", { filter: JSON.stringify(filter) })).headers.location);
  const answer = await call("GET", pathname);
  expect(answer.status === 204 ? undefined : answer.json().Row[0].Cell[0].$).toBe(firstValue);
});

test("a get takes the columns, times and versions that a scan does", async () => {
  await minke.client.admin.createTable("versions", [{ name: "f", attributes: { VERSIONS: 5 } }]);
  await call("PUT", "/versions/r", cellSet(["r", ["f:b", "b", 2], ...[1, 2, 3, 4].map((n) => ["f:a", `${n}`, n])]));
  for (const path of ["r?", "multiget?row=r&", "r*/f:a?", "a,z?", "*?"]) {
    const answer = await call("GET", `/versions/${path}column=f:a&starttime=2&endtime=4&maxversions=5`);
    expect(
      answer.json().Row[0].Cell.map((cell) => cell.timestamp),
      path,
    ).toEqual([3, 2]);
  }
});

test("a bad row late in a large body is found before any is written", async () => {
  const rows = Array.from({ length: 2500 }, (_, index) => [`late${index}`, ["f:q", "v"]]);
  expect((await call("PUT", "/keys/x", cellSet(...rows, ["late", ["f:q", "v", -1]]))).status).toBe(400);
  expect(keysOf(await call("GET", "/keys/late*"))).toEqual([]);
  expect((await call("PUT", "/keys/x", cellSet(...rows))).status).toBe(200);
  expect(keysOf(await call("GET", "/keys/late*"))).toHaveLength(2500);
});

describe("a large scan", () => {
  test("is whole, plain or zipped", async () => {
    const plain = await call("GET", "/big/*");
    expect([plain.headers["transfer-encoding"], keysOf(plain).length]).toEqual(["chunked", 3000]);
    const zipped = await call("GET", "/big/*", undefined, { "accept-encoding": "gzip" });
    expect(gunzipSync(zipped.bytes).equals(plain.bytes)).toBe(true);
  });

  test("comes in protobuf chunks whose lengths fit a Java short", async () => {
    const cells = Object.fromEntries(Array.from({ length: 20 }, (_, index) => [`f:${index}`, "x".repeat(5000)]));
    await minke.client.table("keys").put("wide", cells);
    const { bytes } = await call("GET", "/keys/wide*", undefined, { accept: "application/x-protobuf" });
    const found = [];
    for (let at = 0; at < bytes.length; at += 2 + bytes.readInt16BE(at)) {
      found.push(...CellSet.decode(bytes.subarray(at + 2, at + 2 + bytes.readInt16BE(at))).Row[0].Cell);
    }
    expect(found.map((cell) => String(cell.column)).sort()).toEqual(Object.keys(cells).sort());
  });

  test("fails once a scanner's answer was not delivered, instead of going on after it", async () => {
    const { pathname: path } = new URL((await call("PUT", "/big/scanner", {})).headers.location);
    const [response] = await once(http.get({ host: "127.0.0.1", port: minke.ports.rest, path }), "response");
    response.destroy();
    const next = async () => (await call("GET", `${path}?n=1`)).text;
    await expect.poll(next, { timeout: 20_000 }).toContain("was not delivered");
  });

  test("ends with a reset if it fails half way in HTTP/1.0, where a close is the end of the body", async () => {
    await minke.client.table("big").put("last", { "f:q": Buffer.alloc(70_000) });
    const socket = connect(minke.ports.rest, "127.0.0.1");
    socket.write("GET /big/*?startrow=2800 HTTP/1.0\r\nAccept: application/x-protobuf\r\n\r\n");
    // Node takes a reset for an ordinary end if data came just before it, so the server's side is watched.
    const reset = vi.spyOn(Socket.prototype, "resetAndDestroy");
    await new Promise((resolve) => socket.on("error", resolve).on("close", resolve).resume());
    expect(reset).toHaveBeenCalledOnce();
    reset.mockRestore();
  });

  test("is read as the client reads, and breaks off if it fails half way", async () => {
    const [response] = await once(http.get({ host: "127.0.0.1", port: minke.ports.rest, path: "/big/*" }), "response");
    expect(response.statusCode).toBe(200);
    await minke.client.admin.disableTable("big");
    await expect(once(response.resume(), "end")).rejects.toThrow("aborted");
  });
});

test("a row of over 100,000 cells is written whole", async () => {
  await minke.client.admin.createTable("wide", ["f"]);
  const Cell = Array.from({ length: 100_001 }, (_, index) => ({ column: Buffer.from(`f:${index}`) }));
  const body = CellSet.encode({ Row: [{ key: Buffer.from("r"), Cell }] });
  expect((await call("PUT", "/wide/r", body, { "content-type": "application/protobuf" })).status).toBe(200);
  expect((await call("GET", "/wide/r")).json().Row[0].Cell.length).toBe(100_001);
}, 60_000);

test("a scanner takes a filter of megabytes", async () => {
  const starts = [...Array.from({ length: 5000 }, (_, index) => `c${index}`.padEnd(200)), "ab"];
  const ranges = starts.map((start) => ({ startRow: base64(start), stopRow: base64(`${start}!`) }));
  const filter = JSON.stringify({ type: "MultiRowRangeFilter", ranges });
  const { headers } = await call("PUT", "/t/scanner", { filter });
  expect(keysOf(await call("GET", new URL(headers.location).pathname))).toEqual(["ab"]);
});

describe("bad input", () => {
  const ENTITY = '<!DOCTYPE CellSet [<!ENTITY a "QUFB"><!ENTITY b "&a;&a;">]><CellSet><Row key="&b;"/></CellSet>';
  const PROTOBUF = { "content-type": "application/protobuf" };
  const filtered = (filter) => ({ filter: JSON.stringify(filter) });
  const longPart = RowPart.encode({ Cell: [{ data: Buffer.alloc(70_000) }] });
  const keyless = new Writer().uint32(ROW_TAG).bytes(longPart).finish();
  const attributes = Array.from({ length: 10_001 }, (_, index) => `a${index}="1"`).join(" ");
  const row = (cell) => ({ Row: [{ key: "YQ==", Cell: [{ column: "Zjpx", $: "", ...cell }] }] });

  test.each([
    ["broken JSON", "PUT", "/t/a", "{", {}, 400, /malformed JSON/],
    ["a body of the wrong shape", "PUT", "/t/a", "[1]", {}, 400, /must be an object/],
    ["a misspelt field", "PUT", "/t/a", { row: [] }, {}, 400, /no field 'row'/],
    ["an empty body", "PUT", "/t/a", "", {}, 400, /empty/],
    ["text for base64", "PUT", "/t/a", row({ column: "f:q" }), {}, 400, /'column' in Cell is not base64/],
    ["a timestamp past 64 bits", "PUT", "/t/a", row({ timestamp: "9223372036854775808" }), {}, 400, /64 bits/],
    ["a cell above 10 MiB", "PUT", "/t/a/f:q", Buffer.alloc(11 << 20), BINARY, 400, /size|large|bytes/],
    ["XML entities", "PUT", "/t/a", ENTITY, XML, 400, /DOCTYPE/],
    ["an undeclared entity", "PUT", "/t/a", "<CellSet>&a;</CellSet>", XML, 400, /malformed XML/],
    ["deep XML", "PUT", "/t/a", "<CellSet>".repeat(100_000), XML, 400, /at most 64 deep/],
    ["deep JSON", "PUT", "/t/a", "[".repeat(100_000), {}, 400, /at most 64 deep/],
    ["a deep filter", "PUT", "/t/scanner", { filter: '{"filters":['.repeat(10_000) }, {}, 400, /at most 64 deep/],
    ["countless values", "PUT", "/t/a", `[${"0,".repeat(2_000_001)}0]`, {}, 400, /at most 2000000 values/],
    ["broken protobuf", "PUT", "/t/a", "\n\x7f", { "content-type": "application/protobuf" }, 400, /malformed CellSet/],
    [
      "a body that is announced too large",
      "PUT",
      "/t/a",
      "",
      { "content-length": 2 ** 31 },
      413,
      /at most 67108864 bytes/,
    ],
    ["a gzip bomb", "PUT", "/t/a", gzipSync(Buffer.alloc(65 << 20)), { "content-encoding": "gzip" }, 413, /at most/],
    ["a form", "POST", "/t/a", "a=b", { "content-type": "application/x-www-form-urlencoded" }, 415, /Content-Type/],
    ["a filter with a typo", "GET", "/t/*?filter=PrefixFiltr('a')", undefined, {}, 400, /character 1/],
    ["a limit that is no number", "GET", "/t/*?limit=x", undefined, {}, 400, /'limit'/],
    ["a scan of a missing table", "GET", "/absent/*", undefined, {}, 404, /TableNotFound/],
    ["a scanner on a missing table", "PUT", "/absent/scanner", {}, {}, 404, /TableNotFound/],
    ["visibility labels", "PUT", "/t/scanner", { labels: ["secret"] }, {}, 400, /does not support visibility labels/],
    ["a delete with its column in the query", "DELETE", "/t/a?column=f:x", undefined, {}, 400, /'column' .* no effect/],
    ["a delete with a filter", "DELETE", "/t/a?filter=PrefixFilter('x')", undefined, {}, 400, /'filter' .* no effect/],
    ["a misspelt check", "PUT", "/t/a?Check=put", row(), {}, 400, /'Check' .* no effect/],
    ["a put with a time to live", "PUT", "/t/a?ttl=5", row(), {}, 400, /'ttl' .* no effect/],
    ["a bare value for two columns", "PUT", "/t/a/f:q,r", "v", BINARY, 400, /one column/],
    ["a put with a time range", "PUT", "/t/a/f:q/1,2", "v", BINARY, 400, /one timestamp/],
    ["a misspelt bound", "GET", "/t/*?startRow=b", undefined, {}, 400, /'startRow' .* takes .*startrow/],
    ["a bound beside a range", "GET", "/t/a,z?endrow=b", undefined, {}, 400, /'endrow' .* no effect/],
    ["two filters", "GET", "/t/*?filter=KeyOnlyFilter()&filter=PageFilter(1)", undefined, {}, 400, /given twice/],
    ["two ends of time", "GET", "/t/a/f:q/5?endtime=6", undefined, {}, 400, /endtime differ/],
    ["a scanner's bound in the query", "PUT", "/t/scanner?startrow=b", {}, {}, 400, /'startrow' .* no effect/],
    [
      "a misspelt field of a filter",
      "PUT",
      "/t/scanner",
      filtered({ type: "SingleColumnValueFilter", ifmissing: true }),
      {},
      400,
      /'ifmissing' .* no effect/,
    ],
    [
      "a SkipFilter of two",
      "PUT",
      "/t/scanner",
      filtered({ type: "SkipFilter", filters: [{}, {}] }),
      {},
      400,
      /one filter/,
    ],
    ["a long schema", "PUT", "/t/schema", " ".repeat((4 << 20) + 1), {}, 413, /at most 4194304 bytes/],
    ["a long row without a key", "PUT", "/t/a", keyless, PROTOBUF, 400, /missing required 'key'/],
    ["countless attributes", "PUT", "/t/a", `<CellSet ${attributes}/>`, XML, 400, /at most 10000 fields/],
    ["a delete of a range", "DELETE", "/t/a,b", undefined, {}, 400, /one row/],
    ["a delete of a prefix", "DELETE", "/t/a*", undefined, {}, 400, /one row/],
    ["a conditional delete without its condition", "DELETE", "/t/a?check=delete", undefined, {}, 400, /empty/],
  ])("%s is refused with its reason, and changes nothing", async (_, method, path, body, headers, status, reason) => {
    const answer = await call(method, path, body, headers);
    expect([answer.status, answer.text]).toEqual([status, expect.stringMatching(reason)]);
    expect((await minke.client.table("t").get("a")).toObject()).toEqual({ "f:q": "a" });
  });

  test("a scanner that has failed keeps failing, and never seems to be at its end", async () => {
    const { pathname } = new URL((await call("PUT", "/t/scanner", { column: [base64("absent")] })).headers.location);
    expect([(await call("GET", pathname)).status, (await call("GET", pathname)).status]).toEqual([404, 404]);
  });
});

test("a zipped body is read", async () => {
  await call("PUT", "/keys/zipped/f:q", gzipSync("unzipped"), { ...BINARY, "content-encoding": "gzip" });
  expect((await minke.client.table("keys").get("zipped")).text("f:q")).toBe("unzipped");
});

test("settings stay text in XML", async () => {
  await call("PUT", "/marked/schema", { 'a"><x': '"><script>', ColumnSchema: [{ name: "<f>" }] });
  const { text } = await call("GET", "/marked/schema", undefined, XML);
  expect(text).toContain(' a_x0022__x003e__x003c_x="&quot;&gt;&lt;script&gt;"');
  expect(text).toContain('<ColumnSchema name="&lt;f&gt;"');
});

test("the npm package hbase works", async () => {
  const client = hbase({ host: "127.0.0.1", port: minke.ports.rest });
  const run = (target, method, ...args) => promisify(target[method]).apply(target, args);
  const table = client.table("npm");
  const values = (cells) => cells.map((cell) => cell.$);

  expect(await run(client, "version_cluster")).toEqual({ Version: "2.6.4" });
  expect((await run(client, "version")).REST).toBe("0.0.3");
  expect((await run(client, "status_cluster")).LiveNodes).toHaveLength(1);
  expect(await run(table, "exists")).toBe(false);
  await run(table, "create", "f");
  await run(table, "update", { ColumnSchema: [{ name: "g", VERSIONS: 3 }] });
  expect(await run(client, "tables")).toContainEqual({ name: "npm" });
  expect((await run(table, "schema")).ColumnSchema.map(({ name }) => name)).toEqual(["f", "g"]);
  expect((await run(table, "regions")).Region).toHaveLength(1);

  const odd = table.row("é/,+ 鲸");
  await run(odd, "put", ["f:a/b", "g:c"], ["1", "2"]);
  await run(
    table.row(),
    "put",
    [1, 2, 3].map((n) => ({ key: "row", column: "g:v", timestamp: n, $: `v${n}` })),
  );
  expect(values(await run(odd, "get"))).toEqual(["1", "2"]);
  expect(values(await run(table.row("row"), "get", "g:v", { v: 5, start: 1, end: 3 }))).toEqual(["v2", "v1"]);
  expect(values(await run(table.row("r*"), "get"))).toEqual(["v3"]);
  expect(values(await run(table, "scan", { batch: 2, maxVersions: 1 }))).toEqual(["v3", "1", "2"]);
  const filter = { type: "RowFilter", op: "EQUAL", comparator: { type: "RegexStringComparator", value: "鲸$" } };
  expect(values(await run(table, "scan", { filter }))).toEqual(["1", "2"]);

  await run(odd, "delete", "f:a/b");
  expect([await run(odd, "exists", "f:a/b"), await run(odd, "exists")]).toEqual([false, true]);
  await run(table, "delete");
  expect(await run(table, "exists")).toBe(false);
});
