import type { FastifyRequest } from "fastify";
import type { ReadOptions } from "../../client/types.ts";
import { badRequest } from "../../model/errors.ts";
import { parseFilter } from "../../model/filter-language.ts";
import { fromBase64 } from "./base64.ts";
import { Fields } from "./fields.ts";
import { decodeUrlPart } from "./url.ts";

// The parameters of the routes that read and write rows. HBase ignores one that belongs to another route, so that
// `DELETE /t/r?column=f:q` takes the whole row. Here each is honoured or refused, unless it changes no answer.

/** Those that choose the cells of a row. */
export const SELECTION = ["column", "starttime", "endtime", "v", "maxversions", "filter", "filter_b64"];
export const BOUNDS = ["startrow", "endrow", "reversed"];
export const EDGES = ["includeStartRow", "includeStopRow"];

/** Ours, and what users guess them to be called. */
const MEANINGFUL = [...SELECTION, ...BOUNDS, ...EDGES, "limit", "row", "check", "stoprow", "prefix", "versions", "ttl"];

/** The query's parameters, whose values are bytes. `used` are those that the route honours, or is safe to ignore. */
export function queryOf(request: FastifyRequest, used?: readonly string[]): Fields {
  const parameters: Record<string, Buffer[]> = Object.create(null);
  const [, query = ""] = /\?(.*)/s.exec(request.url) ?? [];
  for (const pair of query.split("&")) {
    // A parameter without a value counts as absent, and so does one that asks for what every route does.
    const [, escaped, value = ""] = /^([^=]+)=(.+)/s.exec(pair) ?? [];
    if (escaped === undefined || /^reversed=false$/i.test(pair)) continue;
    const name = decodeUrlPart(escaped).toString();
    parameters[name] ??= [];
    parameters[name].push(decodeUrlPart(value));
  }
  const fields = new Fields(parameters, "the query");
  return used ? checkQuery(fields, used) : fields;
}

export const checkQuery = (query: Fields, used: readonly string[]): Fields => query.noLookalikes(used, MEANINGFUL);

/** Something that can be said in two places. */
function either<T>(first: T | undefined, second: T | undefined, places: string): T | undefined {
  if (first === undefined || second === undefined || String(first) === String(second)) return first ?? second;
  throw badRequest(`${places} differ; give one of them`);
}

/** The text of the query's filter, in HBase's filter language. */
export function filterTextOf(query: Fields): Buffer | undefined {
  const encoded = query.text("filter_b64");
  const decoded = encoded === undefined ? undefined : fromBase64(encoded, "filter_b64");
  return either(decoded, query.bytes("filter"), "filter_b64 and filter");
}

interface PathSelection {
  readonly columns: readonly Buffer[];
  readonly from: bigint | undefined;
  readonly to: bigint | undefined;
}

/** Gives what a path and the query select together. A single timestamp in the path is the end of the time range. */
export function selectorOf(query: Fields): (path: PathSelection) => ReadOptions & { columns: Buffer[] } {
  const text = filterTextOf(query);
  const filter = text && parseFilter(text);
  const versions = either(query.int("maxversions"), query.int("v"), "maxversions and v");
  const [columns, from, to] = [query.byteStrings("column"), query.long("starttime"), query.long("endtime")];
  return (path) => ({
    columns: [...path.columns, ...columns],
    timeRange: {
      from: either(path.from, from, "the path's first timestamp and starttime"),
      to: either(path.to, to, "the path's last timestamp and endtime"),
    },
    versions,
    filter,
  });
}
