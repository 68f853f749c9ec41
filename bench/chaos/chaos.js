// The stock Java client runs LinkedList.java against a cluster that suffers one fault after another.
import { createHash } from "node:crypto";
import { fileURLToPath } from "node:url";
import { startCluster, until } from "../../scripts/cluster/index.js";
import { compileJava, spawnJava } from "../../scripts/peers/index.js";
import { FAULTS } from "./faults.js";

const PROGRAM = fileURLToPath(new URL("LinkedList.java", import.meta.url));
const TIMEOUT_SECONDS = 3;
const STALL_MS = 180_000;

/** The client soon gives up on a silent server and tries again, which is when an increment could count twice. */
const CLIENT_SETTINGS = {
  "hbase.rpc.timeout": 2000,
  "hbase.client.pause": 20,
  "hbase.client.retries.number": 200,
  "hbase.client.operation.timeout": STALL_MS,
  "hbase.ipc.client.failed.servers.expiry": 200,
  // The client gives up for good when this passes, which a restart of ZooKeeper can outlast on a busy machine.
  "zookeeper.registry.async.get.timeout": STALL_MS,
  // This is also how long it waits for a ZooKeeper that has taken its connection while starting, and does not answer.
  "zookeeper.session.timeout": 10_000,
};

/** Numbers from 0 up to 1 that depend on the seed alone. */
function seededRandom(seed) {
  let draws = 0;
  return () => createHash("sha256").update(`${seed} ${draws++}`).digest().readUInt32BE() / 2 ** 32;
}

/**
 * Spreads `faults` faults over at least `rows` rows. Resolves to what the program found, of which every
 * number in `errors` must be 0.
 */
export async function runChaos({ faults, rows, rowsPerSecond, seed, log = () => {} }) {
  const random = seededRandom(seed);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const cluster = await startCluster({
    masters: 2,
    regionServers: 3,
    sessionTimeoutSeconds: TIMEOUT_SECONDS,
    links: true,
  });
  let client;
  try {
    const options = { ports: cluster.ports, settings: CLIENT_SETTINGS, folder: await compileJava("client-2", PROGRAM) };
    client = await spawnJava("client-2", ["LinkedList", String(seed), String(rowsPerSecond)], options);
    const written = () => Number(/rows (\d+)\n$/.exec(client.stdout.slice(-100))?.[1] ?? 0);
    const progress = async (suffered) => {
      const goal = Math.max(written() + rowsPerSecond / 2, (rows * suffered) / faults);
      await until("more rows are written", () => written() >= goal || !client.isRunning, STALL_MS);
      if (!client.isRunning) throw client.failure("ended early");
    };

    await progress(0);
    const kinds = Object.keys(FAULTS);
    for (let suffered = 0; suffered < faults; suffered++) {
      // Every kind comes once and outlasts the timeout. Later faults may also end about when the lease does, or before.
      const firstRound = suffered < kinds.length;
      const kind = firstRound ? kinds[suffered] : pick(kinds);
      const forMs = Math.round(TIMEOUT_SECONDS * 1000 * (firstRound ? 1.5 : 0.3 + 2 * random()));
      log(`${suffered + 1}. at ${written()} rows: ${kind} (${forMs} ms)`);
      await FAULTS[kind](cluster, { pick, forMs });
      await progress(suffered + 1);
    }

    client.child.stdin.end();
    const { stdout, stderr } = await client.succeeded();
    const result = JSON.parse(stdout.trimEnd().split("\n").at(-1));
    // A server that we killed has no exit code, and one that we stopped has 0.
    result.errors.crashedServers = cluster.servers.filter(({ child }) => child.exitCode > 0).length;
    return { faults, ...result, logs: `${stderr}\n${cluster.logs(Number.POSITIVE_INFINITY)}` };
  } catch (error) {
    throw new Error(`The chaos run with seed ${seed} failed.\n${cluster.logs()}`, { cause: error });
  } finally {
    await Promise.all([client?.stop(), cluster.stop()]);
  }
}
