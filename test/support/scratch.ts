import { mkdtempSync, readdirSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { spawnMinkeUnder } from "../../scripts/minke-process.js";
import { connect } from "../../src/client/client.ts";
import { startServer } from "../../src/standalone/start-server.ts";

// Folders, servers and clients that last for one test.

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "minke-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export const filesIn = (folder: string, suffix = "") =>
  readdirSync(folder, { recursive: true })
    .map((name) => join(folder, String(name)))
    .filter((path) => path.endsWith(suffix) && statSync(path, { throwIfNoEntry: false })?.isFile())
    .sort();

export const bytesIn = (folder: string, suffix = "") =>
  filesIn(folder, suffix).reduce((sum, path) => sum + (statSync(path, { throwIfNoEntry: false })?.size ?? 0), 0);

/** A server in this process, with a client. */
export async function serve(options = {}) {
  const ports = { zookeeper: 0, rpc: 0, http: 0, rest: 0, thrift: 0 };
  const server = await startServer({ temporary: !options.data, ports, logLevel: "silent", ...options });
  const client = await connect(server.zookeeper);
  const close = () => client.close().then(() => server.close());
  onTestFinished(close);
  return { server, client, admin: client.admin, close };
}

/** A server in a process of its own, with a client. */
export const serveApart = (...args) => serveUnder([], ...args);

/** The same, started by a command such as `prlimit`. */
export async function serveUnder(wrapper, ...args) {
  const server = await spawnMinkeUnder(wrapper, ...args);
  onTestFinished(() => server.stop("SIGKILL"));
  const client = await connect(server.zookeeper);
  onTestFinished(() => client.close());
  return { server, client, admin: client.admin };
}
