import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { MINKE } from "../../scripts/minke-process.js";
import { launch } from "../../scripts/peers/index.js";
import { checkLocalPath } from "../../src/model/local-path.ts";
import { startServer } from "../../src/standalone/start-server.ts";
import { scratchFolder } from "../support/scratch.ts";

test.each([
  ["start --data hdfs://localhost/hbase", "--data", "hdfs"],
  ["start", "--data", "s3", { MINKE_DATA: "s3://bucket/hbase" }],
  ["regionserver --data s3a://bucket/hbase", "--data", "s3a"],
  ["check hdfs:/hbase", "The data folder", "hdfs"],
  ["repair --data s3://bucket/hbase", "The data folder", "s3"],
  ["backup s3://bucket/backup", "The backup", "s3"],
  ["restore backup --data hdfs:/hbase", "--data", "hdfs"],
  ["start --temporary --tls-cert file:///cert.pem", "--tls-cert", "file"],
  ["shell --config hdfs:///hbase-site.xml", "--config", "hdfs"],
  ["shell --history-file s3://bucket/history", "--history-file", "s3"],
  ["import t gs://bucket/t.csv", "The file to import", "gs"],
  ["export t s3://bucket/t.csv", "The file to write", "s3"],
])("minke %s refuses the URL, and makes no folder", async (args, what, scheme, env = {}) => {
  const cwd = scratchFolder();
  const { code, stderr } = await launch(process.execPath, [MINKE, ...args.split(" ")], { cwd, env }).exited;
  expect(stderr).toMatch(new RegExp(`^minke: ${what} must be a path .* does not support ${scheme}:// URLs`));
  expect([code, readdirSync(cwd)]).toEqual([1, []]);
});

test("startServer refuses a URL", async () => {
  await expect(startServer({ data: "HDFS://localhost/hbase" })).rejects.toThrow("does not support HDFS:// URLs");
});

test.each(["./hdfs:/host/hbase", "/data/a://b", "C:/data", "backup-12:30", "a:b/c"])("%s is a path", (path) => {
  expect(() => checkLocalPath("--data", path)).not.toThrow();
});
