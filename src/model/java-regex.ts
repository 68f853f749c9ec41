import { createRequire } from "node:module";
import type { RE2JS } from "re2js";
import { badRequest, messageOf } from "./errors.ts";
import { translate } from "./java-regex/translate.ts";

export { DOTALL } from "./java-regex/flags.ts";

const SHOWN_LENGTH = 200;

/** Loaded by the first pattern, since most servers never see one. */
let re2js: { RE2JS: typeof RE2JS } | undefined;

export interface JavaRegex {
  /** Whether some part of the text matches. */
  find(text: string): boolean;
  /** Whether all of it does. */
  matches(text: string): boolean;
}

/**
 * Compiles a pattern in the syntax and with the flags of java.util.regex.Pattern, for an engine that cannot backtrack,
 * so that no pattern can stall a server. What needs backtracking is refused by name.
 */
export function compileJavaRegex(pattern: string, flags = 0): JavaRegex {
  const finder = compile(pattern, flags, "find");
  let matcher: RE2JS | undefined;
  return {
    find: (text) => finder.test(text),
    matches: (text) => {
      matcher ??= compile(pattern, flags, "matches");
      return matcher.testExact(text);
    },
  };
}

function compile(pattern: string, flags: number, use: keyof JavaRegex): RE2JS {
  re2js ??= createRequire(import.meta.url)("re2js") as { RE2JS: typeof RE2JS };
  const engine = re2js.RE2JS;
  try {
    const source = translate(pattern, flags, use === "find");
    return engine.compile(source, source.includes("(?<") ? engine.LOOKBEHINDS : 0);
  } catch (error) {
    const shown = pattern.length > SHOWN_LENGTH ? `${pattern.slice(0, SHOWN_LENGTH)}...` : pattern;
    // The engine ends its messages with the translated pattern, which the user never wrote.
    const reason = messageOf(error).replace(/^error parsing regexp: |: `.*/gs, "");
    throw badRequest(`cannot use the regular expression /${shown}/: ${reason}`);
  }
}
