import { createRequire } from "node:module";
import type * as saxes from "saxes";
import type { Configuration } from "./site-configuration.ts";

/** For each value, as in Hadoop. It puts an end to values that refer to each other in a circle. */
const MAX_EXPANSIONS = 20;

/** The properties of an `hbase-site.xml`, with `${other.key}`, `${env.NAME}` and `${env.NAME:-default}` filled in. */
export function parseSiteXml(xml: string): Configuration {
  const values = readProperties(xml);
  return Object.fromEntries([...values].map(([name, value]) => [name, expand(value, values)]));
}

/** A variable that is not known stays as it is written. */
function expand(value: string, values: ReadonlyMap<string, string>): string {
  let left = MAX_EXPANSIONS;
  const fillIn = (text: string): string =>
    text.replace(/\$\{([^{}]+)\}/g, (whole, key: string) => {
      const [, variable, fallback] = /^env\.(.+?)(?::-(.*))?$/s.exec(key) ?? [];
      const found = variable === undefined ? values.get(key) : process.env[variable] || fallback;
      return found === undefined || left-- <= 0 ? whole : fillIn(found);
    });
  return fillIn(value);
}

/** A property's name and value are its child elements or its attributes. One without a value is not set. */
function readProperties(xml: string): Map<string, string> {
  // Every command loads this file, and few need the parser.
  const { SaxesParser }: typeof saxes = createRequire(import.meta.url)("saxes");
  const parser = new SaxesParser();
  const values = new Map<string, string>();
  let isConfiguration = false;
  let property: Record<string, string> = {};
  let text = "";
  const addText = (part: string): void => {
    text += part;
  };
  parser.on("opentag", ({ name, attributes }) => {
    // Without the other file's properties, a client could reach another cluster than the one that is meant.
    if (/(^|:)include$/.test(name)) throw new Error(`<${name}> is not supported; copy the properties into this file`);
    isConfiguration ||= name === "configuration";
    if (name === "property") property = { ...attributes };
    text = "";
  });
  parser.on("text", addText);
  parser.on("cdata", addText);
  parser.on("closetag", ({ name }) => {
    if (name === "name" || name === "value") property[name] = text.trim();
    if (name === "property" && property.name && property.value) values.set(property.name, property.value);
  });
  parser.write(xml.trimStart()).close();
  if (!isConfiguration) throw new Error("it has no <configuration> element");
  return values;
}
