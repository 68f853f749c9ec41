import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { launch, QUICK_START_FLAGS } from "../../scripts/peers/index.js";
import * as flag from "../../src/model/java-regex/flags.ts";
import { compileJavaRegex } from "../../src/model/java-regex.ts";
import { needs } from "../support/needs.ts";
import { seeded } from "../support/seeded.ts";

const PATTERNS = Number(process.env.PATTERNS ?? 500);
const ATOMS = ["a", "b", "a", "b", "A", ".", ".", "[^a]", "\\w", "\\s", "\\n", "😀"];
const ANCHORS = ["$", "$", "\\Z", "\\z", "\\A", "\\b"];
const CHARACTERS = ["a", "a", "b", "b", "A", " ", "\n", "\r", "\u2028", "😀"];
const FLAGS = [
  0,
  flag.DOTALL,
  flag.CASE_INSENSITIVE,
  flag.MULTILINE,
  flag.MULTILINE | flag.UNIX_LINES,
  flag.UNIX_LINES,
];

function randomCase(random) {
  const several = (most, make) => Array.from({ length: random.below(most + 1) }, make).join("");
  const repeat = () => random.pick(["", "", "", "*", "+", "?", "*?", "{2}", "{1,2}"]);
  const choice = (depth) => sequence(depth) + (random.chance(0.2) ? `|${sequence(depth)}` : "");
  const lookahead = (depth) => `(?${random.pick("=!")}${choice(depth)})`;
  const sequence = (depth) =>
    several(3, () => {
      const kind = random.below(depth > 0 ? 8 : 5);
      if (kind < 4) return random.pick(ATOMS) + repeat();
      if (kind === 4) return random.pick(ANCHORS);
      return kind === 5 ? `(${choice(depth - 1)})${random.pick(["", "*", "?", "+"])}` : lookahead(depth - 1);
    });
  const pattern = random.pick(["^", ""]) + sequence(1) + lookahead(2) + choice(1);
  const texts = Array.from({ length: 12 }, () => several(5, () => random.pick(CHARACTERS)));
  // The manual says that $ also matches within a CRLF.
  const hasEnd = /\$|\\Z/.test(pattern);
  return { pattern, flags: random.pick(FLAGS), texts: texts.filter((text) => !hasEnd || !text.includes("\r\n")) };
}

needs("java")("lookahead", () => {
  test("random patterns get Java's answers", async () => {
    const random = seeded(1);
    const cases = Array.from({ length: PATTERNS }, () => randomCase(random));
    const lines = cases.map(({ pattern, flags, texts }) =>
      [flags, ...[pattern, ...texts].map((text) => Buffer.from(text).toString("base64"))].join(),
    );
    const program = fileURLToPath(new URL("JavaAnswers.java", import.meta.url));
    const { stdout } = await launch("java", [...QUICK_START_FLAGS, program], { input: lines.join("\n") }).succeeded();
    const answers = stdout.trim().split("\n");
    const differences = cases.flatMap(({ pattern, flags, texts }, index) => {
      const { find, matches } = compileJavaRegex(pattern, flags);
      const java = JSON.parse(answers[index]);
      return texts
        .filter((text, i) => java[i][0] !== find(text) || java[i][1] !== matches(text))
        .map((text) => JSON.stringify({ pattern, flags, text }));
    });
    expect(differences.sort((a, b) => a.length - b.length).slice(0, 20)).toEqual([]);
  });
});
