import { SetupError } from "../../model/errors.ts";
import { FOREVER } from "../../model/schema.ts";
import { ColumnMapping, type Fault, findName, listed, ROW_KEY } from "./columns.ts";
import { CTRL_Z } from "./delimited.ts";
import { decodeHeader, decodeRow, isHeader, isObject, isRow, type JsonObject, strayField } from "./dump-format.ts";
import { oncePerKind, quoted } from "./reporter.ts";
import type { Entry, Source, SourceInput } from "./source.ts";
import { peek } from "./streams.ts";
import type { Blueprint } from "./tables.ts";

/** Room for an exported piece of a row that ends with the largest cell, all of it escaped. */
const MAX_LINE_CHARACTERS = 64 * 1024 * 1024;
const SAMPLE_LINES = 1000;
/** How many different sets of field names keep their mapping. */
const MAX_MAPPINGS = 1000;

interface Line {
  readonly line: number;
  readonly text: string;
}

/** JSON Lines: what `minke export` wrote, or any objects, each field of which is a column. */
export async function jsonSource(input: SourceInput): Promise<Source> {
  if (input.sample.trimStart().startsWith("[")) {
    throw new SetupError("The input is a JSON array, not one object a line; pipe it through jq -c '.[]'.");
  }
  const { head, all } = await peek(linesOf(input.text), 1);
  const sample = head.flat().slice(0, SAMPLE_LINES);
  const objects = sample.map(({ text }) => parseObject(text)).filter(isObject);
  const [first] = objects;
  if (first === undefined) {
    throw new SetupError(
      `Line ${sample[0]?.line ?? 1} is not a whole JSON object; if objects span several lines, pipe the input through jq -c.`,
    );
  }
  const isDump = isHeader(first) || (isRow(first) && input.options.key === undefined);
  const { blueprint, toRow } = isDump ? dumpReader(objects, input) : objectReader(objects, input);

  async function* entries(): AsyncGenerator<Entry[]> {
    for await (const lines of all) {
      yield lines.flatMap(({ line, text }) => {
        const json = parseObject(text);
        if (json === undefined) return [{ line, row: "it is not a valid JSON object" }];
        const row = hasHalfCharacter(text)
          ? "it has a \\u escape that is half of a character"
          : toRow(json, text, line);
        return row === undefined ? [] : [{ line, row }];
      });
    }
  }
  return { blueprint, entries: entries() };
}

interface Reader {
  readonly blueprint: Blueprint;
  /** Undefined for a line that describes the table. */
  readonly toRow: (json: JsonObject, text: string, line: number) => Entry["row"] | undefined;
}

function dumpReader(sample: JsonObject[], { options, reporter }: SourceInput): Reader {
  if (options.key !== undefined || options.family !== undefined || options.types?.size) {
    reporter.notice("An export holds its own keys, families and bytes, so --key, --family and --type are not used.");
  }
  if (options.columns || options.skipEmpty) {
    reporter.notice("An export is imported whole, so --columns and --skip-empty are not used.");
  }
  const header = sample.find(isHeader);
  const tell = oncePerKind(reporter);
  const toRow: Reader["toRow"] = (json, _, line) => {
    if (isHeader(json)) {
      if (json.table !== header?.table)
        tell("table", `Line ${line} starts the export of another table, whose rows join these.`);
      return undefined;
    }
    const stray = strayField(json);
    if (stray !== undefined)
      tell("field", `Fields that an export does not have are left out, first ${quoted(stray)} on line ${line}.`);
    return decodeRow(json);
  };
  if (header) return { blueprint: decodeHeader(header), toRow };
  // Lines picked from an export. Nothing says how many versions to keep, so none is dropped.
  const cells = sample.map(decodeRow).flatMap((row) => (typeof row === "string" ? [] : row.cells));
  const names = [...new Set(cells.map(({ family }) => family.toString()))];
  return {
    blueprint: { families: names.map((name) => ({ name, attributes: { VERSIONS: FOREVER } })) },
    toRow,
  };
}

function objectReader(sample: JsonObject[], { options, knownFamilies, reporter }: SourceInput): Reader {
  if (options.columns) throw new SetupError("JSON Lines names its own columns, so --columns does not apply.");
  const key = options.key ?? ROW_KEY;
  const names = [...new Set(sample.flatMap(Object.keys))];
  if (findName(names, key) < 0) {
    const problem =
      options.key === undefined
        ? "Name the field that holds the row keys with --key"
        : `No field is named ${quoted(key)}`;
    throw new SetupError(`${problem}; the first lines have ${listed(names)}.`);
  }
  for (const name of options.types?.keys() ?? []) {
    // A later line may still have it.
    if (findName(names, name) < 0) reporter.notice(`--type names ${quoted(name)}, which the first lines do not have.`);
  }
  const tell = oncePerKind(reporter);
  const mappings = new Map<string, ColumnMapping | Fault>();
  const mappingFor = (fields: string[]): ColumnMapping | Fault => {
    if (findName(fields, key) < 0) return `it has no key ${quoted(key)}`;
    try {
      return new ColumnMapping(fields, options, knownFamilies);
    } catch (error) {
      if (error instanceof SetupError) return error.message.replace(/\.$/, "");
      throw error;
    }
  };
  const families = new Set(new ColumnMapping(names, options, knownFamilies).families);
  if (options.family !== undefined) families.add(options.family);
  return {
    blueprint: { families: [...families].map((name) => ({ name })) },
    toRow(_, text, line) {
      const fields = fieldsOf(text);
      if (typeof fields === "string") return fields;
      if (fields.get("") !== undefined) tell("name", `A field without a name is left out, first on line ${line}.`);
      const shape = JSON.stringify([...fields.keys()]);
      if (mappings.size >= MAX_MAPPINGS) mappings.clear();
      const mapping = mappings.get(shape) ?? mappingFor([...fields.keys()]);
      mappings.set(shape, mapping);
      return typeof mapping === "string" ? mapping : mapping.toRow([...fields.values()]);
    },
  };
}

/** UTF-8 has no bytes for a surrogate without its partner, so it would be stored as U+FFFD. */
function hasHalfCharacter(json: string): boolean {
  if (!/\\ud[89a-f]/i.test(json)) return false;
  const escapes = json.matchAll(/\\(?:ud[89ab]..\\ud[c-f]..|(ud[89a-f])|.)/gi);
  for (const [, half] of escapes) if (half) return true;
  return false;
}

function parseObject(text: string): JsonObject | undefined {
  try {
    const json: unknown = JSON.parse(text);
    return isObject(json) ? json : undefined;
  } catch {
    return undefined;
  }
}

/**
 * The fields of a valid JSON object. All but strings stay as they are written, so `1.10` and long ids keep every digit.
 * JSON.parse in Node 20 does not give a value's source text, and lossless parsers give only that of numbers.
 */
function fieldsOf(object: string): Map<string, string | undefined> | Fault {
  const fields = new Map<string, string | undefined>();
  let depth = 0;
  let name: string | undefined;
  let start = 0;
  for (let at = 0; at < object.length; at++) {
    const character = object[at] as string;
    if (character === '"') {
      for (at++; object[at] !== '"'; at++) if (object[at] === "\\") at++;
    } else if (character === "{" || character === "[") {
      if (++depth === 1) start = at + 1;
    } else if (depth > 1) {
      if (character === "}" || character === "]") depth--;
    } else if (":,}".includes(character)) {
      const token = object.slice(start, at).trim();
      const text: string = token.startsWith('"') ? JSON.parse(token) : token;
      if (character === ":") name = text;
      else if (name !== undefined) {
        const value = token === "null" ? undefined : text;
        if ((fields.get(name) ?? value) !== value) return `it has two values for ${quoted(name)}`;
        fields.set(name, value);
      }
      start = at + 1;
    }
  }
  return fields;
}

/** The lines that hold anything, in batches that are never empty. */
async function* linesOf(chunks: AsyncIterable<string>): AsyncGenerator<Line[]> {
  let line = 0;
  let rest = "";
  const numbered = (texts: string[]): Line[][] => {
    const lines = texts
      .map((text) => ({ line: ++line, text: text.trim() }))
      .filter(({ text }) => text !== "" && text !== CTRL_Z);
    return lines.length > 0 ? [lines] : [];
  };
  for await (const chunk of chunks) {
    const texts = chunk.split(/\r\n?|\n/);
    texts[0] = rest + texts[0];
    if (texts[0].length > MAX_LINE_CHARACTERS) {
      throw new SetupError(`Line ${line + 1} is longer than the limit of ${MAX_LINE_CHARACTERS} characters.`);
    }
    rest = texts.pop() ?? "";
    yield* numbered(texts);
  }
  yield* numbered([rest]);
}
