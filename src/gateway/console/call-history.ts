import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { json } from "node:stream/consumers";
import type { ConnectionOptions } from "node:tls";
import { ignore } from "../../model/deferred.ts";
import type { Address } from "../../model/server-name.ts";
import { BUCKET_BOUNDS_MS, currentStep, HISTORY_STEPS, STEP_SECONDS, type Step } from "../monitor/call-stats.ts";

/** A frozen server must not hold up the page. */
const FETCH_TIMEOUT_MS = 1000;

interface CallPoint {
  readonly rate: number;
  readonly failedRate: number;
  /** In milliseconds, and null without a call. */
  readonly p50: number | null;
  readonly p99: number | null;
}

interface CallChart {
  readonly stepSeconds: number;
  readonly points: readonly CallPoint[];
}

const sum = (numbers: readonly number[]): number => numbers.reduce((total, each) => total + each, 0);

/** Takes the calls of a bucket to be spread evenly over it. */
function percentile(counts: readonly number[], share: number): number | null {
  let rank = sum(counts) * share;
  for (const [index, count] of counts.entries()) {
    if (count > 0 && rank <= count) {
      const low = BUCKET_BOUNDS_MS[index - 1] ?? 0;
      return low + ((BUCKET_BOUNDS_MS[index] ?? low) - low) * (rank / count);
    }
    rank -= count;
  }
  return null;
}

/** Adds up the steps of any number of servers, as far as the last step that is over. */
export function chartOf(steps: readonly Step[], now = currentStep()): CallChart {
  const points = Array.from({ length: HISTORY_STEPS }, (_, index): CallPoint => {
    const parts = steps.filter(({ step }) => step === now - HISTORY_STEPS + index);
    const counts = parts[0]?.counts.map((_, bucket) => sum(parts.map((part) => part.counts[bucket] ?? 0))) ?? [];
    return {
      rate: sum(counts) / STEP_SECONDS,
      failedRate: sum(parts.map(({ failed }) => failed)) / STEP_SECONDS,
      p50: percentile(counts, 0.5),
      p99: percentile(counts, 0.99),
    };
  });
  return { stepSeconds: STEP_SECONDS, points };
}

/** Another server's steps, or undefined if it does not answer. */
export async function fetchSteps(
  { host, port }: Address,
  tls: ConnectionOptions | undefined,
): Promise<Step[] | undefined> {
  const options = { ...tls, host, port, path: "/api/calls", signal: AbortSignal.timeout(FETCH_TIMEOUT_MS) };
  try {
    const request = (tls ? https : http).get(options).on("error", ignore);
    const [response] = await once(request, "response");
    const steps = await json(response);
    return Array.isArray(steps) ? steps : undefined;
  } catch {
    return undefined;
  }
}
