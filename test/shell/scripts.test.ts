import fc from "fast-check";
import { expect, test } from "vitest";
import { methodNames } from "../../src/shell/ruby/methods.ts";
import { RubyRange } from "../../src/shell/ruby/range.ts";
import { RubyHash } from "../../src/shell/ruby/values.ts";
import { pipeInto } from "./support.ts";

// No statement here reaches a server.
const run = (script, options) => pipeInto({}, script, options);

test.each([
  ["a misspelt command", "scna 't'", "no command is named 'scna'; did you mean scan?"],
  ["a misspelt option", "x = {LIMT => 1}", "uninitialized constant LIMT; did you mean LIMIT?"],
  ["a name without quotes", "scan student", "put text in quotes"],
  ["a name without quotes that resembles a command", "describe test", "put text in quotes; did you mean list?"],
  ["a missing comma", "scan 't' {LIMIT => 1}", "is a comma or a quote missing?"],
  ["a full-width comma", "get 't'，'r'", "plain ASCII punctuation in place of ，"],
  ["curly quotes", "scan ‘t’", "plain ASCII punctuation in place of ‘"],
  ["a copied prompt", "hbase(main):001:0> list", "leave out the prompt"],
  ["a copied short prompt", "hbase> create 't', 'f'", "leave out the prompt"],
  ["a negative number in hexadecimal", "'%x' % -1", "write %+x"],
  ["a named group in a replacement", String.raw`'a'.sub(/(?<x>a)/, '\k<x>')`, "number the group"],
  ["a thirteenth month", "Time.utc(2024, 13, 1)", "argument out of range"],
  ["an open quote", "get 't', 'r", "unterminated string"],
  ["an open brace", "scan 't', {LIMIT => 1", "expected a `}`"],
  ["a stray end", "end", "unexpected 'end'"],
  ["a misspelt method", "'a'.upcse", "did you mean upcase?"],
  ["a method of JavaScript", "'a'.constructor", "no method 'constructor' for String"],
  ["an argument that would be ignored", "[1].sort(2)", "sort does not take 1 argument"],
  ["a block that would be ignored", "[1].uniq { |a| a }", "uniq does not take a block"],
  ["a string changed in place", "'a' << 'b'", "assign a new one"],
  ["a class", "class A; end", "does not support classes; use def"],
  ["a program", "`ls`", "does not support running programs"],
  ["a file", "File.read('x')", "minke import"],
  [
    "other Java",
    "import org.apache.hadoop.hbase.client.HTable",
    "the Java class org.apache.hadoop.hbase.client.HTable",
  ],
  ["a refusal inside rescue", "(-> { 1 }) rescue nil", "does not support lambdas"],
  ["another command of HBase", "set_quota TYPE => THROTTLE", "set_quota is unsupported"],
  ["a string added to a number", "'a' + 1", "expected a string, but got the Integer 1"],
  ["endless recursion", "def f() f end; f", "stack level too deep"],
  ["a huge string", "'ab' * 10**12", "too large"],
  ["a huge number", "2**10**12", "too large"],
  ["an array that holds itself", "a = []; a << a; a.to_s", "Maximum call stack"],
  ["deep nesting", `${"[".repeat(50_000)}${"]".repeat(50_000)}`, "nested too deeply"],
  ["a look-ahead", "'a' =~ /a(?=b)/", "cannot use /a(?=b)/"],
  ["text in GBK", Buffer.from("puts '\xd5\xc5'", "latin1"), "not UTF-8"],
])("%s is named with its line, and the shell goes on", async (_, line, problem) => {
  const script = Buffer.concat(["# first\nputs 'before'\n", line, "\nputs 'after'\n"].map((part) => Buffer.from(part)));
  const { code, stdout } = await run(script);
  expect(stdout).toMatch(/^before\nERROR: line 3: .*\nafter\n$/);
  expect(stdout).toContain(problem);
  expect(code).toBe(0);
  expect(await run(script, { noninteractive: true })).toEqual({
    code: 1,
    stdout: "before\n",
    stderr: `${stdout.split("\n")[1]}\n`,
  });
});

test.each([
  ["a list over several lines", "p 1,\n  2, [3,\n\n  # four\n  4]", "1\n2\n[3, 4]\n=> [1, 2, [3, 4]]\n"],
  ["a backslash at the end", "puts 'a' \\\n  'b'", "ab\n"],
  ["a here document", "puts <<~TEXT\n  # a\n  puts\nTEXT", "# a\nputs\n"],
  ["a block comment", "=begin\nputs 1\n=end\nputs 2", "2\n"],
  ["a byte-order mark and CRLF", "\ufeffputs 'a'\r\nif true\r\n  puts 'b'\r\nend\r\n", "a\nb\n"],
  ["a variable that looks like a call", "n = 3\nn -1", "=> 3\n=> 2\n"],
  ["a variable in Chinese", "表 = 1\n表 += 1\nputs 表", "=> 1\n=> 2\n2\n"],
  ["the end mark", "puts 1\n__END__\nputs 2", "1\n"],
  ["an error in a method", "def f\n  1\n  1 / 0\nend\nf", "=> :f\nERROR: line 3: divided by 0\n"],
  ["a long block without indents", `def f\n${"n = {1 => 2}\n".repeat(20_000)}end\nf`, "=> :f\n=> {1=>2}\n"],
  ["a long list", `[\n${"1,\n".repeat(20_000)}].sum`, "=> 20000\n"],
])("reads %s", async (_, script, output) => {
  expect((await run(script)).stdout).toBe(output);
});

test("runs no line of a block that has a typo in it", async () => {
  const { stdout } = await run("for i in 1..2 do\n  puts 1,, 2\n  puts 'inside'\nend\nputs 'after'");
  expect(stdout).toMatch(/^ERROR: line 2: syntax error.*\nafter\n$/);
});

test.each([
  ["exit", 0],
  ["quit 3", 3],
  ["exit(false)", 1],
  ["begin; exit 2; rescue; end", 2],
])("%s ends the run with code %i", async (line, code) => {
  expect(await run(`${line}\nputs 'after'`)).toEqual({ code, stdout: "", stderr: "" });
});

test("no call with any arguments ends the shell", async () => {
  const receivers = {
    "'aé\\xFF 1'": "",
    "''": "",
    "-3": 1n,
    "0": 1n,
    "2.5": 1.5,
    "[1, 'a', [nil]]": [],
    "[]": [],
    "{1 => 2}": new RubyHash(),
    "(1..3)": new RubyRange(),
    "('a'..'c')": new RubyRange(),
  };
  const calls = [
    ...Object.entries(receivers).flatMap(([text, value]) =>
      [...methodNames(value), "[]", "%", "*", "**", "<<", "<=>"].map((name) => `(${text}).${name}`),
    ),
    ..."format rand Integer Float puts raise import Array.new Time.at Time.utc Time.now.strftime Bytes.toBytes Bytes.toBigDecimal".split(
      " ",
    ),
    ..."RowFilter FilterList TimestampsFilter ColumnRangeFilter FuzzyRowFilter".split(" ").map((name) => `${name}.new`),
    "ParseFilter.new.parseFilterString",
  ];
  const value = fc.constantFrom(
    ...Object.keys(receivers),
    "nil",
    "true",
    "2",
    "2**70",
    "(0.0/0)",
    "1e99",
    ":+",
    "/a(b)?/",
    "'%c %5.2f %<a>s'",
    "'%x'",
    "(2..)",
  );
  const line = fc
    .tuple(fc.constantFrom(...calls), fc.array(value, { maxLength: 2 }), fc.constantFrom("", " { |a, b| break a }"))
    .map(([call, args, block]) => `(${call}(${args.join(", ")})${block}).inspect; nil`);
  const { code, stdout } = await run([...fc.sample(line, { seed: 11, numRuns: 4000 }), "puts 'end'"].join("\n"));
  expect(stdout).not.toMatch(/syntax error|undefined|\[object/);
  expect([code, stdout.slice(-5)]).toEqual([0, "\nend\n"]);
});
