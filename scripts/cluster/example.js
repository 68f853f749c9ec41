// A cluster to try: ZooKeeper, two masters and three region servers on this machine, until Ctrl-C.
// npm run example:cluster -- [--zookeeper-port 2181] [--data DIR]
import { once } from "node:events";
import { createServer } from "node:net";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { MINKE } from "../minke-process.js";
import { freePort, missingTools } from "../peers/index.js";
import { startCluster } from "./index.js";

const USUAL_PORT = 2181;

const isFree = (port) =>
  new Promise((answer) => {
    const server = createServer().on("error", () => answer(false));
    server.listen(port, "127.0.0.1", () => server.close(() => answer(true)));
  });

function fail(sentence) {
  console.error(sentence);
  process.exit(1);
}

async function choosePort(given) {
  if (given === undefined) return (await isFree(USUAL_PORT)) ? USUAL_PORT : freePort();
  if (!/^\d+$/.test(given) || Number(given) > 65_535) fail(`--zookeeper-port takes a port, not '${given}'.`);
  const port = Number(given) || (await freePort());
  if (!(await isFree(port))) fail(`Port ${port} is taken; choose another with --zookeeper-port.`);
  return port;
}

function parseFlags() {
  try {
    return parseArgs({ options: { "zookeeper-port": { type: "string" }, data: { type: "string" } } }).values;
  } catch (error) {
    return fail(`${error.message}. The flags are --zookeeper-port PORT and --data DIR.`);
  }
}

const flags = parseFlags();
// npm runs a script in the package's folder, and says in INIT_CWD where the user was.
const data = flags.data === undefined ? undefined : resolve(process.env.INIT_CWD ?? ".", flags.data);
const missing = missingTools(["java", "maven"]);
if (missing.length > 0) fail(`The example runs Apache ZooKeeper, which needs ${missing.join(" and ")}.`);
const zooKeeperPort = await choosePort(flags["zookeeper-port"]);

const interrupted = Promise.race(["SIGINT", "SIGTERM", "SIGHUP"].map((signal) => once(process, signal)));
console.error("Starting ZooKeeper, two masters and three region servers...");
const cluster = await startCluster({ masters: 2, regionServers: 3, zooKeeperPort, data }).catch((error) =>
  fail(error.message),
);
const active = await cluster.activeMaster();

console.table(
  cluster.servers.map((server) => ({
    server: server.role === "master" && server !== active ? "standby master" : server.role,
    pid: server.pid,
    rpc: `127.0.0.1:${server.port}`,
    http: /http:\/\/[^\s,]+/.exec(server.stdout)?.[0],
  })),
);
console.log(`Ready: ZooKeeper at ${cluster.zookeeper}, data in ${cluster.data}

In another terminal:
  node ${MINKE} shell --zookeeper ${cluster.zookeeper}
  kill -9 ${cluster.regionServers[0].pid}    # a region server dies, and its regions reopen elsewhere
  kill ${active.pid}       # the master stops, and the standby takes over
  node ${MINKE} regionserver --zookeeper ${cluster.zookeeper} --data ${cluster.data} --rpc-port 0 --http-port 0

Ctrl-C stops everything${data === undefined ? " and removes the data" : ""}.`);

await interrupted;
await cluster.stop();
