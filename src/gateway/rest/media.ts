import { pipeline, Readable } from "node:stream";
import { constants, createGzip } from "node:zlib";
import type { FastifyReply, FastifyRequest } from "fastify";
import { ignore } from "../../model/deferred.ts";
import { HttpError } from "../http/http-app.ts";
import { XML_DECLARATION } from "./xml.ts";

export const MEDIA_TYPES = {
  text: ["text/plain"],
  xml: ["text/xml", "application/xml"],
  json: ["application/json"],
  protobuf: ["application/x-protobuf", "application/protobuf"],
  binary: ["application/octet-stream"],
} as const;
export type Format = keyof typeof MEDIA_TYPES;

const TEXT_FORMATS: readonly Format[] = ["text", "xml", "json"];

/** Below this, gzip saves less than it costs. */
const MIN_GZIP_BYTES = 1024;

export interface Media<F extends Format = Format> {
  readonly format: F;
  readonly type: string;
}

export function formatOf(contentType = ""): Format | undefined {
  const type = contentType.replace(/;.*/s, "").trim().toLowerCase();
  return (Object.keys(MEDIA_TYPES) as Format[]).find((format) => MEDIA_TYPES[format].some((each) => each === type));
}

/**
 * The choices of an Accept or Accept-Encoding header, the most wanted first. The package `negotiator` would refuse
 * `application/json; charset=utf-8`, which HBase takes.
 */
function preferences(header: string): string[] {
  const choices = header.toLowerCase().split(",");
  return choices
    .map((choice) => ({
      name: choice.replace(/;.*/s, "").trim(),
      weight: Number(/;\s*q=([\d.]+)/.exec(choice)?.[1] ?? 1),
    }))
    .filter(({ weight }) => weight > 0)
    .sort((a, b) => b.weight - a.weight || Number(a.name.includes("*")) - Number(b.name.includes("*")))
    .map(({ name }) => name);
}

/** The format that the client likes best, if it likes any. A client that takes anything gets the first. */
export function preferred<F extends Format>(request: FastifyRequest, formats: readonly F[]): Media<F> | undefined {
  const offers = formats.flatMap((format) => MEDIA_TYPES[format].map((type) => ({ format, type })));
  for (const wanted of preferences(request.headers.accept || "*/*")) {
    const [start = ""] = wanted.split("*");
    const offer = offers.find(({ type }) => (wanted.includes("*") ? type.startsWith(start) : type === wanted));
    if (offer) return offer;
  }
  return undefined;
}

export function negotiate<F extends Format>(request: FastifyRequest, formats: readonly F[]): Media<F> {
  const media = preferred(request, formats);
  if (media) return media;
  throw new HttpError(406, `Accept must allow one of ${formats.map((format) => MEDIA_TYPES[format][0]).join(", ")}`);
}

/** Sends a body or a stream of its parts, zipped if the client asks for that. */
export function send(reply: FastifyReply, type: string, body: Buffer | AsyncIterable<Buffer>): FastifyReply {
  const isWhole = Buffer.isBuffer(body);
  const zips = preferences(reply.request.headers["accept-encoding"]?.toString() ?? "").includes("gzip");
  reply.header("content-type", type).header("vary", "Accept, Accept-Encoding");
  if (isWhole && (!zips || body.length < MIN_GZIP_BYTES)) return reply.send(body);
  const source = Readable.from(isWhole ? [body] : body, { objectMode: false });
  if (!zips) return reply.send(source);
  const gzip = createGzip({ level: constants.Z_BEST_SPEED, flush: constants.Z_SYNC_FLUSH });
  // Fastify sees a failure on the stream that it is given.
  return reply.header("content-encoding", "gzip").send(pipeline(source, gzip, ignore));
}

/** Answers 201, with the request's own address and `suffix` as the place of what it made. */
export function sendCreated(reply: FastifyReply, suffix = ""): FastifyReply {
  const { originalUrl, protocol, host } = reply.request;
  const path = originalUrl.replace(/\/?(\?.*)?$/s, "") + suffix;
  // Set on the raw response to keep its capital, since scripts search curl's output for it.
  reply.raw.setHeader("Location", host ? `${protocol}://${host}${path}` : path);
  return reply.code(201).send();
}

/** One answer in each format that it has. */
export interface Document {
  text(): string;
  xml(): string;
  json(): object;
  protobuf?(): Buffer;
}

export function sendDocument(reply: FastifyReply, { text, xml, json, protobuf }: Document): FastifyReply {
  const { format, type } = negotiate(reply.request, protobuf ? [...TEXT_FORMATS, "protobuf"] : TEXT_FORMATS);
  if (protobuf && format === "protobuf") return send(reply, type, protobuf());
  if (format === "json") return send(reply, type, Buffer.from(JSON.stringify(json())));
  if (format === "xml") return send(reply, type, Buffer.from(XML_DECLARATION + xml()));
  return send(reply, `${type}; charset=utf-8`, Buffer.from(text()));
}
