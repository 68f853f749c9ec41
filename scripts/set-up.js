// Installs and builds whatever is missing or out of date. Standard output is left to the command that follows.
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BUILD_STAMP, INSTALL_STAMP, isStamped, lockFingerprint, ROOT, sourceFingerprint } from "./fingerprint.js";

function run(doing, command) {
  console.error(`${doing}...`);
  const { status } = spawnSync(command, { cwd: ROOT, shell: true, stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

/** An older Node would fail later, and with an error that does not say why. */
function checkNode() {
  const oldest = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).engines.node.replace(">=", "");
  if (process.versions.node.localeCompare(oldest, "en", { numeric: true }) >= 0) return;
  console.error(`Minke needs Node ${oldest} or later, and this is ${process.versions.node}.`);
  process.exit(1);
}

checkNode();
if (!isStamped(INSTALL_STAMP, lockFingerprint())) {
  run("Installing dependencies", "npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error");
  writeFileSync(INSTALL_STAMP, lockFingerprint());
}
if (!isStamped(BUILD_STAMP, sourceFingerprint())) run("Building", "npm run --silent build");
