import { type Command, InvalidArgumentError } from "commander";
import { createLogger } from "../server/logger.ts";
import { tuneRuntime } from "../server/runtime.ts";
import { DEFAULT_DATA } from "../server/settings.ts";
import { announce, stopRequested } from "./serve.ts";
import { addServerOptions, parsePort, readTls, type ServerFlags } from "./server-options.ts";

// `minke master` and `minke regionserver`, which differ only in their role and their ports.

interface ClusterFlags extends ServerFlags {
  zookeeper: string;
  zookeeperCredential?: string;
  data: string;
  rpcPort: number;
  httpPort: number;
  sessionTimeout: number;
}

const ROLES = [
  {
    role: "master",
    description: "run a cluster's master, or a standby if it has one",
    rpcPort: 16000,
    httpPort: 16010,
  },
  { role: "regionserver", description: "run one of a cluster's region servers", rpcPort: 16020, httpPort: 16030 },
] as const;

const DEFAULT_SESSION_TIMEOUT_SECONDS = 10;
const MAX_SESSION_TIMEOUT_SECONDS = 3600;

function parseSeconds(text: string): number {
  const seconds = Number(text);
  if (seconds >= 1 && seconds <= MAX_SESSION_TIMEOUT_SECONDS) return seconds;
  throw new InvalidArgumentError(`Give from 1 to ${MAX_SESSION_TIMEOUT_SECONDS} seconds.`);
}

export function register(program: Command): void {
  for (const kind of ROLES) {
    const { role, description, rpcPort, httpPort } = kind;
    const command = program
      .command(role)
      .description(description)
      .option(
        "--zookeeper <host:port,...>",
        "the cluster's ZooKeeper, and /parent if that is not /hbase",
        "localhost:2181",
      )
      .option("--zookeeper-credential <user:password>", "lets only the servers change the cluster's znodes")
      .option("--data <folder>", "the data folder that all servers share", DEFAULT_DATA)
      .option("--rpc-port <port>", "the port of HBase's RPC", parsePort, rpcPort)
      .option("--http-port <port>", "the port of /metrics, /health and a master's console", parsePort, httpPort)
      .option(
        "--session-timeout <seconds>",
        "after how long a silent server is replaced",
        parseSeconds,
        DEFAULT_SESSION_TIMEOUT_SECONDS,
      );
    addServerOptions(command, "fsync").action((flags: ClusterFlags) => run(kind, flags));
  }
}

async function run({ role, httpPort }: (typeof ROLES)[number], flags: ClusterFlags): Promise<void> {
  const stop = stopRequested(flags);
  const { startClusterServer } = await import("../server/cluster-server.ts");
  const server = await startClusterServer({
    ...flags,
    role,
    defaultHttpPort: httpPort,
    memoryBytes: flags.memory,
    sessionTimeoutMs: Math.round(flags.sessionTimeout * 1000),
    credential: flags.zookeeperCredential,
    tls: readTls(flags),
    logger: createLogger(flags.logLevel),
  });
  announce(flags, server.description);
  tuneRuntime();
  try {
    await Promise.race([stop, server.stopAsked, server.failed]);
  } finally {
    await server.close();
  }
}
