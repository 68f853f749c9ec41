import { readFileSync } from "node:fs";
import fc from "fast-check";
import stringWidth from "string-width";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { Capture, openTerminal, temporaryFile, useServer } from "./support.ts";

const minke = useServer();
const CTRL_C = "\x03";
const UP = "\x1b[A";

async function open(historyFile = temporaryFile()) {
  const terminal = openTerminal(minke.client, { historyFile });
  onTestFinished(() => terminal.stdin.end());
  await terminal.type("", /minke:001> $/);
  return terminal;
}

beforeAll(async () => {
  const { admin } = minke.client;
  await admin.createTable("student", ["info", "marks"]);
  await admin.createTable("big", ["f"]);
  const writer = minke.client.table("big").writer();
  for (let row = 0; row < 30_000; row++) await writer.put(`row${row}`, { "f:q": "v" });
  await writer.close();
});

test("shows UTF-8 as text in columns that line up, and controls as escapes", async () => {
  const table = minke.client.table("student");
  for (const key of ["ann", "张三丰", "é\u0301", "👩‍🚀", "\x1b[2J\u202e"]) await table.put(key, { "info:name": key });
  const script = "scan 'student'\nscan 'student', FORMATTER => 'toString'";
  const { stdout } = await minke.shell(script, { terminal: true });
  expect(stdout).toMatch(/ 张三丰 +column=info:name, timestamp=\S+, value=张三丰\n/);
  expect(stdout).toContain("value=👩‍🚀\n");
  expect(stdout.match(/value=\\x1B\[2J\\xE2\\x80\\xAE\n/g)).toHaveLength(2);
  expect(stdout).not.toMatch(/(?!\n)\p{Cc}|\u202e/u);
  const indents = stdout.match(/^.*(?=column=|COLUMN\+)/gm).map((left) => stringWidth(left));
  expect(new Set(indents).size).toBe(1);
});

test("any printed key finds its row when pasted into get", async () => {
  const piece = fc.oneof(
    fc.constantFrom("张", "é", '"', "'", "\\", "\\x41", "#{", "#$a", " ", "\ufeff", "\u200d", "\n"),
    fc.uint8Array({ minLength: 1, maxLength: 3 }),
  );
  const keys = fc
    .sample(fc.array(piece, { minLength: 1, maxLength: 5 }), { seed: 3, numRuns: 300 })
    .map((pieces) => Buffer.concat(pieces.map((part) => Buffer.from(part))));
  await minke.client.admin.createTable("keys", ["f"]);
  await minke.client
    .table("keys")
    .batch(keys.map((row) => ({ type: "put", row, cells: { "f:q": row.toString("hex") } })));
  const listing = (await minke.shell("scan 'keys'", { terminal: true })).stdout;
  const printed = [...listing.matchAll(/^ (.+?) +column=f:q, .*value=(\w+)$/gm)];
  expect(printed.length).toBeGreaterThan(200);
  const { stdout } = await minke.shell(printed.map(([, key]) => `get 'keys', "${key}"`).join("\n"));
  expect(stdout.match(/(?<=value=)\w+/g)).toEqual(printed.map(([, , hex]) => hex));

  const [, key, hex] = printed.find(([, text]) => /^[\w\\]*\\x[89A-F][\w\\]*$/.test(text));
  const single = await minke.shell(`get 'keys', '${key}'`, { terminal: true });
  expect(single.stdout).toMatch(new RegExp(`Escapes need double quotes.*value=${hex}\n`, "s"));
});

test.each([
  ["descr", "describe"],
  ["scan 'stu", "scan 'student'"],
  ['count "b', 'count "big"'],
  ["put 'student', 'a, b', 'm", "put 'student', 'a, b', 'marks:"],
  ["scan 'student', ROWP", "scan 'student', ROWPREFIXFILTER"],
  ["scan 'student', COLUMNS => ['info:a', 'i", "scan 'student', COLUMNS => ['info:a', 'info:"],
  ["alter 'student', NAME => 'm", "alter 'student', NAME => 'marks'"],
  [
    `scan 'student', FILTER => "KeyOnlyFilter() AND Pre`,
    `scan 'student', FILTER => "KeyOnlyFilter() AND PrefixFilter(`,
  ],
  ["t.get_c", "t.get_counter"],
  ["t.get 'r', 'i", "t.get 'r', 'info:"],
  ["list_namespace_tables 'de", "list_namespace_tables 'default'"],
  ["help 'fil", "help 'filters'"],
])("Tab completes %s", async (typed, completed) => {
  const { type } = await open();
  await type("t = get_table 'student'\r");
  const shown = await type(typed, { test: (text) => text.endsWith(typed) });
  expect(shown + (await type("\t", /./))).toContain(completed);
});

test("Ctrl-C stops a scan, a loop and a half-typed statement, and keeps the shell", async () => {
  const { type } = await open();
  await type("x = 41\r");
  await type("scan 'big', CACHE => 10\r", /row10/);
  const stopped = await type(CTRL_C);
  expect(stopped).toMatch(/\^C\nminke:003> $/);
  expect(stopped).not.toContain("row(s)");
  await type("puts 'go'; loop { }\r", /go\n$/);
  await type(CTRL_C);
  expect(await type("put 'student', 'never\r")).toMatch(/minke:005\* $/);
  await type(CTRL_C);
  expect(await type("x + 1\r")).toContain("=> 42\n");
});

test("a count shows its progress on one line", async () => {
  const { type } = await open();
  const printed = await type("count 'big'\r");
  expect(printed).toMatch(/\nCurrent count: 1000, row: \w+Current count: 2000, .*30000 row\(s\)\n/);
});

test("pasted lines run in turn, each after its prompt, and questions get their answers", async () => {
  const { type, ended } = await open();
  const printed = await type(
    "for i in 1..2 do\r\tputs i\rend\rdisable_all 'big'\rn\ris_enabled 'big'\r",
    /minke:007> $/,
  );
  expect(printed).toMatch(/minke:003\* end\n1\n2\n.*\(y\/n\)\? n\n.*=> true\n/s);
  await type("\x04", /\n/);
  expect(await ended).toBe(0);
});

test("a line of the server's log appears above the line that is being typed", async () => {
  const stderr = Object.assign(new Capture(), { isTTY: true });
  const { write } = stderr;
  const { type, ended } = openTerminal(minke.client, { historyFile: temporaryFile(), stderr });
  await type("", /minke:001> $/);
  await type("6 * ", /6 \* $/);
  stderr.write("Slow call\n");
  expect(stderr.text).toBe("Slow call\n");
  expect(await type("7\r")).toMatch(/^minke:001> 6 \* 7\n=> 42\n/);
  await type("\x04", /\n/);
  await ended;
  expect(stderr.write).toBe(write);
});

test("history lasts from one session to the next", async () => {
  const file = temporaryFile();
  await (await open(file)).type("6 * 7\r");
  expect(readFileSync(file, "utf8")).toBe("6 * 7\n");
  expect(await (await open(file)).type(`${UP}\r`, /=> .*\n/)).toContain("=> 42");
});
