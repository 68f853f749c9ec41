import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";

/** Unpacks files that Apache HBase wrote (test/fixtures/hbase-files/make.js) into a folder, and returns it. */
export function unpackHBaseFiles(name: "hfiles" | "snapshots", folder: string) {
  const archive = fileURLToPath(new URL(`../fixtures/hbase-files/${name}.tar.gz`, import.meta.url));
  execFileSync("tar", ["-xzf", archive, "--no-same-owner", "-C", folder]);
  return folder;
}
