import type { FastifyRequest } from "fastify";
import { parseTableName } from "../../model/table-name.ts";

// A request's path. `URL` and fastify decode escapes as UTF-8, and a key is any bytes.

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
