import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import type { FastifyRequest } from "fastify";
import { EMPTY } from "../../model/bytes.ts";
import { badRequest, hasCode } from "../../model/errors.ts";
import type { Message } from "../../model/protobuf.ts";
import { HttpError } from "../http/http-app.ts";
import { inSlices } from "../pace.ts";
import { BODY_TOO_LARGE, MAX_BODY_BYTES } from "./body-budget.ts";
import { Fields } from "./fields.ts";
import { parseJson } from "./json.ts";
import { type Format, formatOf } from "./media.ts";
import { parseXml } from "./xml.ts";

/** A schema is gone through without a pause. This is room for 4 KiB for each family that a table can have. */
const MAX_SCHEMA_BYTES = 4 * 1024 * 1024;

export const bodyFormat = (request: FastifyRequest): Format | undefined => formatOf(request.headers["content-type"]);

export async function bodyBytes(request: FastifyRequest): Promise<Buffer> {
  const body = (request.body as Buffer | undefined) ?? EMPTY;
  const encoding = request.headers["content-encoding"]?.toLowerCase() ?? "identity";
  if (encoding === "identity") return body;
  if (encoding !== "gzip") throw new HttpError(415, "the only Content-Encoding is gzip");
  try {
    return await promisify(gunzip)(body, { maxOutputLength: MAX_BODY_BYTES });
  } catch (error) {
    if (hasCode(error, "ERR_BUFFER_TOO_LARGE")) throw new HttpError(413, BODY_TOO_LARGE);
    throw badRequest("the body is not gzip");
  }
}

const withoutByteOrderMark = (bytes: Buffer): Buffer =>
  bytes.subarray(bytes.toString("hex", 0, 3) === "efbbbf" ? 3 : 0);

/** Reads a body in JSON or XML. `name` is that of its root element in XML. */
export async function parseText(request: FastifyRequest, bytes: Buffer, name: string): Promise<Fields> {
  switch (bodyFormat(request)) {
    case "json":
      return new Fields(await inSlices(parseJson(withoutByteOrderMark(bytes))), name);
    case "xml":
      return new Fields(await inSlices(parseXml(withoutByteOrderMark(bytes), name)), name);
    default:
      throw new HttpError(415, "Content-Type must be application/json, text/xml or application/x-protobuf");
  }
}

/** A body that describes a scanner, a table or a namespace. */
export async function bodyFields(
  request: FastifyRequest,
  name: string,
  message: Message<object, never>,
  maxBytes = MAX_SCHEMA_BYTES,
): Promise<Fields> {
  const bytes = await bodyBytes(request);
  if (bytes.length > maxBytes) {
    throw new HttpError(413, `the body of a ${name} may have at most ${maxBytes} bytes`);
  }
  if (bytes.length === 0) return new Fields({}, name);
  return bodyFormat(request) === "protobuf" ? new Fields(message.decode(bytes), name) : parseText(request, bytes, name);
}
