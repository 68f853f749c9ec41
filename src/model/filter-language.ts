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
import { runAtOnce, Slice, type Steps } from "./slices.ts";
import { didYouMean } from "./spelling.ts";

export { FILTER_USAGES } from "./filter-language/forms.ts";
export { FilterSyntaxError } from "./filter-language/tokens.ts";

/** The parser recurses, and a server runs no deeper filter. */
const MAX_NESTING = 100;
const MAX_TEXT_BYTES = 4 * 1024 * 1024;
const WORK_PER_FILTER = 32;

/** Throws a FilterSyntaxError for text that is not a filter. */
export const parseFilter = (text: Bytes): Filter => runAtOnce(parseInSteps(text, new Slice()));

export function* parseInSteps(text: Bytes, slice: Slice): Steps<Filter> {
  const source = toBytes(text);
  if (source.length > MAX_TEXT_BYTES) throw badRequest(`a filter string may hold at most ${MAX_TEXT_BYTES} bytes`);
  const tokens = new Tokens(source);
  const filter = yield* either(tokens, 0, slice);
  if (tokens.next.kind !== "end") throw tokens.expected("AND, OR or the end");
  return filter;
}

function takeWord(tokens: Tokens, word: string): boolean {
  const found = tokens.next.kind === "word" && tokens.next.text === word;
  if (found) tokens.take();
  return found;
}

function* joined(tokens: Tokens, word: "AND" | "OR", read: () => Steps<Filter>): Steps<Filter> {
  const first = yield* read();
  const filters = [first];
  while (takeWord(tokens, word)) filters.push(yield* read());
  if (filters.length === 1) return first;
  return { type: "FilterList", operator: word === "AND" ? "MUST_PASS_ALL" : "MUST_PASS_ONE", filters };
}

function either(tokens: Tokens, depth: number, slice: Slice): Steps<Filter> {
  const both = (): Steps<Filter> => joined(tokens, "AND", () => single(tokens, depth, slice));
  return joined(tokens, "OR", both);
}

function* single(tokens: Tokens, depth: number, slice: Slice): Steps<Filter> {
  if (slice.isOverAfter(WORK_PER_FILTER)) yield;
  if (depth >= MAX_NESTING) throw tokens.error(tokens.next, `filters are nested more than ${MAX_NESTING} deep`);
  if (takeWord(tokens, "SKIP")) return { type: "SkipFilter", filter: yield* single(tokens, depth + 1, slice) };
  if (takeWord(tokens, "WHILE")) return { type: "WhileMatchFilter", filter: yield* single(tokens, depth + 1, slice) };
  if (tokens.next.kind !== "(") return named(tokens);
  tokens.take();
  const filter = yield* either(tokens, depth + 1, slice);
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
