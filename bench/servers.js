// The two servers behind one shape, each with its default settings.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { spawnMinke } from "../scripts/minke-process.js";
import { startHBase, temporaryFolder } from "../scripts/peers/index.js";

/** Each resolves to `{ pid, ports, zookeeper, stop(signal) }` when the server says that it is ready. */
export const LAUNCHERS = {
  Minke: (data, _settings, workers = 1) => spawnMinke("--data", data, "--workers", workers),
  HBase: (data, settings) => startHBase({ data, settings, quickStart: false }),
};

export async function inFolder(work) {
  const folder = temporaryFolder();
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** HBase exits if it stays frozen past its ZooKeeper session, which lasts 20 ticks at most. */
const LONG_SESSION = {
  "zookeeper.session.timeout.localHBaseCluster": 600_000,
  "hbase.zookeeper.property.tickTime": 30_000,
};

/** Calls `work` with both servers, empty, each with its `name` and `data`. */
export const withBoth = (work, workers) =>
  inFolder(async (folder) => {
    const servers = [];
    try {
      for (const [name, launch] of Object.entries(LAUNCHERS)) {
        const data = join(folder, name);
        servers.push(Object.assign(await launch(data, LONG_SESSION, workers), { name, data }));
      }
      return await work(servers);
    } finally {
      await Promise.all(servers.map((server) => server.stop("SIGKILL")));
    }
  });

/** Resident memory without mapped files, which are the kernel's page cache. */
export const memoryMb = ({ pid }) =>
  Number(/RssAnon:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;

export const descriptors = ({ pid }) => readdirSync(`/proc/${pid}/fd`).length;

export const diskMb = (folder) => Number.parseInt(execFileSync("du", ["-sk", folder], { encoding: "utf8" }), 10) / 1024;

export async function secondsOf(work) {
  const startMs = performance.now();
  await work();
  return (performance.now() - startMs) / 1000;
}
