import type { RE2JS } from "re2js";
import { messageOf } from "../../model/errors.ts";
import { RubyError } from "./errors.ts";
import { RubyObject } from "./values.ts";

export interface Match {
  readonly start: number;
  readonly end: number;
  /** The whole match, and then each group. */
  readonly groups: (string | null)[];
}

/** Runs on RE2, so no pattern can hang the shell; look-arounds and back-references are refused. */
export class RubyRegexp extends RubyObject {
  readonly className = "Regexp";

  private constructor(
    readonly source: string,
    /** Those of `mi` that are set. Ruby's `m` lets a dot match a line break. */
    readonly flags: string,
    private readonly compiled: RE2JS,
  ) {
    super();
  }

  static async compile(source: string, flags: string): Promise<RubyRegexp> {
    const { RE2JS } = await import("re2js");
    const ignoreCase = flags.includes("i") ? RE2JS.CASE_INSENSITIVE : 0;
    const dotAll = flags.includes("m") ? RE2JS.DOTALL : 0;
    try {
      return new RubyRegexp(source, flags, RE2JS.compile(source, RE2JS.MULTILINE | ignoreCase | dotAll));
    } catch (error) {
      throw new RubyError("RegexpError", `cannot use /${source}/: ${messageOf(error)}`);
    }
  }

  inspect(): string {
    return `/${this.source}/${this.flags}`;
  }

  /** As part of a larger pattern, in the syntax that RE2 and Java share. */
  embedded(): string {
    const on = this.flags.replace("m", "s");
    const off = [..."si"].filter((flag) => !on.includes(flag)).join("");
    return `(?${on}${off && `-${off}`}:${this.source})`;
  }

  *matches(text: string): Iterable<Match> {
    const matcher = this.compiled.matcher(text);
    while (matcher.find()) {
      const groups = Array.from({ length: matcher.groupCount() + 1 }, (_, index) => matcher.group(index) ?? null);
      yield { start: Number(matcher.start()), end: Number(matcher.end()), groups };
    }
  }
}

/** Where a plain string or a regular expression occurs in `text`. */
export function* matchesOf(pattern: string | RubyRegexp, text: string): Iterable<Match> {
  if (pattern instanceof RubyRegexp) return yield* pattern.matches(text);
  for (let from = 0; from <= text.length; ) {
    const start = text.indexOf(pattern, from);
    if (start < 0) return;
    yield { start, end: start + pattern.length, groups: [pattern] };
    // After an empty match, a whole character is stepped over.
    from = start + (pattern.length || String.fromCodePoint(text.codePointAt(start) ?? 0).length);
  }
}

export function firstMatch(pattern: string | RubyRegexp, text: string): Match | undefined {
  const [match] = matchesOf(pattern, text);
  return match;
}
