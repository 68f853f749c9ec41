import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { buffer } from "node:stream/consumers";
import { afterAll, beforeAll, onTestFinished } from "vitest";
import { MINKE } from "../../scripts/minke-process.js";
import { launch } from "../../scripts/peers/process.js";
import { connect } from "../../src/client/client.ts";
import { startServer } from "../../src/standalone/start-server.ts";

/** A temporary server and a client of it, for the tests of one file or suite. */
export function useServer(options = {}) {
  const context = {};
  beforeAll(async () => {
    context.server = await startServer({ temporary: true, ...options });
    context.ports = context.server.ports;
    context.client = await connect(context.server.zookeeper);
  });
  afterAll(async () => {
    await context.client?.close();
    await context.server?.close();
  });
  return context;
}

/** Sends the path and the headers exactly as given, which `fetch` does not. An object as the body goes as JSON. */
export async function request(port, method, path, { body, headers, tls } = {}) {
  const sent = body === undefined || typeof body === "string" || Buffer.isBuffer(body) ? body : JSON.stringify(body);
  const all = {
    accept: "application/json",
    ...(sent !== undefined && { "content-type": "application/json", "content-length": Buffer.byteLength(sent) }),
    ...headers,
  };
  const outgoing = (tls ? https : http).request({
    host: "127.0.0.1",
    port,
    method,
    path,
    headers: all,
    agent: false,
    ...tls,
  });
  const [response] = await once(outgoing.end(sent), "response");
  const bytes = await buffer(response);
  return {
    status: response.statusCode,
    headers: response.headers,
    bytes,
    text: bytes.toString(),
    json: () => JSON.parse(bytes),
  };
}

export const base64 = (bytes) => Buffer.from(bytes).toString("base64");

/** REST's JSON for `[key, [column, value, timestamp]...]` rows. */
export const cellSet = (...rows) => ({
  Row: rows.map(([key, ...cells]) => ({
    key: base64(key),
    Cell: cells.map(([column, value, timestamp]) => ({ column: base64(column), timestamp, $: base64(value) })),
  })),
});

/** Runs the built `minke` command with `--json`, until the test ends. */
export function startCommand(...args) {
  const peer = launch(process.execPath, [MINKE, ...args, "--json"]);
  onTestFinished(() => peer.stop("SIGTERM"));
  return peer;
}

export const readyLine = async (peer) => JSON.parse((await peer.waitFor(/^\{"(?!level).*\n/m))[0]);
