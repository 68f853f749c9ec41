// Java's named character classes, each as the body of a JavaScript class.
import { type CharSet, complement, membersOf } from "./char-set.ts";

const UNICODE_WORD = "\\p{Alphabetic}\\p{M}\\p{Nd}\\p{Pc}\\p{Join_Control}";
const UNICODE_GRAPH = "\\p{L}\\p{M}\\p{N}\\p{P}\\p{S}\\p{Cf}\\p{Co}";

/** The usual meaning, then the one under UNICODE_CHARACTER_CLASS. */
const POSIX = new Map<string, readonly [string, string]>([
  ["lower", ["a-z", "\\p{Lowercase}"]],
  ["upper", ["A-Z", "\\p{Uppercase}"]],
  ["alpha", ["a-zA-Z", "\\p{Alphabetic}"]],
  ["digit", ["0-9", "\\p{Nd}"]],
  ["alnum", ["a-zA-Z0-9", "\\p{Alphabetic}\\p{Nd}"]],
  ["punct", ["!-/:-@\\[-`{-~", "\\p{P}"]],
  ["graph", ["!-~", UNICODE_GRAPH]],
  ["print", [" -~", `${UNICODE_GRAPH}\\p{Zs}`]],
  ["blank", [" \\t", "\\p{Zs}\\t"]],
  ["cntrl", ["\\0-\\x1f\\x7f", "\\p{Cc}"]],
  ["xdigit", ["0-9a-fA-F", "\\p{Nd}\\p{Hex_Digit}"]],
  ["space", [" \\t-\\r", "\\p{White_Space}"]],
  ["word", ["\\w", UNICODE_WORD]],
]);

/** By their names in lower case, without "Is", "java" or underscores. */
const PROPERTIES = new Map([
  ["all", "\\p{Any}"],
  ["l1", "\\0-\\xff"],
  ["ld", "\\p{L}\\p{Nd}"],
  ["letterordigit", "\\p{L}\\p{Nd}"],
  ["lowercase", "\\p{Lowercase}"],
  ["uppercase", "\\p{Uppercase}"],
  ["titlecase", "\\p{Lt}"],
  ["punctuation", "\\p{P}"],
  ["whitespace", "\\p{White_Space}"],
  ["hexdigit", "\\p{Nd}\\p{Hex_Digit}"],
  ["spacechar", "\\p{Z}"],
]);

const JAVA_WHITESPACE = "\\t-\\r\\x1c-\\x20\\u1680\\u2000-\\u2006\\u2008-\\u200a\\u2028\\u2029\\u205f\\u3000";
const HORIZONTAL_SPACE = " \\t\\xa0\\u1680\\u180e\\u2000-\\u200a\\u202f\\u205f\\u3000";
const VERTICAL_SPACE = "\\n-\\r\\x85\\u2028\\u2029";

const SHORTHANDS = new Map<string, (unicode: boolean) => CharSet>([
  ["d", (unicode) => propertyClass("Digit", unicode, false)],
  ["s", (unicode) => propertyClass("Space", unicode, false)],
  ["w", (unicode) => propertyClass("Word", unicode, false)],
  ["h", () => membersOf(HORIZONTAL_SPACE)],
  ["v", () => membersOf(VERTICAL_SPACE)],
]);

/** The class of `\d`, `\W` and their like, if the letter names one. */
export function shorthandClass(letter: string, unicode: boolean): CharSet | undefined {
  const lower = letter.toLowerCase();
  const set = SHORTHANDS.get(lower)?.(unicode);
  return set === undefined || letter === lower ? set : complement(set);
}

const inEveryCase = (body: string): string =>
  body.replace(/\{L[ult]\}/, "{LC}").replace(/\{(Low|Upp)ercase\}/, "{Cased}");

/** The class of `\p{name}`. Where case is ignored, a class of one case stands for the letters of every case. */
export function propertyClass(name: string, unicode: boolean, ignoreCase: boolean): CharSet {
  if (/^In|^(blk|block)=/.test(name)) throw new Error(`Minke does not support Unicode blocks such as \\p{${name}}`);
  if (name === "javaWhitespace") return membersOf(JAVA_WHITESPACE);
  const bare = name.replace(/^(Is|java|(sc|script|gc|general_category)=)/, "");
  const key = bare.toLowerCase().replaceAll("_", "");
  const titled = bare.toLowerCase().replace(/(?<=^|_)./g, (letter) => letter.toUpperCase());
  const listed = POSIX.get(key)?.[unicode || bare !== name ? 1 : 0] ?? PROPERTIES.get(key);
  const guesses = /^\w+$/.test(bare) ? [`\\p{${bare}}`, `\\p{${titled}}`, `\\p{Script=${titled}}`] : [];
  for (const body of listed === undefined ? guesses : [listed]) {
    try {
      return membersOf(ignoreCase ? inEveryCase(body) : body);
    } catch {
      // JavaScript knows no property by this spelling.
    }
  }
  throw new Error(`Minke does not know the character property \\p{${name}}`);
}
