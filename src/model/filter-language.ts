// HBase's filter language, as the shell, Thrift and REST take it. Only HBase's Java has a parser for it.
//
//   either := both ("OR" both)*
//   both   := single ("AND" single)*
//   single := ("SKIP" | "WHILE") single | "(" either ")" | Name "(" argument* ")"
import { type Bytes, toBytes } from "./bytes.ts";
import { badRequest } from "./errors.ts";
import type { Filter } from "./filter.ts";
import { FilterArguments } from "./filter-language/arguments.ts";
import { FORMS, usageOf } from "./filter-language/forms.ts";
import { describeToken, Tokens } from "./filter-language/tokens.ts";
import { didYouMean } from "./spelling.ts";

export { FILTER_USAGES } from "./filter-language/forms.ts";
export { FilterSyntaxError } from "./filter-language/tokens.ts";

/** The parser recurses, and a server runs no deeper filter. */
const MAX_NESTING = 100;
const MAX_TEXT_BYTES = 4 * 1024 * 1024;

/** Throws a FilterSyntaxError for text that is not a filter. */
export function parseFilter(text: Bytes): Filter {
  const source = toBytes(text);
  if (source.length > MAX_TEXT_BYTES) throw badRequest(`a filter string may hold at most ${MAX_TEXT_BYTES} bytes`);
  const tokens = new Tokens(source);
  const filter = either(tokens, 0);
  if (tokens.next.kind !== "end") throw tokens.expected("AND, OR or the end");
  return filter;
}

function takeWord(tokens: Tokens, word: string): boolean {
  const found = tokens.next.kind === "word" && tokens.next.text === word;
  if (found) tokens.take();
  return found;
}

function joined(tokens: Tokens, word: "AND" | "OR", read: () => Filter): Filter {
  const first = read();
  const filters = [first];
  while (takeWord(tokens, word)) filters.push(read());
  if (filters.length === 1) return first;
  return { type: "FilterList", operator: word === "AND" ? "MUST_PASS_ALL" : "MUST_PASS_ONE", filters };
}

function either(tokens: Tokens, depth: number): Filter {
  const both = (): Filter => joined(tokens, "AND", () => single(tokens, depth));
  return joined(tokens, "OR", both);
}

function single(tokens: Tokens, depth: number): Filter {
  if (depth >= MAX_NESTING) throw tokens.error(tokens.next, `filters are nested more than ${MAX_NESTING} deep`);
  if (takeWord(tokens, "SKIP")) return { type: "SkipFilter", filter: single(tokens, depth + 1) };
  if (takeWord(tokens, "WHILE")) return { type: "WhileMatchFilter", filter: single(tokens, depth + 1) };
  if (tokens.next.kind !== "(") return named(tokens);
  tokens.take();
  const filter = either(tokens, depth + 1);
  const close = tokens.take();
  if (close.kind !== ")") throw tokens.expected("AND, OR or ')'", close);
  return filter;
}

function named(tokens: Tokens): Filter {
  const name = tokens.take();
  if (name.kind !== "word") throw tokens.expected("a filter such as PrefixFilter('abc')", name);
  const form = FORMS.get(name.text);
  if (form === undefined) {
    throw tokens.error(name, `no filter is named ${describeToken(name)}${didYouMean(name.text, FORMS.keys())}`);
  }
  const usage = usageOf(name.text, form);
  if (tokens.next.kind !== "(") throw tokens.expected(`'(' in ${usage}`);
  tokens.take();
  const args = new FilterArguments(tokens, usage);
  const filter = form.read(args);
  args.close();
  return filter;
}
