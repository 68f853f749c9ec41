import { setTimeout as sleep } from "node:timers/promises";
import { HBaseError, hasCode } from "../model/errors.ts";
import type { RegionHost } from "../model/region-control.ts";
import { TaskQueue } from "../model/task-queue.ts";
import type { Assigner } from "./assigner.ts";
import type { RegionRecord } from "./catalog.ts";

// How the master's operations have region servers do something to a region.

/** How long an operation waits for a region that has no server before it gives up. */
export const REGION_WAIT_MS = 60_000;
const RETRY_MS = 50;
const REGIONS_AT_ONCE = 8;

/** Asks whichever server has the region, following it if it moves. */
export async function askHolder<T>(
  assigner: Assigner,
  region: string,
  ask: (host: RegionHost) => Promise<T>,
): Promise<T> {
  const deadlineMs = performance.now() + REGION_WAIT_MS;
  for (;;) {
    await assigner.waitUntil(() => assigner.hostOf(region) !== undefined, deadlineMs - performance.now());
    const host = assigner.hostOf(region);
    if (host === undefined) throw new HBaseError("DoNotRetryRegionException", `Region ${region} has no server`);
    try {
      return await ask(host);
    } catch (error) {
      if (hasCode(error, "DoNotRetryIOException") || performance.now() > deadlineMs) throw error;
      await sleep(RETRY_MS);
    }
  }
}

/** Fails only when all have ended, so that nothing is still being written when the caller cleans up. */
export async function mapRegions<T>(
  regions: readonly RegionRecord[],
  work: (region: RegionRecord) => Promise<T>,
): Promise<T[]> {
  const queue = new TaskQueue(REGIONS_AT_ONCE);
  const results = regions.map((region) => queue.run(() => work(region)));
  await Promise.allSettled(results);
  return Promise.all(results);
}
