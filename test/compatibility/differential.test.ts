import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startHBase } from "../../scripts/peers/index.js";
import { startServer } from "../../src/index.ts";
import { needs } from "../support/needs.ts";
import { runProgram } from "./java.ts";

const SEEDS = (process.env.SEEDS ?? "3 4 5").split(" ");
/** How the client reports an exception that HBase did not mean to throw, such as a null pointer in a filter list. */
const SERVER_FAULT = /\b(RetriesExhausted|IO)Exception/;

async function transcriptOf(ports: object, file: string) {
  const settings = { "hbase.client.retries.number": 3, "hbase.client.pause": 20 };
  await runProgram("client-2", "differential/Differential", [file, ...SEEDS], { ports, settings });
  return readFileSync(file, "utf8")
    .trimEnd()
    .split("\n")
    .map((line) => line.split("\t"));
}

needs("java", "maven")("Minke and Apache HBase", () => {
  test("give the same answers to one random sequence of calls, and to calls that are retried", {
    timeout: 1_800_000,
  }, async () => {
    const folder = mkdtempSync(join(tmpdir(), "minke-differential-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const minke = await startServer({ temporary: true });
    onTestFinished(() => minke.close());
    const [ours, theirs] = await Promise.all([
      transcriptOf(minke.ports, join(folder, "minke")),
      startHBase().then((hbase) => transcriptOf(hbase.ports, join(folder, "hbase")).finally(() => hbase.stop())),
    ]);

    expect(ours.length).toBe(theirs.length);
    expect(ours.filter(([, answer]) => SERVER_FAULT.test(answer))).toEqual([]);
    const compared = theirs
      .map(([call, hbase], line) => ({ call, hbase, minke: ours[line][1] }))
      .filter(({ hbase }) => !SERVER_FAULT.test(hbase));
    expect(compared.filter(({ hbase, minke }) => hbase !== minke).slice(0, 3)).toEqual([]);
    expect(compared.length).toBeGreaterThan(0.99 * theirs.length);
    expect(compared.length).toBeGreaterThan(2_000 * SEEDS.length);
  });
});
