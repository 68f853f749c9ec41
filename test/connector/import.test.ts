import { Readable } from "node:stream";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { importTable } from "../../src/connector/transfer/import.ts";
import { parseTypes } from "../../src/connector/transfer/value-types.ts";
import { useMinke } from "../client/fixture.ts";

const fixture = useMinke();

async function load(content, options = {}) {
  const table = options.table ?? fixture.newName();
  const problems = [];
  const notices = [];
  const reporter = {
    progress() {},
    notice: (text) => notices.push(text),
    problem: (line, text) => problems.push(`${line}: ${text}`),
  };
  const input = Readable.from([Buffer.from(content)]);
  const summary = await importTable(fixture.client, { table, input, key: "id", family: "f", ...options }, reporter);
  const stored = await fixture.client.table(table).scan().toArray();
  return {
    summary,
    problems,
    notices,
    stored,
    rows: Object.fromEntries(stored.map((row) => [row.key, row.toObject()])),
  };
}

const CLEAN = 'id,name,note\n007,张三,"a,b;c\td"\n008,Zoë,"two\nlines ""quoted"""\n';
const ROWS = {
  "007": { "f:name": "张三", "f:note": "a,b;c\td" },
  "008": { "f:name": "Zoë", "f:note": 'two\nlines "quoted"' },
};
const separatedBy = (separator) => CLEAN.replace(/,(?!b)/g, separator);

test.each([
  ["clean", CLEAN],
  ["a byte-order mark", `\uFEFF${CLEAN}`],
  ["a byte-order mark that contradicts --encoding", `\uFEFF${CLEAN}`, { encoding: "gbk" }],
  ...["utf-16le", "utf-16be", "utf-32le", "utf-32be"].flatMap((encoding) => [
    [encoding, iconv.encode(CLEAN, encoding, { addBOM: true })],
    [`unmarked ${encoding}`, iconv.encode(CLEAN, encoding)],
  ]),
  ["GB 18030", iconv.encode(CLEAN, "gb18030"), { encoding: "GB18030" }],
  ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
  ["CR", CLEAN.replaceAll("\n", "\r")],
  ["no last line end", CLEAN.trimEnd()],
  ["semicolons", separatedBy(";")],
  ["tabs", separatedBy("\t")],
  ["a typed tab", separatedBy("\t"), { separator: "\\t" }],
  ["Hive's separator", separatedBy("\x01"), { separator: "\\001" }],
  ["a long separator", separatedBy("::"), { separator: "::" }],
  ["a space after each separator", separatedBy(", ")],
  ["a sep= line", `\uFEFFsep=~\r\n${separatedBy("~")}`],
  ["empty rows", `\n,,\n${CLEAN.replace("\n007", "\n\n,,\n  \n007")},,\n\x1a`],
  ["a title", `Agents, by id\n"Secret,,\n\n${CLEAN}`],
  ["a title that names the key", `id,2024\n${CLEAN}`],
  ["padded lines", CLEAN.replace(/(note|")\n/g, "$1,,\n")],
  ["another case and spaces round the key", CLEAN.replace("id,name", '" ID\u00a0", name ')],
  [
    "a column list",
    CLEAN.replace(/.*\n/, ""),
    { columns: ["HBASE_ROW_KEY", "f:name", "f:note"], key: undefined, family: undefined },
  ],
  ["a column list and a header", CLEAN, { columns: ["id", "name", "f:note"], header: true }],
  [
    "JSON Lines",
    Object.entries(ROWS)
      .map(([Id, row]) => JSON.stringify({ Id, ...row }))
      .join("\r\n\r\n"),
  ],
])("the same cells from a file with %s", async (_, content, options) => {
  const { rows, problems, summary } = await load(content, options);
  expect({ rows, problems, summary }).toEqual({
    rows: ROWS,
    problems: [],
    summary: { rows: 2, cells: 4, skippedLines: 0, repeatedKeys: 0 },
  });
});

test.each([
  ["gbk", "张三"],
  ["gbk", "女"],
  ["gbk", "学"],
  ["gbk", "鲁迅"],
  ["windows-1252", "€5 “café”"],
])("%s '%s' is refused until its encoding is named", async (encoding, name) => {
  const content = iconv.encode(`id,name\n1,${name}\n`, encoding);
  await expect(load(content)).rejects.toThrow("--encoding");
  expect((await load(content, { encoding })).rows).toEqual({ 1: { "f:name": name } });
});

test.each(["café", "Łódź", "дом", "£5", "20°", "é", "\uFFFD", " padded "])(
  "UTF-8 '%s' is taken as it is",
  async (name) => {
    expect((await load(`id,name\n1,${name}\n`)).rows).toEqual({ 1: { "f:name": name } });
  },
);

test("reports bad lines, empty keys and repeated keys by their lines, and writes the rest", async () => {
  const lines = [
    "id,a,b",
    '1,"x\r\ny",z',
    "2,x",
    " ,x,y",
    '3,"open,y',
    "4,x,y",
    "1,new,",
    "5,x,y,z",
    "id,a,b",
    '6,"x",5" disk',
  ];
  const { rows, problems, summary } = await load(lines.join("\r\n"));
  expect(problems).toEqual([
    "4: left out, because it has 2 fields, not 3",
    "5: left out, because the key is empty",
    "6: left out, because field 2 opens a quote that is not closed at the field's end",
    "9: left out, because it has 4 fields, not 3",
    "10: left out, because it repeats the header",
    "8: repeats the key '1' of line 2, and overwrites its values",
  ]);
  expect(rows).toEqual({
    1: { "f:a": "new", "f:b": "" },
    4: { "f:a": "x", "f:b": "y" },
    6: { "f:a": "x", "f:b": '5" disk' },
  });
  expect(summary).toEqual({ rows: 3, cells: 8, skippedLines: 5, repeatedKeys: 1 });
});

test("typed values have Java's bytes, and a value of another type is a bad line", async () => {
  const types = parseTypes("id=int,L=long,d=double,b=boolean,x=binary");
  const { stored, problems } = await load("id;l;d;b;x\n1;-2;1.5;TRUE;\\x00a\n2;;1,5;true;\n2147483648;1;1;true;\n", {
    types,
  });
  expect(
    stored.flatMap(({ key, cells }) => [key, ...cells.map(({ value }) => value)]).map((bytes) => bytes.toString("hex")),
  ).toEqual(["00000001", "ff", "3ff8000000000000", "fffffffffffffffe", "0061"]);
  expect(problems).toEqual([
    "3: left out, because '1,5' in column 'd' is not of type double",
    "4: left out, because the key '2147483648' is not of type int",
  ]);
});

test("takes ImportTsv's timestamps, left-out columns and unpaired quotes", async () => {
  const { stored } = await load('r\t42\tx\t"Hi" she said\n', { columns: ["id", "HBASE_TS_KEY", "", "a"] });
  expect(stored[0].cells).toMatchObject([{ timestamp: 42n, value: Buffer.from('"Hi" she said') }]);
});

test("a repeated key with an older timestamp is not said to overwrite", async () => {
  const { rows, problems } = await load("r,2,new\nr,1,old\n", { columns: ["id", "HBASE_TS_KEY", "a"] });
  expect(rows).toEqual({ r: { "f:a": "new" } });
  expect(problems).toEqual(["2: repeats the key 'r' of line 1, and the newer timestamp wins"]);
});

test("a --type that no field of JSON has is pointed out", async () => {
  const { notices } = await load('{"id":1,"age":2}\n', { types: parseTypes("aeg=int") });
  expect(notices).toContain("--type names 'aeg', which the first lines do not have.");
});

test("a tab wins over a comma that would fit as well", async () => {
  expect((await load("r\ta,b\n", { columns: ["id", "a"] })).rows).toEqual({ r: { "f:a": "a,b" } });
});

test("a bad record of several lines is reported with its last", async () => {
  expect((await load('id,a,b\n1,"x,y\n2,x,5"\n3,x,y\n')).problems).toEqual([
    "2: left out, because it has 2 fields, not 3, and its quotes reach to line 3",
  ]);
});

test("JSON values stay as they are written", async () => {
  const { rows, problems } = await load(
    '{"id":12345678901234567890,"p":1.10,"n":null,"o":{"a":["}",1]},"s":"a\\":"}\n{"id":\n{"p":1}\n',
  );
  expect(rows).toEqual({ "12345678901234567890": { "f:p": "1.10", "f:o": '{"a":["}",1]}', "f:s": 'a":' } });
  expect(problems).toEqual([
    "2: left out, because it is not a valid JSON object",
    "3: left out, because it has no key 'id'",
  ]);
});

test("a line that the server refuses is reported, and not counted", async () => {
  const { problems, summary } = await load(`id,a\n1,x\n2,${"x".repeat(10 * 1024 * 1024)}\n3,x\n`);
  expect(problems).toEqual([expect.stringMatching(/^3: left out, because the server refused it/)]);
  expect(summary).toMatchObject({ rows: 2, cells: 2, skippedLines: 1 });
});

test("uses the families of a table that exists, and never adds one", async () => {
  const { name: table } = await fixture.newTable(["info", "stats"]);
  await expect(load("id,a\n1,x\n", { table, family: "inf" })).rejects.toThrow(
    "has no family 'inf'; did you mean info?",
  );
  const { rows } = await load("id,stats:n,Time (h:mm),e\n1,2,3,\n", { table, family: "info", skipEmpty: true });
  expect(rows).toEqual({ 1: { "stats:n": "2", "info:Time (h:mm)": "3" } });
});

test.each([
  ["The input is empty.", "\n\n"],
  ["No column is named 'nmae': line 1 has 'id', 'name', 'note'; did you mean name?", CLEAN, { key: "nmae" }],
  ["Name the column that holds the row keys with --key", CLEAN, { key: undefined }],
  ["give one with --family", CLEAN, { family: undefined }],
  ["give it with --separator", separatedBy("~").replace(",", "")],
  ["Both ',' and ';' cut the lines", "a;1,5\nb;2,5\n", { columns: ["id", "price"] }],
  ["Two columns are named 'a'", "id,a,a\n1,2,3\n"],
  ["--columns names 2 columns", CLEAN, { columns: ["id", "a"], separator: "," }],
  ["--type names 'age'", CLEAN, { types: parseTypes("age=int") }],
  ["HBASE_CELL_VISIBILITY", "1,2,3", { columns: ["id", "a", "HBASE_CELL_VISIBILITY"] }],
  ["not a known encoding", CLEAN, { encoding: "klingon" }],
  ["an Excel workbook", "PK\x03\x04"],
  ["is Parquet", "PAR1\x15\x04"],
  ["is an HFile", "DATABLK*\0\0"],
  ["a tar file", `${"t.csv".padEnd(257, "\0")}ustar\0`],
  ["Cannot read the header, because a quote opens on line 1", 'id\t"note\n1\t5 ft 2"\n2\tok\n'],
  ["a JSON array", '[{"id":1}]'],
  ["a newer Minke", '{"minkeExport":2}'],
])("refuses, and creates no table: %s", async (message, content, options) => {
  await expect(load(content, { ...options, table: "never" })).rejects.toThrow(message);
  expect(await fixture.client.admin.tableExists("never")).toBe(false);
});

const STRAY_QUOTES = 'id\tnote\n1\t"great\n2\tok\n3\t5 ft 2"\n4\tlast\n';

test("TSV lines between two stray quotes are reported, until a flag says how to read them", async () => {
  const { rows, problems, summary } = await load(STRAY_QUOTES);
  expect(problems).toEqual([
    expect.stringMatching(/^2: left out, because a quote opens on line 2 and closes on line 4.*--literal-quotes/),
  ]);
  expect([Object.keys(rows), summary.skippedLines]).toEqual([["4"], 1]);
  const notes = async (options) => Object.values((await load(STRAY_QUOTES, options)).rows).map((row) => row["f:note"]);
  expect(await notes({ literalQuotes: true })).toEqual(['"great', "ok", '5 ft 2"', "last"]);
  expect(await notes({ format: "csv" })).toEqual(["great\n2\tok\n3\t5 ft 2", "last"]);
});

test("a quoted TSV value keeps its line ends and tabs", async () => {
  const { rows, problems } = await load('id\tcode\n1\t"if x:\n\treturn 1\n\treturn 2"\n');
  expect([rows, problems]).toEqual([{ 1: { "f:code": "if x:\n\treturn 1\n\treturn 2" } }, []]);
});

test.each([
  ["Spark's quotes in TSV", 'id\ta\n1\t"say \\"hi\\""\n2\tx\n', 'it writes a quote as \\"'],
  ["Spark's quotes in CSV", 'id,a\n1,"say \\"hi\\""\n2,x\n', 'it writes a quote as \\"'],
  ["a header in another case", "id,a\nID, A\n2,x\n", "it repeats the header"],
  ["a rule", "id|a\n---|:--\n2|x\n", "it is a rule under the header"],
  ["a float that would be zero", "id,a,n\n1,x,1e-60\n2,x,\n", "is not of type float", "n=float"],
  ["a field with two values", '\n{"id":1,"a":"x","a":"y"}\n{"id":2,"a":"x"}', "it has two values for 'a'"],
  ["half a character", '\n{"id":1,"a":"\\ud83d"}\n{"id":2,"a":"x"}', "half of a character"],
])("%s makes a bad line", async (_, content, reason, types = "") => {
  const { rows, problems } = await load(content, { types: parseTypes(types) });
  expect([rows, problems]).toEqual([{ 2: { "f:a": "x" } }, [expect.stringContaining(reason)]]);
  expect(problems[0]).toMatch(/^2: left out/);
});

const exported = (cell) => JSON.stringify({ row: "1", cells: [{ column: "f:a", value: "x", ...cell }] });
const exportOf = (table) => `${JSON.stringify({ minkeExport: 1, table, families: [{ name: "f" }] })}\n`;

test.each([
  ['id,a\n1,"x\n2,y"\n', "x\n2,y", "Read as one value: a quote opens on line 2 and closes on line 3"],
  ['id\ta\n1\t"x"\n', "x", "Quotes round values are removed, first on line 2"],
  ["id\ta\n1\t\\N\n", "\\N", "Backslashes are stored as they are"],
  ["id\ta\n1\tx\\ty\n", "x\\ty", "Backslashes are stored as they are"],
  ['{"id":1,"":2,"a":"\\ud83d\\ude00\\\\ud83d"}', "😀\\ud83d", "A field without a name is left out"],
  [exportOf("t") + exported({ ttl: 5 }), "x", "first 'ttl' on line 2"],
  [exportOf("t") + exportOf("u") + exported(), "x", "Line 2 starts the export of another table"],
])("%j is read as %j, and that is pointed out", async (content, value, notice) => {
  const { rows, notices, problems } = await load(content);
  expect([rows, problems]).toEqual([{ 1: { "f:a": value } }, []]);
  expect(notices).toContainEqual(expect.stringContaining(notice));
});

test("a second header in another order ends the import, so no value lands in the wrong column", async () => {
  const { rows, summary } = await load("id,a,b\n1,x,y\nid,b,a\n2,y,x\n");
  expect(rows).toEqual({ 1: { "f:a": "x", "f:b": "y" } });
  expect(summary.error.message).toContain("Line 3 is a header with the columns in another order");
});

test("a binary value may be a space", async () => {
  expect((await load("id,a,b\n1, ,x\n", { types: parseTypes("a=binary") })).rows[1]["f:a"]).toBe(" ");
});

test("an import of old cells says that a later delete hides them", async () => {
  const table = await fixture.newTable();
  await table.delete("1");
  const { rows, notices } = await load(exportOf("t") + exported({ timestamp: 5 }), { table: table.name });
  expect([rows, notices.at(-1)]).toEqual([{}, expect.stringContaining("any later value or delete")]);
});
