import { readFileSync } from "node:fs";

const manifest: { version: string; description: string } = JSON.parse(
  readFileSync(new URL("../../package.json", import.meta.url), "utf8"),
);

export const MINKE_VERSION = manifest.version;
export const MINKE_DESCRIPTION = manifest.description;

/** The HBase release whose behaviour the servers follow, and which they report. */
export const HBASE_VERSION = "2.6.4";
