import { createRequire } from "node:module";
import type { RE2JS } from "re2js";
import { badRequest, messageOf } from "./errors.ts";
import { type Translation, translate } from "./java-regex/translate.ts";
import { runAtOnce, Slice, type Steps } from "./slices.ts";

export { DOTALL } from "./java-regex/flags.ts";

const SHOWN_LENGTH = 200;
/** A pattern that looks around cannot use the engine's table of states, so it does run most instructions each time. */
const LOOKAROUND_COST = 16;

/** Loaded by the first pattern, since most servers never see one. */
let re2js: { RE2JS: typeof RE2JS } | undefined;

/** What the engine needs to compile a search again, on another thread. */
export interface RegexProgram extends Translation {
  readonly flags: number;
}

export interface JavaRegex {
  /** Whether some part of the text matches. */
  find(text: string): boolean;
  /** Whether all of it does. */
  matches(text: string): boolean;
  readonly program: RegexProgram;
  /** The most steps that a search takes for each character: one for each instruction, or more if it looks around. */
  readonly cost: number;
}

/**
 * Compiles a pattern in the syntax and with the flags of java.util.regex.Pattern, for an engine that cannot backtrack
 * and so takes linear time. What needs backtracking is refused by name.
 */
export function compileJavaRegex(pattern: string, flags = 0): JavaRegex {
  return runAtOnce(compileInSteps(pattern, flags, new Slice()));
}

export function* compileInSteps(pattern: string, flags: number, slice: Slice): Steps<JavaRegex> {
  const { compiled: finder, program } = yield* compile(pattern, flags, true, slice);
  let matcher: RE2JS | undefined;
  const oriented = (text: string): string => (program.isReversed ? [...text].reverse().join("") : text);
  return {
    find: (text) => finder.test(oriented(text)),
    matches: (text) => {
      matcher ??= runAtOnce(compile(pattern, flags, false, slice)).compiled;
      return matcher.testExact(oriented(text));
    },
    program,
    cost: finder.programSize() * (program.flags === 0 ? 1 : LOOKAROUND_COST),
  };
}

function* compile(
  pattern: string,
  flags: number,
  searching: boolean,
  slice: Slice,
): Steps<{ compiled: RE2JS; program: RegexProgram }> {
  re2js ??= createRequire(import.meta.url)("re2js") as { RE2JS: typeof RE2JS };
  const engine = re2js.RE2JS;
  try {
    const { source, isReversed } = yield* translate(pattern, flags, searching, slice);
    const program = { source, isReversed, flags: source.includes("(?<") ? engine.LOOKBEHINDS : 0 };
    return { compiled: engine.compile(source, program.flags), program };
  } catch (error) {
    const shown = pattern.length > SHOWN_LENGTH ? `${pattern.slice(0, SHOWN_LENGTH)}...` : pattern;
    // The engine ends its messages with the translated pattern, which the user never wrote.
    const reason = messageOf(error).replace(/^error parsing regexp: |: `.*/gs, "");
    throw badRequest(`cannot use the regular expression /${shown}/: ${reason}`);
  }
}
