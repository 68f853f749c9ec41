// Runs Gateways.java against Minke's REST and Thrift gateways, and against HBase's in front of HBase.
import { fileURLToPath } from "node:url";
import { connect } from "../dist/index.js";
import { compileJava, runJava, startHBaseRest, startHBaseThrift } from "../scripts/peers/index.js";
import { printTable, ratio, shown } from "./report.js";
import { withBoth } from "./servers.js";

const PROGRAM = fileURLToPath(new URL("gateways/Gateways.java", import.meta.url));
const COLUMNS = { perSecond: "Rows a second", serverCpuMicros: "Server CPU a row, µs" };

async function createTables({ ports }) {
  const client = await connect(`127.0.0.1:${ports.zookeeper}`);
  try {
    const splitKeys = ["user25", "user50", "user75"];
    for (const name of ["read", "written"]) await client.admin.createTable(name, ["f"], { splitKeys });
  } finally {
    await client.close();
  }
}

/** Calls `work` with HBase's two gateways, which are processes of their own. */
async function withGateways({ ports }, work) {
  const starting = [startHBaseRest, startHBaseThrift].map((start) => start({ ports, quickStart: false }));
  try {
    return await work(await Promise.all(starting));
  } finally {
    await Promise.allSettled(starting.map(async (gateway) => (await gateway).stop("SIGKILL")));
  }
}

function printResults(stdout) {
  const results = new Map();
  for (const line of stdout.split("\n").filter((each) => each.startsWith("{"))) {
    const result = JSON.parse(line);
    results.set(result.workload, { ...results.get(result.workload), [result.server]: result });
  }
  const rows = [...results].map(([workload, { Minke, HBase }]) => [
    workload,
    ...Object.keys(COLUMNS).map(
      (key) => `${shown(Minke[key])} / ${shown(HBase[key])} = ${ratio(Minke[key], HBase[key])}`,
    ),
  ]);
  printTable("Gateways (Minke / HBase)", ["Workload", ...Object.values(COLUMNS)], rows);
}

export const gateways = (properties) =>
  withBoth(([minke, hbase]) =>
    withGateways(hbase, async ([rest, thrift]) => {
      await Promise.all([minke, hbase].map(createTables));
      const servers = [
        `Minke:${minke.ports.rest}:${minke.ports.thrift}:${minke.pid}`,
        `HBase:${rest.port}:${thrift.port}:${hbase.pid},${rest.pid},${thrift.pid}`,
      ];
      const flags = Object.entries(properties).map(([name, value]) => `-D${name}=${value}`);
      const folder = await compileJava("tools", PROGRAM);
      printResults((await runJava("tools", ["Gateways", ...servers], { folder, flags, quickStart: false })).stdout);
    }),
  );
