import { badRequest, messageOf } from "../../model/errors.ts";
import { BodyBudget } from "./body-budget.ts";

/** A double holds every integer of up to 15 digits. */
const LONG_INTEGER = /^-?\d{16,}$/;
const BACKSLASH = 0x5c;

/**
 * Parses a body within its limits. Integers too long for a double come back as strings, with every digit. No JSON
 * library bounds what it builds, so one pass counts the values and quotes those integers, and `JSON.parse` does the rest.
 */
export function parseJson(text: string): unknown {
  const budget = new BodyBudget();
  const tokens = /["[\]{},]|-?\d[\d.eE+-]*/g;
  let exact = "";
  let copied = 0;
  for (let match = tokens.exec(text); match !== null; match = tokens.exec(text)) {
    const [token] = match;
    if (token === '"') tokens.lastIndex = endOfString(text, tokens.lastIndex);
    else if (token === "[" || token === "{") budget.open();
    else if (token === "]" || token === "}") budget.close();
    else if (token === ",") budget.count();
    else if (LONG_INTEGER.test(token)) {
      exact += `${text.slice(copied, match.index)}"${token}"`;
      copied = tokens.lastIndex;
    }
  }
  try {
    return JSON.parse(exact + text.slice(copied));
  } catch (error) {
    throw badRequest(`malformed JSON: ${messageOf(error)}`);
  }
}

/** The position after the quote that closes a string. */
function endOfString(text: string, start: number): number {
  for (let quote = text.indexOf('"', start); quote >= 0; quote = text.indexOf('"', quote + 1)) {
    let backslashes = 0;
    while (text.charCodeAt(quote - 1 - backslashes) === BACKSLASH) backslashes++;
    if (backslashes % 2 === 0) return quote + 1;
  }
  return text.length;
}
