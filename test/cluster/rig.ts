// What the tests of a cluster of real processes share. They run side by side, so each takes its test's context.
import { type TestContext, vi } from "vitest";
import { specifierOf } from "../../src/client/cluster.ts";
import { type Client, connect, type Region } from "../../src/index.ts";
import { ignore } from "../../src/model/deferred.ts";
import { ClientService } from "../../src/protocol/messages/client.ts";
import { RpcPool } from "../../src/protocol/rpc-pool.ts";
import { startCluster, until } from "../support/cluster.ts";

// Several clusters start at once, which takes a busy machine long.
vi.setConfig({ testTimeout: 180_000 });

/** The session timeout of a test that waits for it, and of one that must not. */
export const SHORT_SECONDS = 3;
const LONG_SECONDS = 90;

const ROWS = 600;
export const SPLIT_KEYS = ["100", "200", "300", "400", "500"];
const rowKey = (index: number) => String(index).padStart(3, "0");
export const ALL_KEYS = Array.from({ length: ROWS }, (_, index) => rowKey(index));

const INCREMENT = 1;

export async function fill(client: Client, table = "t", splitKeys = SPLIT_KEYS) {
  await client.admin.createTable(table, ["f"], { splitKeys });
  await client.table(table).batch(ALL_KEYS.map((row) => ({ type: "put", row, cells: { "f:v": row } })));
}

/** The keys of the rows that still hold what `fill` wrote. */
export async function keysOf(client: Client, table = "t") {
  const keys: string[] = [];
  for await (const row of client.table(table).scan())
    if (row.text("f:v") === String(row.key)) keys.push(String(row.key));
  return keys;
}

/** A cluster with a client and the filled table `t`, for the length of a test. */
export async function startRig(
  { onTestFinished, onTestFailed }: TestContext,
  { masters = 1, regionServers = 2, ...options } = {},
) {
  // The servers come later, so that they are stopped even if one never gets ready.
  const cluster = await startCluster({ sessionTimeoutSeconds: LONG_SECONDS, ...options, masters: 0, regionServers: 0 });
  onTestFinished(() => cluster.stop());
  onTestFailed(() => console.error(cluster.logs()));
  await cluster.addServers({ masters, regionServers });
  const client = await connect({ zookeeper: cluster.zookeeper, rpcTimeoutMs: 5000 });
  const pool = new RpcPool();
  onTestFinished(async () => void (await Promise.all([client.close(), pool.close()])));
  const { admin } = client;
  const joined = (count: number) =>
    until(`${count} servers have joined`, async () => (await admin.clusterStatus()).servers.length === count);
  await joined(cluster.regionServers.length);
  await fill(client);

  /** How many of the table's regions each running server has, in ascending order. */
  async function shares(table = "t") {
    const regions = await admin.regions(table);
    return cluster.regionServers.map(({ port }) => regions.filter(({ server }) => server?.port === port).length).sort();
  }

  const callOnce = (region: Region, method, request) =>
    pool.call(region.server, method, { region: specifierOf(region), ...request }, { timeoutMs: 50_000 });

  const regionOf = async (row: string) =>
    (await admin.regions("t")).findLast(({ startKey }) => String(startKey) <= row);

  function incrementOnce(region: Region, row: string, nonce: bigint) {
    const one = { qualifier: Buffer.from("n"), value: Buffer.from("0000000000000001", "hex") };
    const columnValue = [{ family: Buffer.from("f"), qualifierValue: [one] }];
    const mutation = { row: Buffer.from(row), mutateType: INCREMENT, columnValue, nonce };
    return callOnce(region, ClientService.Mutate, { mutation, nonceGroup: 7n });
  }

  return {
    cluster,
    client,
    admin,
    table: client.table("t"),
    joined,
    shares,
    sharesBecome: (...wanted: number[]) =>
      until(`the shares are ${wanted}`, async () => String(await shares()) === String(wanted)),
    regionOf,
    processOf: ({ server }: Region) => cluster.regionServers.find(({ port }) => port === server?.port),
    /** Each call is a retry of one and the same increment of the row's `f:n`. */
    retryIncrement: (row: string) =>
      until("the increment is acknowledged", async () => incrementOnce(await regionOf(row), row, 1n)),
    /** These go once to the region's server, with no retry to hide a refusal. */
    getOnce: (region: Region, row: string) => callOnce(region, ClientService.Get, { get: { row: Buffer.from(row) } }),
    incrementOnce,
  };
}

/** Increments a counter in each region without a break. `stop` gives the counts expected and found, or a failed call. */
export function keepCounting(client: Client) {
  const table = client.table("t");
  const rows = ["000", ...SPLIT_KEYS];
  let running = true;
  const counted = Promise.all(
    rows.map(async (row) => {
      let count = 0n;
      for (; running || count === 0n; count++) await table.increment(row, { "f:n": 1 });
      return count;
    }),
  );
  counted.catch(ignore);
  return async () => {
    running = false;
    const acknowledged = await counted;
    return { acknowledged, stored: (await table.getMany(rows)).map((row) => row?.counter("f:n")) };
  };
}
