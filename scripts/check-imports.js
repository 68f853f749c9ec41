// Checks that each folder of src imports only from the layers below its own (docs/architecture.md).
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { ROOT } from "./fingerprint.js";

// The ways in must work against Apache HBase too, so they see nothing of the servers.
const WAYS_IN = ["shell", "connector", "gateway"];
const OPEN_TO_WAYS_IN = ["client", "hfile", "model"];

const LAYERS = [
  ["cli", "index.ts"],
  ["standalone"],
  ["server"],
  WAYS_IN,
  ["maintenance"],
  ["master", "regionserver"],
  ["client", "hfile"],
  ["storage", "protocol", "coordination"],
  ["files"],
  ["model"],
];

const layerOf = (folder) => LAYERS.findIndex((layer) => layer.includes(folder));

function mayImport(from, to) {
  if (from === to) return true;
  if (WAYS_IN.includes(from)) return OPEN_TO_WAYS_IN.includes(to);
  if (OPEN_TO_WAYS_IN.includes(from) && to === "storage") return false;
  return layerOf(to) > layerOf(from);
}

const source = join(ROOT, "src");
const faults = [];
for (const file of readdirSync(source, { recursive: true }).filter((path) => path.endsWith(".ts"))) {
  const [from] = file.split(sep);
  if (layerOf(from) < 0) faults.push(`${file}: ${from} belongs to no layer`);
  const text = readFileSync(join(source, file), "utf8");
  for (const [, target] of text.matchAll(/\b(?:from|import)\s*\(?\s*"(\.[^"]+)"/g)) {
    const [to] = join(dirname(file), target).split(sep);
    if (!mayImport(from, to)) faults.push(`${file}: ${from} may not import from ${to}`);
  }
}
for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
