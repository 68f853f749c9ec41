import { readFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { COMMANDS } from "../../src/shell/commands/catalog.ts";
import { temporaryFile, useServer } from "./support.ts";

const minke = useServer();
const strictly = (script, options) => minke.shell(script, { noninteractive: true, ...options });

beforeAll(async () => {
  const { stderr } = await strictly(`create 'people', 'info'
    put 'people', 'ann', 'info:age', 21, 1
    put 'people', 'ann', 'info:city', 'Oslo', 1
    put 'people', 'ann', 'info:name', 'Ann', 1
    put 'people', 'bob', 'info:age', 12345678, 1
    put 'people', 'bob', 'info:city', 'Rome', 1
    put 'people', 'bob', 'info:name', 'Bob', 1`);
  expect(stderr).toBe("");
});

test.each([
  ["incr 'people', 'ann', 'info:age'", "put stores even a number as text. To make it a counter, put Bytes.toBytes(21)"],
  ["get_counter 'people', 'ann', 'info:name'", "This cell holds 'Ann'"],
  ["get_counter 'people', 'bob', 'info:age'", "eight characters of text"],
  [
    `scan 'people', COLUMNS => 'info:name', FILTER => "SingleColumnValueFilter('info', 'age', =, 'binary:21')"`,
    "tests info:age, which COLUMNS does not select. It never sees that column, so every row passes it",
  ],
  ["help scan", "in quotes, as in help 'scan'"],
  ["drop 'people'", "Run disable 'people', and then drop 'people'"],
  ["scan 'poeple'", "Did you mean 'people'?"],
  ["put 'people', 'ann', 'name', 'Ann'", "the families of people are: info"],
  ["delete 'people', 'ann'", "use deleteall"],
  ["delete 'people', 'ann', 'info'", "removes nothing"],
  ["scan 'people', STARTROW => 'z', STOPROW => 'a'", "lower bound"],
  ["get 'people', 'ann', LIMIT => 1", "LIMIT is not an option of this command"],
  ["get 'people', 'ann', 'info:age:toLnog'", "toLnog was read as part of the qualifier"],
  ["scan 'people', TIMESTAMP => 5, TIMERANGE => [0, 2]", "TIMERANGE replaces TIMESTAMP"],
  ["get 'people', 'ann', COLUMN => 'info:age', COLUMNS => ['info:name']", "COLUMNS replaces COLUMN"],
  ["alter_namespace 'default', METHOD => 'unset', NAME => 'a', 'b' => 1", "b was ignored"],
  ["create 'twice', 'f', {SPLITS => ['a']}, {SPLITS => ['b']}", "given twice"],
  ["alter 'people', VERSIONS => 3", "VERSIONS is a setting of a family"],
])("explains %s", async (script, hint) => {
  expect((await minke.shell(script)).stderr).toContain(hint);
});

test.each(["json", "csv"])(
  "in %s, which has no count of rows, a failed read shows in the exit code",
  async (format) => {
    const failed = await minke.shell("scan 'people', COLUMNS => 'none'\nget 'people', 'ann'\nexit", { format });
    expect(failed).toMatchObject({ code: 1, stdout: expect.stringContaining("Oslo") });
    expect(await minke.shell("scan 'people'\ndrop 'none'", { format })).toMatchObject({ code: 0 });
  },
);

test("has no hint for a filter on a column that the scan selects", async () => {
  const script = `scan 'people', COLUMNS => 'info', FILTER => "SingleColumnValueFilter('info', 'age', =, 'binary:21')"`;
  expect(await strictly(script)).toMatchObject({ code: 0, stderr: "" });
});

test.each([
  ["get 'people', 'ann', 'none:q'", "NoSuchColumnFamilyException"],
  ["get 'people', 'ann', 'info:age:toLong'", "toLong needs 8 bytes, but '21' has 2"],
  ["scan 'people', FORMATTER => 'toStrng'", "did you mean toString?"],
  ["scan 'people', LIMIT => 'ten'", "expected a whole number for LIMIT"],
  ["scan 'people', AUTHORIZATIONS => ['a']", "does not support visibility labels"],
  ["put 'people', 'ann', 'info:a', 1, {VISIBILITY => 'a'}", "does not support visibility labels"],
  ["put 'people', 'ann', 'info:a', 1, {TIMESTAMP => 5}", 'Unknown option "TIMESTAMP"'],
  ["put 'people', 'ann', 'info:a', 1, 2, 3", "expected options"],
  ["put 'people', '', 'info:a', 1", "the row key is empty"],
  ["deleteall 'people', {}", "Give a row"],
  ["alter 'people', 'delete' => 'info'", "must keep at least one column family"],
  ["alter 'people', 'coprocessor' => 'a.jar|B'", "does not support coprocessors"],
  ["create 'other', {NAME => 'f', ENCRYPTION => 'AES'}", "does not support ENCRYPTION"],
  ["status 'replication'", "does not support status 'replication'"],
  ["disable_all 'people'", "The answer must be y or n"],
  ["disable_all 'people'\ndescribe 'my_table'", "The answer must be y or n"],
])("refuses %s and changes nothing", async (script, problem) => {
  const { code, stderr } = await strictly(script);
  expect(stderr).toMatch(/^ERROR: line 1: /);
  expect(stderr).toContain(problem);
  expect(code).toBe(1);
  expect((await minke.client.table("people").get("ann")).cells).toHaveLength(3);
});

test("points at the fault in a filter", async () => {
  const { stderr } = await strictly(`scan 'people', FILTER => "PrefixFilter('张') and KeyOnlyFilter()"`);
  expect(stderr.split("\n").slice(1, 3)).toEqual(["  PrefixFilter('张') and KeyOnlyFilter()", `${" ".repeat(21)}^`]);
});

test("a script can rescue a failed command when errors end the run", async () => {
  const { code, stdout } = await strictly("begin\n  disable 'none'\nrescue => e\n  puts e.message\nend");
  expect(stdout).toContain("Table none does not exist.\n");
  expect(code).toBe(0);
});

test("counts the rows that a filter on a later column lets through", async () => {
  const { stdout } = await strictly(
    `count 'people', FILTER => "SingleColumnValueFilter('info', 'name', =, 'binary:Bob')"`,
  );
  expect(stdout).toMatch(/^1 row\(s\)/);
});

test("keeps colons in qualifiers, and deletes binary keys by prefix", async () => {
  await strictly(`t = create 'odd', 'f'
    (0..250).each { |i| t.put "a\\xFF" + i.chr, 'f:q', i }
    t.put 'b', 'f:http://x', 'v'
    t.deleteall ROWPREFIXFILTER => "a\\xFF"`);
  expect((await minke.client.table("odd").scan().toArray()).map((row) => row.toObject())).toEqual([
    { "f:http://x": "v" },
  ]);
});

test("counts a row that arrives in pieces once", async () => {
  const { stdout } = await strictly(`t = create 'wide', 'f'
    40.times { |i| t.put 'r', "f:#{i}", 'x' * 100_000 }
    t.scan MAX_RESULT_SIZE => 100_000, MAXLENGTH => 9, METRICS => ['RPC_CALLS']`);
  expect(stdout.match(/column=/g)).toHaveLength(40);
  expect(stdout).toMatch(/\n1 row\(s\)\n\nMETRIC {2}VALUE\n RPC_CALLS ([5-9]|\d\d)\n/);
});

test("splits from a file, and merges, moves and flushes regions by name", async () => {
  const { admin } = minke.client;
  await strictly(`create 'parts', 'f', SPLITS_FILE => '${temporaryFile("\ufeffg\r\n\\x80\r\n")}'`);
  const [first, second, third] = await admin.regions("parts");
  const server = Object.values(third.server).join(",");
  const { stdout, stderr } = await strictly(`merge_region '${first.name}', '${second.encodedName}'
    move '${third.encodedName}', '${server}'
    flush '${server}'
    major_compact '${third.encodedName}', 'f'
    get_splits 'parts'
    scan 'hbase:meta', ROWPREFIXFILTER => 'parts,', COLUMNS => 'info:regioninfo'`);
  expect(stderr).toBe("");
  expect(stdout).toContain("Total number of splits = 2\n\\x80\n");
  expect(stdout).toContain(`value={ENCODED => ${third.encodedName}, NAME => 'parts,\\x80,`);
});

test("lists tables by their state", async () => {
  const { stdout } = await strictly("create 'off', 'f'; disable 'off'; list_disabled_tables");
  expect(stdout).toContain("TABLE\noff\n1 row(s)\n");
  expect((await strictly("list_enabled_tables")).stdout).toMatch(/^TABLE\n(?!.*\boff\b).*\npeople\n/s);
});

test("a pattern between slashes keeps its flags", async () => {
  expect((await strictly("list /PEOPLE/i")).stdout).toMatch(/^TABLE\npeople\n1 row/);
});

test("a reversed scan by prefix gives the rows with that prefix", async () => {
  const { stdout } = await strictly("scan 'people', ROWPREFIXFILTER => 'a', REVERSED => true, COLUMNS => 'info:age'");
  expect(stdout).toMatch(/^ROW.*\n ann .*\n1 row/);
});

test("every example in help runs", async () => {
  const examplesOf = (name) => (COMMANDS.get(name).examples ?? [""]).map((args) => `${name} ${args}`);
  const first = ["create", "create_namespace", "snapshot"];
  const last = ["disable", "restore_snapshot", "delete_snapshot", "drop"];
  // These name regions and servers that no real store has, or stop it.
  const skipped = [...COMMANDS.keys()].filter(
    (name) => /^(move|(un)?assign|stop_.*|.*_region|.ecommission_.*)$/.test(name) && name !== "locate_region",
  );
  const middle = [...COMMANDS.keys()].filter((name) => ![...first, ...last, ...skipped].includes(name));
  const script = [...first, ...middle, ...last].flatMap(examplesOf).join("\n");
  expect(await strictly(script)).toMatchObject({ code: 0, stderr: "" });
});

test.each(["", "'scan'", "'dml'", "'filters'", "'ruby'", "'table_help'"])(
  "help %s shows commands to try",
  async (topic) => {
    expect((await strictly(`help ${topic}`)).stdout).toMatch(/^( {2}(t\.|1\.upto.* )?(scan|put) |scan {4})/m);
  },
);

test.each(["help", "quit"])("help knows %s", async (topic) => {
  expect((await strictly(`help '${topic}'`)).stdout).toMatch(new RegExp(`^${topic} \\[`));
});

test("the manual's examples run", async () => {
  const manual = readFileSync(new URL("../../docs/shell.md", import.meta.url), "utf8");
  const script = [...manual.matchAll(/```ruby\n(.*?)```/gs)].map(([, code]) => code).join("");
  const { stdout, stderr } = await strictly(script.replaceAll("'student'", "'manual'"));
  expect(stderr).toBe("");
  expect(stdout.match(/^\d+(?= row)/gm)).toEqual(["1", "3", "8", "8"]);
  expect([...COMMANDS.keys()].filter((name) => !manual.includes(`\`${name}\``))).toEqual([]);
});
