import { expect, test } from "vitest";
import { runChaos } from "../../bench/chaos/chaos.js";
import { needs } from "../support/needs.ts";

needs("java", "maven")("a short chaos run", () => {
  test("no pointer dangles, no counter is off and no scan is short", { timeout: 300_000 }, async () => {
    const { errors, work, changes, logs } = await runChaos({ faults: 3, rows: 20_000, rowsPerSecond: 10_000, seed: 1 });
    expect(errors, logs).toEqual({
      danglingPointers: 0,
      lostRows: 0,
      wrongRows: 0,
      wrongCounters: 0,
      wrongSums: 0,
      staleReads: 0,
      wrongScans: 0,
      wrongAppends: 0,
      wrongConditionalWrites: 0,
      wrongBatches: 0,
      wrongSchemas: 0,
      crashedServers: 0,
    });
    expect(work.rows).toBeGreaterThanOrEqual(20_000);
    for (const kind of ["increments", "appends", "conditionalWrites", "batches", "schemaChanges", "mishaps"])
      expect(work[kind], kind).toBeGreaterThan(0);
    expect(work.scans).toBeGreaterThan(work.failedScans);
    expect((changes.moves ?? 0) + (changes.splits ?? 0)).toBeGreaterThan(0);
  });
});
