import { SaxesParser } from "saxes";
import { badRequest, HBaseError, messageOf } from "../../model/errors.ts";
import { BodyBudget } from "./body-budget.ts";

export const XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>';

type Element = Record<string, unknown>;

/** Gives the root element the shape of HBase's JSON: attributes, lists of children by name, and the text as `$`. */
export function parseXml(text: string, rootName: string): Element {
  const budget = new BodyBudget();
  const document: Element = Object.create(null);
  const open = [document];
  const addText = (part: string): void => {
    const element = open.at(-1) as Element;
    element.$ = `${element.$ ?? ""}${part}`;
  };

  const parser = new SaxesParser();
  parser.on("doctype", () => {
    throw badRequest("XML with a DOCTYPE is refused, because entities are never expanded");
  });
  parser.on("attribute", () => budget.count());
  parser.on("opentag", ({ name, attributes }) => {
    budget.open();
    const element: Element = Object.assign(Object.create(null), attributes);
    const parent = open.at(-1) as Element;
    const siblings = parent[name];
    if (Array.isArray(siblings)) siblings.push(element);
    else parent[name] = [element];
    open.push(element);
  });
  parser.on("closetag", () => {
    budget.close();
    open.pop();
  });
  parser.on("text", addText);
  parser.on("cdata", addText);
  try {
    // Bodies pasted into scripts often have blank space before the declaration.
    parser.write(text.trimStart()).close();
  } catch (error) {
    throw error instanceof HBaseError ? error : badRequest(`malformed XML: ${messageOf(error)}`);
  }

  const [root] = (document[rootName] ?? []) as Element[];
  if (root === undefined) throw badRequest(`the root element must be ${rootName}`);
  return root;
}

const ESCAPES: Record<string, string> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "\t": "&#9;",
  "\n": "&#10;",
  "\r": "&#13;",
};

/** XML 1.0 cannot hold most control characters at all, so they become U+FFFD. */
const escapeXml = (text: string): string =>
  text.replace(/[&<>"\p{Cc}\uFFFE\uFFFF]/gu, (character) => ESCAPES[character] ?? "\uFFFD");

/** A setting's name is the user's text, and may be no XML name. Such characters are written as SQL/XML does. */
const attributeName = (name: string): string =>
  name.replace(/^[^A-Za-z_]|[^\w.-]/gu, (character) => `_x${character.codePointAt(0)?.toString(16).padStart(4, "0")}_`);

/** `children` are markup, from this function or from `textElement`. */
export function element(name: string, attributes: object, children: readonly string[] = []): string {
  const pairs = Object.entries(attributes).map(
    ([key, value]) => ` ${attributeName(key)}="${escapeXml(String(value))}"`,
  );
  const start = `<${name}${pairs.join("")}`;
  return children.length === 0 ? `${start}/>` : `${start}>${children.join("")}</${name}>`;
}

export const textElement = (name: string, text: string): string => element(name, {}, [escapeXml(text)]);

/** One empty element for each set of attributes. */
export const elements = (name: string, all: readonly object[]): string[] =>
  all.map((attributes) => element(name, attributes));
