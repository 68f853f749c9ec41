import { collectDefaultMetrics, type Metric, Registry, register } from "prom-client";
import { BUCKET_BOUNDS_MS, type CallStats, type Tally } from "./call-stats.ts";

/** A number that a server keeps anyway, read when Prometheus asks. A name that ends in `_total` is a counter's. */
export interface Reading {
  readonly name: string;
  readonly help: string;
  /** Undefined if the server has no such number. */
  read(): number | undefined;
}

interface Sample {
  readonly metricName?: string;
  readonly labels: Record<string, string | number>;
  readonly value: number;
}

const DURATION = "minke_call_duration_seconds";
const FAILURES = "minke_call_failures_total";

/** prom-client's own classes want to see each call, which would cost more than the call's own counting. */
const metric = (name: string, help: string, type: string, values: Sample[]): Metric =>
  ({ name, help, type, get: async () => ({ name, help, type, values }) }) as unknown as Metric;

function histogram(labels: Sample["labels"], { counts, totalMs }: Tally): Sample[] {
  let count = 0;
  const buckets = counts.map((inBucket, index) => {
    count += inBucket;
    const boundMs = BUCKET_BOUNDS_MS[index];
    return {
      metricName: `${DURATION}_bucket`,
      labels: { ...labels, le: boundMs ? boundMs / 1000 : "+Inf" },
      value: count,
    };
  });
  return [
    ...buckets,
    { metricName: `${DURATION}_sum`, labels, value: totalMs / 1000 },
    { metricName: `${DURATION}_count`, labels, value: count },
  ];
}

/** Their probes cannot be stopped, so all servers of a process share one set. */
let processMetrics: Registry | undefined;

function processRegistry(): Registry {
  if (processMetrics === undefined) {
    processMetrics = new Registry();
    collectDefaultMetrics({ register: processMetrics });
  }
  return processMetrics;
}

export const METRICS_CONTENT_TYPE: string = register.contentType;

export function renderMetrics(services: readonly CallStats[], readings: readonly Reading[]): Promise<string> {
  const tallies = services.flatMap(({ service, byMethod }) =>
    [...byMethod].map(([method, tally]) => ({ labels: { service, method }, tally })),
  );
  const durations = tallies.flatMap(({ labels, tally }) => histogram(labels, tally));
  const failures = tallies.map(({ labels, tally }) => ({ labels, value: tally.failed }));

  const registry = Registry.merge([processRegistry()]);
  registry.registerMetric(metric(DURATION, "How long calls took.", "histogram", durations));
  registry.registerMetric(metric(FAILURES, "Calls that were answered with an error.", "counter", failures));
  for (const { name, help, read } of readings) {
    const type = name.endsWith("_total") ? "counter" : "gauge";
    const value = read();
    if (value !== undefined) registry.registerMetric(metric(name, help, type, [{ labels: {}, value }]));
  }
  return registry.metrics();
}
