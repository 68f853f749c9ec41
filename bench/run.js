// `npm run bench -- [PART...] [NAME=VALUE...]`: measures Minke beside Apache HBase. docs/performance.md has the method.
import { cpus, totalmem } from "node:os";
import { gateways } from "./gateways.js";
import { pastMemory } from "./past-memory.js";
import { spark } from "./spark.js";
import { manyRegions, starts } from "./starts.js";
import { manyRows, shapes, throughput } from "./workloads.js";

const PARTS = {
  throughput,
  starts,
  spark,
  gateways,
  shapes,
  "past-memory": pastMemory,
  "many-rows": manyRows,
  "many-regions": manyRegions,
};
const DEFAULT_PARTS = ["throughput", "starts", "spark"];

const words = process.argv.slice(2);
const settings = Object.fromEntries(words.filter((word) => word.includes("=")).map((word) => word.split("=")));
const named = words.filter((word) => !word.includes("="));
const unknown = named.find((name) => !Object.hasOwn(PARTS, name));
if (unknown || process.platform !== "linux") {
  console.error(
    unknown ? `'${unknown}' is not one of ${Object.keys(PARTS).join(", ")}.` : "The benchmark needs Linux.",
  );
  process.exit(2);
}

console.log(
  `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.versions.node}`,
);
for (const name of named.length > 0 ? named : DEFAULT_PARTS) {
  console.error(`Measuring ${name}, which takes some minutes...`);
  await PARTS[name](settings);
}
