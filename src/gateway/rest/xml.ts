import { StringDecoder } from "node:string_decoder";
import { SaxesParser } from "saxes";
import { badRequest, HBaseError, messageOf } from "../../model/errors.ts";
import { BYTES_PER_SLICE, type Sliced } from "../pace.ts";
import { BodyBudget, checkFieldCount } from "./body-budget.ts";

export const XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>';

type Element = Record<string, unknown>;

/** Gives the root element the shape of HBase's JSON: attributes, lists of children by name, and the text as `$`. */
export function* parseXml(bytes: Buffer, rootName: string): Sliced<Element> {
  const budget = new BodyBudget();
  const document: Element = Object.create(null);
  const open = [document];
  /** How many names each of those has, and the tag that is being read. */
  const fieldCounts = [0];
  let attributeCount = 0;
  const addText = (part: string): void => {
    const element = open.at(-1) as Element;
    element.$ = `${element.$ ?? ""}${part}`;
  };

  const parser = new SaxesParser();
  parser.on("doctype", () => {
    throw badRequest("XML with a DOCTYPE is refused, because entities are never expanded");
  });
  parser.on("attribute", () => {
    budget.count();
    checkFieldCount(++attributeCount);
  });
  parser.on("opentag", ({ name, attributes }) => {
    budget.open();
    const element: Element = Object.assign(Object.create(null), attributes);
    const parent = open.at(-1) as Element;
    const siblings = parent[name];
    if (Array.isArray(siblings)) siblings.push(element);
    else {
      parent[name] = [element];
      checkFieldCount(++(fieldCounts[fieldCounts.length - 1] as number));
    }
    open.push(element);
    fieldCounts.push(attributeCount);
    attributeCount = 0;
  });
  parser.on("closetag", () => {
    budget.close();
    open.pop();
    fieldCounts.pop();
  });
  parser.on("text", addText);
  parser.on("cdata", addText);
  try {
    const decoder = new StringDecoder();
    for (let at = 0; at < bytes.length; at += BYTES_PER_SLICE) {
      if (at > 0) yield;
      const text = decoder.write(bytes.subarray(at, at + BYTES_PER_SLICE));
      // Bodies pasted into scripts often have blank space before the declaration.
      parser.write(at === 0 ? text.trimStart() : text);
    }
    parser.write(decoder.end()).close();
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
