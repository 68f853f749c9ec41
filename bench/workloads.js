// Runs Bench.java against both servers, and prints what it measured.
import { fileURLToPath } from "node:url";
import { runJava } from "../scripts/peers/index.js";
import { printFigures, printTable, ratio, shown } from "./report.js";
import { diskMb, withBoth } from "./servers.js";

const PROGRAM = fileURLToPath(new URL("Bench.java", import.meta.url));
const THE_EIGHT = ["load", "get", "put", "mixed", "short-scan", "multi-get", "full-scan", "filter-scan"];

/** Resolves to a map from each workload to `{ Minke, HBase }`. */
export async function runWorkloads(servers, properties) {
  const addresses = servers.map(({ pid, ports }) => `${pid}:${ports.zookeeper}`);
  const flags = Object.entries(properties).map(([name, value]) => `-D${name}=${value}`);
  const { stdout } = await runJava("client-2", [PROGRAM, ...addresses], { flags, quickStart: false });
  const results = new Map();
  for (const line of stdout.split("\n").filter((each) => each.startsWith("{"))) {
    const result = JSON.parse(line);
    const { name } = servers.find(({ pid }) => pid === result.pid);
    results.set(result.workload, { ...results.get(result.workload), [name]: result });
  }
  return results;
}

function printWorkloads(title, results) {
  const columns = {
    perSecond: "A second",
    p99Ms: "p99, ms",
    serverCpuMicros: "Server CPU each, µs",
    serverMemoryMb: "Memory, MiB",
  };
  const rows = [...results].map(([workload, { Minke, HBase }]) => [
    workload,
    ...Object.keys(columns).map(
      (key) => `${shown(Minke[key])} / ${shown(HBase[key])} = ${ratio(Minke[key], HBase[key])}`,
    ),
  ]);
  printTable(`${title} (Minke / HBase)`, ["Workload", ...Object.values(columns)], rows);
}

export const throughput = ({ only, workers, ...properties }) =>
  withBoth(async (servers) => {
    const results = await runWorkloads(servers, only ? { only, ...properties } : properties);
    printWorkloads("Workloads", results);
    const ratios = THE_EIGHT.flatMap((name) => results.get(name) ?? []).map(
      ({ Minke, HBase }) => Minke.perSecond / HBase.perSecond,
    );
    const mean = ratios.reduce((product, each) => product * each) ** (1 / ratios.length);
    console.log(`\nThroughput, geometric mean of ${ratios.length} workloads: ${mean.toFixed(2)}x`);
  }, workers);

/** Each is about as large as the usual table. */
const SHAPES = {
  "Rising keys": { rising: true },
  "1,000 columns": { rows: 12_000, fields: 1000, fieldBytes: 10 },
  "Values of 100 kB": { rows: 12_000, fields: 1, fieldBytes: 100_000 },
  "5 families": { families: 5 },
  "1,000 versions": { versions: 1000 },
  "3 million cells of 12 bytes": { rows: 3_000_000, fields: 1, fieldBytes: 12 },
};

/** `shapes` picks some by their numbers, from 1. */
export async function shapes({ shapes: picked, ...properties }) {
  const only = "get,put,short-scan,full-scan,filter-scan";
  const rows = [];
  for (const [index, [name, shape]] of Object.entries(SHAPES).entries()) {
    if (picked && !picked.split(",").includes(String(index + 1))) continue;
    const results = await withBoth((servers) =>
      runWorkloads(servers, { only, warm: 4, timed: 2, ...shape, ...properties }),
    );
    printWorkloads(name, results);
    rows.push([name, results]);
  }
  printTable(
    "Throughput by shape (Minke / HBase)",
    ["Shape", ...rows[0][1].keys()],
    rows.map(([name, results]) => [
      name,
      ...[...results.values()].map(({ Minke, HBase }) => ratio(Minke.perSecond, HBase.perSecond)),
    ]),
  );
}

export const manyRows = (properties) =>
  withBoth(async (servers) => {
    const wanted = { rows: 5_000_000, only: "get,put,scan-put,short-scan", ...properties };
    printWorkloads(`${shown(Number(wanted.rows))} rows`, await runWorkloads(servers, wanted));
    const [minke, hbase] = servers.map(({ data }) => data);
    // HBase's tables alone, since it keeps old logs and replaced files for some minutes.
    printFigures("Disk", { "Tables, MiB": { Minke: diskMb(minke), HBase: diskMb(`${hbase}/root/data`) } });
  });
