import { expect, test } from "vitest";
import { MAX_CODE_POINT, membersOf } from "../../src/model/java-regex/char-set.ts";
import * as flag from "../../src/model/java-regex/flags.ts";
import { compileJavaRegex } from "../../src/model/java-regex.ts";

const r = String.raw;

// Each as java.util.regex answers it: the pattern, its flags, texts in which it is found, and texts in which it is not.
const searches: [string, number, string[], string[]][] = [
  ["b+", 0, ["abbc"], ["", "ac"]],
  ["", 0, ["", "a"], []],
  ["a.b", 0, ["a-b", "a😀b"], ["a\nb", "a\rb", "a\u2028b"]],
  ["a.b", flag.DOTALL, ["a\nb"], ["ab"]],
  ["a.b", flag.UNIX_LINES, ["a\rb"], ["a\nb"]],
  ["(?s:a.)b.", 0, ["a\nbc"], ["a\nb\n"]],
  ["^a$", 0, ["a", "a\n", "a\r\n"], ["a\n\n", "\na", "a\nb"]],
  [r`a\z`, 0, ["a"], ["a\n"]],
  [r`\Aa\Z`, flag.MULTILINE, ["a\n"], ["b\na"]],
  ["^b$", flag.MULTILINE, ["a\nb\nc", "a\r\nb\r\nc", "a\rb\rc"], ["ab\n", "\nbc"]],
  ["^$", flag.MULTILINE, ["\n", "a\n\nb"], ["", "a\n", "a\r\nb"]],
  ["é[a-c]", flag.CASE_INSENSITIVE, ["éB"], ["ÉB"]],
  ["é[a-c]", flag.CASE_INSENSITIVE | flag.UNICODE_CASE, ["ÉB"], ["eb"]],
  ["[^a]", flag.CASE_INSENSITIVE, ["b"], ["A"]],
  ["a(?i)b(?-i)c", 0, ["aBc"], ["ABc", "aBC"]],
  ["((?i)a)b", 0, ["Ab"], ["AB"]],
  ["a b # note\n [c d]", flag.COMMENTS, ["abd"], ["a b c", "ab "]],
  ["a.(", flag.LITERAL, ["a.("], ["ab("]],
  [r`\Q.*\E+\\Q`, 0, [r`.**\Q`], [r`ab\Q`]],
  ["[a-z&&[^aeiou]]", 0, ["b"], ["a", "&", "B"]],
  ["[a[x-z]]", 0, ["a", "y"], ["[", "]"]],
  ["[^a[b]]", 0, ["c"], ["a", "b"]],
  ["[]a-]", 0, ["]", "-"], ["b"]],
  ["[[:alpha:]]", 0, [":", "l"], ["b"]],
  ["[a&&b]", 0, [], ["a", "b"]],
  [r`^[\w-.]+$`, 0, ["a-b.c"], ["a,b"]],
  [r`\s`, 0, ["\v"], ["\u00a0"]],
  [r`\h\v\R`, 0, ["\u00a0\n\r\n"], ["\n\n\n"]],
  [r`^\w\d$`, 0, ["a1"], ["é1", "a٣"]],
  [r`(?U)^\w\d$`, 0, ["é٣"], ["-1"]],
  [r`\p{Alpha}\P{Digit}\p{Punct}`, 0, ["ab~"], ["éb~", "a1~"]],
  [r`\p{Lu}\pL\p{IsHan}\p{javaLowerCase}`, 0, ["Éé中é"], ["éé中é", "Ééaé"]],
  [r`\p{IsAlphabetic}\p{sc=greek}`, 0, ["éα"], ["éa"]],
  [r`\x41\u0042\x{43}\0104\cA\e\t\.\uD83D\uDE00`, 0, ["ABCD\x01\x1b\t.😀"], ["ABCD"]],
  [r`[\u4e00-\u9fa5]{2}`, 0, ["中文"], ["中a"]],
  [r`\bcat\B`, 0, ["a cats"], ["a cat", "scats"]],
  ["(?<year>[0-9]{4})-(?:a|b){1,2}?}", 0, ["2024-ab}"], ["202-a}"]],
  ["(?<!a)b(?<=xb)", 0, ["xb"], ["ab", "b"]],
  ["^(?!tmp_)", 0, ["", "a_tmp_", "tmp"], ["tmp_", "tmp_a"]],
  ["(?=.*a)(?=.*b)", 0, ["ab", "xb😀a"], ["aa", "a\nb"]],
  ["^((?!bad).)*$", 0, ["good", "dab\n"], ["a bad one"]],
  [r`^(?!.*\.tmp$)(?=.*\d).{3,}`, 0, ["a1.tmpl"], ["a1.tmp", "a1.tmp\r\n", "abc", "a1"]],
  ["^(?!#).", flag.MULTILINE, ["#a\r\nb", "#a\rb"], ["#a\r\n#b\n"]],
  [r`a(?=\Rb)`, 0, ["a\r\nb"], ["a\n\rb"]],
  [r`\(?=[(?!]`, 0, ["(=!", "=?"], ["(a"]],
];

test.each(searches)("/%s/ with flags %i", (pattern, flags, found, notFound) => {
  const regex = compileJavaRegex(pattern, flags);
  expect([...found, ...notFound].filter(regex.find)).toEqual(found);
});

test("matches needs the whole text", () => {
  expect(["ab", "a", "abc", "ab\n"].filter(compileJavaRegex("a|ab$").matches)).toEqual(["ab", "a"]);
});

test("a pattern on which a backtracking engine would never end gets its answer", () => {
  expect(compileJavaRegex("^(a+)+$").find(`${"a".repeat(50_000)}!`)).toBe(false);
  expect(compileJavaRegex("(?=(a+)+$)(?=.*!)").find(`${"a".repeat(50_000)}!`)).toBe(false);
});

test.each([
  [r`(a)\1`, "a backreference"],
  [r`(?<n>a)\k<n>`, "a backreference"],
  ["(?<!a)b(?!c)", "a lookahead and a lookbehind"],
  ["(?m)(?=.*^a)", "^ elsewhere than at its start"],
  ["(?=a", "missing closing )"],
  ["(?=a))", "unexpected )"],
  ["(?=*a)", "missing argument to repetition"],
  ["(?>a)", "an atomic group"],
  ["a*+", "a possessive quantifier"],
  ["(?c)a", "CANON_EQ"],
  [r`\p{InGreek}`, "Unicode blocks"],
  [r`\p{Nonsense}`, r`\p{Nonsense}`],
  [r`\X`, r`the escape \X`],
  ["[a", "unclosed character class"],
  ["[z-a]", "illegal character range"],
  ["(a", "missing closing )"],
  ["*a", "missing argument to repetition"],
  ["a{x", "illegal repetition"],
  ["a{1001}", "invalid repeat count"],
  ["a\\", "ends too early"],
  ["[".repeat(5000), "nested more than 100 deep"],
  ["a".repeat(40_000), "more than 32768 characters"],
  [r`\pL`.repeat(5000), "too large"],
  [Array.from({ length: 33 }, (_, i) => r`\p{Digit${"_".repeat(i)}}`).join(""), "more than 32 character properties"],
])("refuses pattern %# by name", (pattern, reason) => {
  expect(() => compileJavaRegex(pattern)).toThrow(
    expect.objectContaining({ code: "DoNotRetryIOException", message: expect.stringContaining(reason) }),
  );
});

// The first also fails once Unicode assigns a character in a plane that the search passes over.
test.each(["\\p{Cn}", "\\p{Co}", "\\p{Noncharacter_Code_Point}"])(
  "the members of %s are found in every plane",
  (body) => {
    const found = new Uint8Array(MAX_CODE_POINT + 1);
    for (const [first, last] of membersOf(body)) found.fill(1, first, last + 1);
    const member = new RegExp(body, "u");
    expect(found.findIndex((isFound, point) => Boolean(isFound) !== member.test(String.fromCodePoint(point)))).toBe(-1);
  },
);
