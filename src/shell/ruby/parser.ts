// Parses one statement, and tells one that stops short from one that is wrong.
import type { ProgramNode } from "@ruby/prism/src/nodes.js";
import { RubyError } from "./errors.ts";
import { runPrism } from "./prism.ts";
import { Source } from "./source.ts";

export type Parsed =
  | { readonly kind: "complete"; readonly program: ProgramNode; readonly source: Source }
  /** More lines may complete an open block or an unfinished statement; nothing mends a wrong one. */
  | { readonly kind: "open block" | "unfinished" | "wrong"; readonly error: RubyError };

const UNCLOSED = /_eof$|_term(_|$)|^embexpr_end$/;
const OPEN_BLOCK = /^(for|while|until|conditional|def|begin|case)_term|^block_term_/;
const RAN_OUT = /^unexpected end-of-input/;
/** Faults that Prism also reports when the text merely stops short. */
const MAY_LACK_TEXT = /^(array_expression|case_missing_conditions|list_\w+_element|ternary_\w+|hash_key)$/;
const MAY_LACK_COMMA = /^(argument_unexpected_block|expect_eol_after_statement)$/;
const COPIED_PROMPT = /^\s*(hbase|minke)(\(main\))?[:\d]*>/;
const WIDE_PUNCTUATION = /[‘’“”，；（）｛｝]/;

/** A hint for text that was typed with an input method on, or pasted from a formatted page. */
export function punctuationHint(text: string): string {
  const [mark] = WIDE_PUNCTUATION.exec(text) ?? [];
  return mark === undefined ? "" : `; type plain ASCII punctuation in place of ${mark}`;
}

function adviceOn(text: string, faultType: string): string {
  if (COPIED_PROMPT.test(text)) return "; leave out the prompt that was copied with the command";
  return punctuationHint(text) || (MAY_LACK_COMMA.test(faultType) ? "; is a comma or a quote missing?" : "");
}

/** Parses `text`, in which `locals` are variables already. */
export function parseRuby(text: string, firstLine: number, locals: Iterable<string>): Parsed {
  // Prism's JavaScript miscounts a name that is not ASCII. The interpreter finds such variables by itself.
  const asciiLocals = [...locals].filter((name) => /^\w+$/.test(name));
  const result = runPrism(text, asciiLocals);
  if (result === undefined) {
    return { kind: "wrong", error: new RubyError("SyntaxError", "this is nested too deeply", { line: firstLine }) };
  }
  const source = new Source(text, firstLine);
  const [first] = result.errors;
  if (first === undefined) return { kind: "complete", program: result.value, source };

  // A fault that is not just the text running out.
  const typo = result.errors.find(
    ({ type, message }) => !UNCLOSED.test(type) && !MAY_LACK_TEXT.test(type) && !RAN_OUT.test(message),
  );
  // A block with a typo inside is still read to its end, or its other lines would run on their own.
  const inBlock = result.errors.some(({ type }) => OPEN_BLOCK.test(type));
  const kind = typo === undefined ? "unfinished" : "wrong";
  const cause = typo ?? result.errors.find(({ type }) => UNCLOSED.test(type)) ?? first;
  const line = cause.type.endsWith("_eof") ? firstLine : source.lineAt(cause.location);
  const message = `syntax error: ${cause.message}${adviceOn(text, cause.type)}`;
  return { kind: inBlock ? "open block" : kind, error: new RubyError("SyntaxError", message, { line }) };
}
