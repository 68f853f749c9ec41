import { CellSet, NamespaceProperties, Scanner, TableSchema } from "../../src/gateway/rest/messages.ts";
import { toStringBinary } from "../../src/model/bytes.ts";
import { base64, cellSet, request } from "./support.ts";

const [JSON_TYPE, XML, PROTOBUF, BINARY] = [
  "application/json",
  "text/xml",
  "application/x-protobuf",
  "application/octet-stream",
];
const ALL = [JSON_TYPE, XML, PROTOBUF];
const words = (text) => text.trim().split(/\s+/);

const compare = (op, type, value) => ({ op, comparator: { type, value } });
const onA = { family: base64("f"), qualifier: base64("a") };
const prefix = (text) => ({ type: "PrefixFilter", value: base64(text) });
const FILTERS = [
  prefix("a"),
  { type: "RowFilter", ...compare("GREATER", "BinaryComparator", base64("ab")) },
  { type: "FamilyFilter", ...compare("EQUAL", "BinaryPrefixComparator", base64("g")) },
  { type: "QualifierFilter", ...compare("EQUAL", "RegexStringComparator", "^[bz]$") },
  { type: "ValueFilter", ...compare("EQUAL", "SubstringComparator", "5") },
  { type: "ValueFilter", op: "EQUAL", comparator: { type: "BitComparator", op: "AND", value: base64([4]) } },
  { type: "SingleColumnValueFilter", ...onA, ...compare("EQUAL", "BinaryComparator", base64("4")), ifMissing: true },
  {
    type: "SingleColumnValueExcludeFilter",
    ...onA,
    ...compare("EQUAL", "BinaryComparator", base64("1")),
    latestVersion: false,
  },
  {
    type: "DependentColumnFilter",
    ...onA,
    ...compare("EQUAL", "BinaryComparator", base64("1")),
    dropDependentColumn: true,
  },
  { type: "ColumnPrefixFilter", value: base64("a,") },
  { type: "MultipleColumnPrefixFilter", prefixes: [base64("b"), base64("z")] },
  {
    type: "ColumnRangeFilter",
    minColumn: base64("a"),
    minColumnInclusive: false,
    maxColumn: base64("b"),
    maxColumnInclusive: true,
  },
  { type: "ColumnCountGetFilter", limit: 3 },
  { type: "ColumnPaginationFilter", limit: 1, offset: 1 },
  { type: "InclusiveStopFilter", value: base64("ab") },
  { type: "PageFilter", value: "2" },
  { type: "KeyOnlyFilter" },
  { type: "FirstKeyOnlyFilter" },
  { type: "RandomRowFilter", chance: 2 },
  { type: "TimestampsFilter", timestamps: [5, 20] },
  { type: "FilterList", op: "MUST_PASS_ONE", filters: [prefix("b"), prefix("c")] },
  { type: "SkipFilter", filters: [{ type: "ValueFilter", ...compare("NOT_EQUAL", "BinaryComparator", base64("x")) }] },
  { type: "WhileMatchFilter", filters: [prefix("a")] },
  { type: "NoSuchFilter" },
];

/** Makes every kind of REST call on which HBase's gateway is right, and returns the answers as lines. */
export async function restTour(port) {
  const lines = [];
  async function call(
    method,
    path,
    body,
    { type = JSON_TYPE, accept = JSON_TYPE, headers, show = toStringBinary } = {},
  ) {
    const answer = await request(port, method, path, {
      body,
      headers: { accept, ...(body && { "content-type": type }), ...headers },
    });
    const { status, bytes } = answer;
    const shown =
      method === "GET" && status === 200
        ? `${answer.headers["content-type"]?.split(";")[0]} ${show(bytes.toString("latin1"))}`
        : "";
    lines.push(
      `${method} ${path.replace(/scanner\/\w+/, "scanner/ID")} ${accept} => ${status} ${answer.headers["x-timestamp"] ?? ""} ${shown}`,
    );
    return answer;
  }
  const get = async (paths, accepts = [JSON_TYPE], show) => {
    for (const path of words(paths)) for (const accept of accepts) await call("GET", path, undefined, { accept, show });
  };
  const withoutTimes = (text) => text.replace(/\d{13}/g, "NOW");
  const families = (text) => JSON.parse(text).ColumnSchema.map(({ name, VERSIONS, TTL }) => [name, VERSIONS, TTL]);
  async function scan(body, options = {}, query = "") {
    const { location } = (await call("PUT", "/t/scanner", body, options)).headers;
    if (location === undefined) return;
    const { pathname } = new URL(location);
    while ((await call("GET", pathname + query, undefined, { accept: options.accept })).status === 200);
    await call("DELETE", pathname);
    await call("GET", pathname);
  }

  await get("/t/exists /t/schema /t/regions /t/a /t/multiget?row=a /t");
  await call("PUT", "/t/a", cellSet(["a", ["f:a", "1"]]));
  await call("PUT", "/t/schema", { name: "t", ColumnSchema: [{ name: "f", VERSIONS: "3" }, { name: "g" }] });
  await get("/t/schema", [JSON_TYPE], families);
  await get("/t/regions", [JSON_TYPE], (text) => JSON.parse(text).Region.map((region) => Object.keys(region)));
  await get("/ /namespaces /namespaces/default /namespaces/default/tables", [...ALL, "text/plain", "*/*", "image/png"]);
  await get("/version /status/cluster /version/cluster", [JSON_TYPE], (text) => Object.keys(JSON.parse(text)).sort());

  const a = ["a", ["f:a", "1", 10], ["f:a", "2", 20], ["f:a", "3", 30], ["f:b", "x", 10], ["g:", "e", 10]];
  await call("PUT", "/t/ignored", cellSet(a, ["ab", ["f:a", "4", 10]], ["c/,+ d", ["f:a,b", "7", "5"]]));
  const xmlCells = `<Cell column="Zjph" timestamp="10">NQ==</Cell>\n<Cell column="Zzp6" timestamp="9007199254740993">Ng==</Cell>`;
  await call("POST", "/t/b", `<?xml version="1.0"?>\n<CellSet> <Row key="Yg==">${xmlCells}</Row> </CellSet>`, {
    type: XML,
  });
  const binaryRow = {
    key: Buffer.of(255, 0),
    Cell: [{ column: Buffer.from("f:\xfe", "latin1"), timestamp: 5n, data: Buffer.of(0) }],
  };
  await call("PUT", "/t/x", CellSet.encode({ Row: [binaryRow] }), { type: PROTOBUF });

  await get("/t/a /t/b /t/a?v=2 /t/a,c /t/* /t/multiget?row=a&row=b/f:a&row=absent&v=2", [
    ...ALL,
    "application/protobuf",
  ]);
  await get("/t/a/f:a /t/a/f", ["*/*"]);
  await get("/t/a/f:a /t/b/g:z /t/a /t/a/f:absent", [BINARY, "text/plain"]);
  await get(`/t/a/f /t/a/f: /t/a/g: /t/a/f:a,f:b /t/a/f%3Aa/ /t/a/f:a/20 /t/a/f:a/10,30?v=5 /t/a//21 /t/a/absent:a /t/absent
    /t/c%2F%2C%2B%20d /t/c%2F%2C%2B+d/f:a%2Cb /t/a,b/f:a /t/a*/f:a /t/zz*/f:a /t/*/f:a?v=2 /t/a%2A /t/b,b /t/b,
    /t/multiget?row=absent /t/multiget/f:a?row=a&row=b /t/multiget?row=c%252F%252C%252B%2520d`);
  const queries = `limit=1 limit=0 startrow=ab&endrow=c column=f:b&column=g:z column=g: starttime=15&endtime=25 maxversions=2&limit=1
    batchsize=1&limit=2 reversed=true&limit=2 reversed=true&startrow=b&endrow=a filter=PrefixFilter(%27b%27) startrow=zz&endrow=zzz
    startrow=b&endrow=b column=f:a,g:z column=f%3Ab%2Cg`;
  await get(
    words(queries)
      .map((query) => `/t/*?${query}`)
      .join(" "),
  );

  await scan({ batch: 2 });
  await scan({ startRow: base64("b"), endRow: base64("b") });
  await scan({ maxVersions: 1, startTime: 6, endTime: 25, column: [base64("f:a"), base64("g")] }, {}, "?n=1");
  await scan({ column: [base64("g")] }, { accept: BINARY });
  await scan('<Scanner batch="2" startRow="YWI=" endRow="Yw=="><column>Zjph</column></Scanner>', {
    type: XML,
    accept: XML,
  });
  await scan(`<Scanner><filter>${JSON.stringify(prefix("b"))}</filter></Scanner>`, { type: XML }, "?c=1");
  await scan(Scanner.encode({ batch: 3, startRow: Buffer.from("ab") }), { type: PROTOBUF, accept: PROTOBUF });
  for (const filter of FILTERS) await scan({ maxVersions: 2, filter: JSON.stringify(filter) });

  const conditional = (check, ...cells) => call("PUT", `/t/w?check=${check}`, cellSet(["w", ...cells]));
  for (const path of words("/t/w/f:a /t/w /t/w/f /t/w/absent:a")) await call("PUT", path, "raw", { type: BINARY });
  await call("PUT", "/t/z/f:z", "moved", {
    type: BINARY,
    headers: { "X-Row": "w", "X-Column": "f:c", "X-Timestamp": "3" },
  });
  await call("PUT", "/t/w/f:a", "raw", { type: "text/plain" });
  await call("PUT", "/t/w/f:d", { Row: [{ Cell: [{ $: base64("from the path") }] }] });
  for (const body of [{}, cellSet(["w"]), cellSet(["w", ["f", "1"]]), { Row: [{ Cell: [{ $: "" }] }] }])
    await call("PUT", "/t/w", body);
  await conditional("put", ["f:a", "new"], ["f:a", "raw"]);
  await conditional("put", ["f:a", "newer"], ["f:a", "raw"]);
  await conditional("put", ["f:k", "other column"], ["f:a", "new"]);
  await conditional("put", ["f:k", "k"], ["f:m", "if absent"], ["f:m", ""]);
  await conditional("nonsense", ["f:a", "new"]);
  await conditional("append", ["f:m", "+"]);
  for (const amount of ["5", "-7", "x"]) await conditional("increment", ["f:n", amount]);
  await get("/t/w", [JSON_TYPE], withoutTimes);
  await conditional("delete", ["f:a", "wrong"]);
  await conditional("delete", ["f:k", ""], ["f:a", "new"]);
  await conditional("delete", ["f:a", "new"]);
  for (const path of words("/t/w/f:n /t/w/absent /t/a/f:a/20 /t/b/f /t/ab /t/ab")) await call("DELETE", path);
  await get("/t/*?maxversions=3", [JSON_TYPE], withoutTimes);

  await call("POST", "/t/schema", {
    ColumnSchema: [
      { name: "h", TTL: 100 },
      { name: "f", TTL: "500" },
    ],
  });
  await get("/t/schema", [JSON_TYPE], families);
  await call("POST", "/t/schema", TableSchema.encode({ name: "t", ColumnSchema: [{ name: "p", VERSIONS: 7 }] }), {
    type: PROTOBUF,
  });
  await get("/t/schema", [JSON_TYPE], families);
  await call("PUT", "/t/schema", '<TableSchema name="x"><ColumnSchema name="g" VERSIONS="2"/></TableSchema>', {
    type: XML,
  });
  await get("/t/schema", [JSON_TYPE], families);
  for (const method of ["DELETE", "DELETE"]) await call(method, "/t/schema");

  const xmlProperties = "<properties><entry><key>k</key><value>a &amp; &lt;b&gt;</value></entry></properties>";
  for (const method of ["PUT", "POST", "POST"]) await call(method, "/namespaces/n");
  for (const [body, type] of [
    [{ properties: { a: "b" } }, JSON_TYPE],
    [`<NamespaceProperties>${xmlProperties}</NamespaceProperties>`, XML],
    [NamespaceProperties.encode({ entry: [{ key: "p", value: "q" }] }), PROTOBUF],
  ]) {
    await call("PUT", "/namespaces/n", body, { type });
    await get("/namespaces/n", [...ALL, "text/plain"]);
  }
  await call("POST", "/n:t/schema", { "@name": "t", ColumnSchema: [{ name: "f" }] });
  await get("/ /namespaces/n/tables /n%3At/exists");
  for (const path of words("/namespaces/n /n:t/schema /namespaces/n /namespaces/n")) await call("DELETE", path);
  return lines;
}
