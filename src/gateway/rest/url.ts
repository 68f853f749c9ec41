import type { FastifyRequest } from "fastify";
import type { Filter } from "../../model/filter.ts";
import { parseFilter } from "../../model/filter-language.ts";
import { parseTableName } from "../../model/table-name.ts";
import { Fields, fromBase64 } from "./fields.ts";

// A request's path and query. `URL` and fastify decode escapes as UTF-8, and a key is any bytes.

/** Decodes percent escapes to any bytes. Node gives a URL's own bytes as Latin-1. */
export const unescapeBytes = (text: string): Buffer =>
  Buffer.from(
    text.replace(/%[0-9A-Fa-f]{2}/g, (escaped) => String.fromCharCode(Number.parseInt(escaped.slice(1), 16))),
    "latin1",
  );

/** As in HBase, a plus sign stands for a space in the path too, because Java's clients encode it so. */
export const decodeUrlPart = (text: string): Buffer => unescapeBytes(text.replaceAll("+", " "));

/** A part of the path, still in its escapes. */
export const rawParameter = (request: FastifyRequest, name: string): string =>
  (request.params as Record<string, string | undefined>)[name] ?? "";

export const parameter = (request: FastifyRequest, name: string): string =>
  decodeUrlPart(rawParameter(request, name)).toString();

export const tableNameOf = (request: FastifyRequest): string => parseTableName(parameter(request, "table"));

/** The query's parameters, whose values are bytes. */
export function queryOf(request: FastifyRequest): Fields {
  const parameters: Record<string, Buffer[]> = Object.create(null);
  const [, query = ""] = /\?(.*)/s.exec(request.url) ?? [];
  for (const pair of query.split("&")) {
    // A parameter without a value counts as absent.
    const [, name, value = ""] = /^([^=]+)=(.+)/s.exec(pair) ?? [];
    if (name === undefined) continue;
    parameters[name] ??= [];
    parameters[name].push(decodeUrlPart(value));
  }
  return new Fields(parameters, "the query");
}

/** The filter that a query gives in HBase's filter language. */
export function filterOf(query: Fields): Filter | undefined {
  const encoded = query.text("filter_b64");
  const text = encoded === undefined ? query.bytes("filter") : fromBase64(encoded, "filter_b64");
  return text && parseFilter(text);
}
