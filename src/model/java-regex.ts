import { createRequire } from "node:module";
import type { RE2JS } from "re2js";
import { badRequest, messageOf } from "./errors.ts";
import { translate } from "./java-regex/translate.ts";
import { runAtOnce, Slice, type Steps } from "./slices.ts";

export { DOTALL } from "./java-regex/flags.ts";

const SHOWN_LENGTH = 200;

/** Loaded by the first pattern, since most servers never see one. */
let re2js: { RE2JS: typeof RE2JS } | undefined;

/** What the engine needs to compile a search again, on another thread. */
export interface RegexProgram {
  readonly source: string;
  readonly flags: number;
}

export interface JavaRegex {
  /** Whether some part of the text matches. */
  find(text: string): boolean;
  /** Whether all of it does. */
  matches(text: string): boolean;
  readonly program: RegexProgram;
  /** How many instructions a search has. It may run each of them for each character. */
  readonly size: number;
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
  return {
    find: (text) => finder.test(text),
    matches: (text) => {
      matcher ??= runAtOnce(compile(pattern, flags, false, slice)).compiled;
      return matcher.testExact(text);
    },
    program,
    size: finder.programSize(),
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
    const source = yield* translate(pattern, flags, searching, slice);
    const program = { source, flags: source.includes("(?<") ? engine.LOOKBEHINDS : 0 };
    return { compiled: engine.compile(source, program.flags), program };
  } catch (error) {
    const shown = pattern.length > SHOWN_LENGTH ? `${pattern.slice(0, SHOWN_LENGTH)}...` : pattern;
    // The engine ends its messages with the translated pattern, which the user never wrote.
    const reason = messageOf(error).replace(/^error parsing regexp: |: `.*/gs, "");
    throw badRequest(`cannot use the regular expression /${shown}/: ${reason}`);
  }
}
