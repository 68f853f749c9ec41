import { type Command, Option } from "commander";
import { tuneRuntime } from "../server/runtime.ts";
import type { Server } from "../standalone/start-server.ts";
import { announce, stopRequested } from "./serve.ts";
import { addServerOptions, parsePort, readTls, type ServerFlags } from "./server-options.ts";

interface StartFlags extends ServerFlags {
  data?: string;
  temporary?: boolean;
  zookeeperPort?: number;
  znodeParent?: string;
  rpcPort?: number;
  httpPort?: number;
  restPort?: number;
  thriftPort?: number;
  workers?: number;
  workerPort?: number;
  shell?: boolean;
}

export function register(program: Command): void {
  const command = program
    .command("start")
    .description("run a standalone server")
    .option("--data <folder>", "where the data is kept (default: ./minke-data)")
    .option("--temporary", "keep the data in a new folder that is removed at the end")
    .option("--zookeeper-port <port>", "the port at which clients find the server (default: 2181)", parsePort)
    .option("--znode-parent <path>", "the clients' zookeeper.znode.parent (default: /hbase)")
    .option("--rpc-port <port>", "the port of HBase's RPC (default: 16000)", parsePort)
    .option("--http-port <port>", "the port of the console, /metrics and /health (default: 16010)", parsePort)
    .option("--rest-port <port>", "the REST port (default: 8080)", parsePort)
    .option("--thrift-port <port>", "the Thrift port (default: 9090)", parsePort)
    .option("--workers <count>", "how many region servers to run, each on a core of its own (default: 1)", Number)
    .option("--worker-port <port>", "with several workers, the RPC port of the first (default: free ports)", parsePort)
    .addOption(new Option("--shell", "on a terminal, open the shell as well"));
  addServerOptions(command, "write").action(run);
}

async function run(flags: StartFlags, command: Command): Promise<void> {
  const opensShell = flags.shell === true && process.stdin.isTTY && process.stdout.isTTY;
  // Routine log lines would land in the middle of what the user types.
  if (opensShell && command.getOptionValueSource("logLevel") === "default") flags.logLevel = "warn";
  const signalled = stopRequested(flags);
  const { DEFAULT_PORTS, startServer } = await import("../standalone/start-server.ts");
  const ports = {
    zookeeper: flags.zookeeperPort ?? DEFAULT_PORTS.zookeeper,
    rpc: flags.rpcPort ?? DEFAULT_PORTS.rpc,
    http: flags.httpPort ?? DEFAULT_PORTS.http,
    rest: flags.restPort ?? DEFAULT_PORTS.rest,
    thrift: flags.thriftPort ?? DEFAULT_PORTS.thrift,
  };
  const server = await startServer({ ...flags, ports, memoryBytes: flags.memory, tls: readTls(flags) });
  announce(
    flags,
    { zookeeper: server.zookeeper, rpc: server.bootstrap, ...server.gateways, data: server.data },
    { ports: server.ports },
  );
  tuneRuntime();
  const stop = Promise.race([signalled, server.stopAsked]);
  await (opensShell ? runShellOn(server, stop) : stop).finally(() => server.close());
}

/** Leaving the shell stops the server, and a request to stop ends the shell. */
async function runShellOn(server: Server, stop: Promise<void>): Promise<void> {
  const { runShell } = await import("../shell/shell.ts");
  const client = await server.connect();
  process.exitCode = await runShell(client, { stop }).finally(() => client.close());
}
