// A Minke cluster of real processes on loopback, with Apache ZooKeeper, for tests, examples and benchmarks.
// It runs the built command, so `npm run build` comes first.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { MINKE } from "../minke-process.js";
import { freePort, launch, startZooKeeper, temporaryFolder } from "../peers/index.js";
import { openLink } from "./link.js";

const POLL_MS = 25;

/** Resolves to the first true value of `look`, and rejects in the end with what it last threw. */
export async function until(what, look, timeoutMs = 60_000) {
  const deadline = performance.now() + timeoutMs;
  for (let cause; ; await sleep(POLL_MS)) {
    try {
      const value = await look();
      if (value) return value;
    } catch (error) {
      cause = error;
    }
    if (performance.now() > deadline) throw new Error(`Gave up waiting until ${what}`, { cause });
  }
}

export const freeze = (peer) => peer.child.kill("SIGSTOP");
export const thaw = (peer) => peer.child.kill("SIGCONT");

class Cluster {
  /** Every master and region server that was ever started: processes (see peers/process.js) with a `role` and `port`. */
  servers = [];
  #options;
  #folder = temporaryFolder();
  #zooKeeper;

  constructor(options) {
    this.#options = options;
    this.data = options.data ?? join(this.#folder, "data");
  }

  get masters() {
    return this.servers.filter((server) => server.role === "master" && server.isRunning);
  }

  get regionServers() {
    return this.servers.filter((server) => server.role === "regionserver" && server.isRunning);
  }

  /** For a Java peer. The RPC port is that of a running master, which need not be the active one. */
  get ports() {
    return { zookeeper: this.#options.zooKeeperPort, rpc: this.masters[0]?.port };
  }

  get zookeeper() {
    return `127.0.0.1:${this.ports.zookeeper}`;
  }

  /** Resolves once it is active or stands by. Takes `port`, `httpPort`, `args` and `env`. */
  addMaster(options) {
    return this.#add("master", options);
  }

  addRegionServer(options) {
    return this.#add("regionserver", options);
  }

  addServers({ masters = 0, regionServers = 0 }) {
    return Promise.all([
      ...Array.from({ length: masters }, () => this.addMaster()),
      ...Array.from({ length: regionServers }, () => this.addRegionServer()),
    ]);
  }

  /** Starts a new run of a server that has ended, on the same port. */
  restart({ role, port }) {
    return this.#add(role, { port });
  }

  /** The running master that ZooKeeper names, as soon as there is one. */
  async activeMaster() {
    const { readZnodes } = await import("../../dist/coordination/read-znodes.js");
    const { decodeMasterNode } = await import("../../dist/protocol/znodes.js");
    return until("a master is active", async () => {
      const [node] = await readZnodes(this.zookeeper, ["/hbase/master"], 5000);
      return node && this.masters.find((master) => master.port === decodeMasterNode(node).port);
    });
  }

  async startZooKeeper() {
    const { zooKeeperPort: port, tickMs } = this.#options;
    this.#zooKeeper = await startZooKeeper({ port, tickMs, data: join(this.#folder, "zookeeper") });
  }

  async stopZooKeeper({ wipe = false } = {}) {
    await this.#zooKeeper?.stop();
    if (wipe) rmSync(join(this.#folder, "zookeeper"), { recursive: true, force: true });
  }

  /** The end of each server's log, to explain a failure. */
  logs(characters = 3000) {
    return this.servers.map(({ role, port, stderr }) => `--- ${role} ${port}\n${stderr.slice(-characters)}`).join("\n");
  }

  /** Kills every process, and removes the data unless the caller named its folder. */
  async stop() {
    await Promise.all([...this.servers.map((server) => server.stop()), this.stopZooKeeper()]);
    rmSync(this.#folder, { recursive: true, force: true, maxRetries: 3 });
  }

  async #add(role, { port, httpPort = 0, args = [], env } = {}) {
    const { sessionTimeoutSeconds, zooKeeperPort, links } = this.#options;
    const rpcPort = port ?? (await freePort());
    const link = links ? await openLink(zooKeeperPort) : undefined;
    const [program, ...command] = [
      ...(this.#options.wrapper ?? []),
      ...[process.execPath, MINKE, role, "--zookeeper", link?.address ?? this.zookeeper, "--data", this.data],
      ...["--rpc-port", rpcPort, "--http-port", httpPort, "--exit-with-parent"],
      ...(sessionTimeoutSeconds === undefined ? [] : ["--session-timeout", sessionTimeoutSeconds]),
      ...(this.#options.args ?? []),
      ...args,
    ];
    const peer = launch(program, command.map(String), { env: { ...this.#options.env, ...env } });
    const server = Object.assign(peer, { role, port: rpcPort, link });
    this.servers.push(server);
    server.exited.then(() => link?.close());
    await server.waitFor(/^Ready.*\n/m);
    return server;
  }
}

/**
 * Starts ZooKeeper, `masters` (1) and `regionServers` (2), and resolves once each is ready. Other options:
 * - `sessionTimeoutSeconds`, and `tickMs` for ZooKeeper, which grants no timeout below two ticks
 * - `data`: a folder to use and keep, and `zooKeeperPort`
 * - `links`: true gives each server a `link` of its own to ZooKeeper, which can be cut
 * - `args` and `env`: more for every server, and `wrapper`: a command to start each under
 */
export async function startCluster({ masters = 1, regionServers = 2, ...options } = {}) {
  const cluster = new Cluster({ tickMs: 500, zooKeeperPort: await freePort(), ...options });
  try {
    await cluster.startZooKeeper();
    await cluster.addServers({ masters, regionServers });
    return cluster;
  } catch (error) {
    await cluster.stop();
    throw error;
  }
}
