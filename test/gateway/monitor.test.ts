import { expect, test } from "vitest";
import { chartOf } from "../../src/gateway/console/call-history.ts";
import { snippetsFor } from "../../src/gateway/console/snippets.ts";
import { CallStats } from "../../src/gateway/monitor/call-stats.ts";
import { renderMetrics } from "../../src/gateway/monitor/metrics.ts";
import { SILENT } from "../../src/model/logger.ts";
import { request, useServer } from "./support.ts";

const minke = useServer();

test("/health and /metrics tell of a running server and its calls", async () => {
  await minke.client.admin.createTable("t", ["f"]);
  for (const row of ["a", "b", "c"]) await minke.client.table("t").put(row, { "f:q": "v" });
  await expect(minke.client.table("t").put("a", { "absent:q": "v" })).rejects.toThrow("absent");
  await request(minke.ports.rest, "GET", "/t/a");

  expect((await request(minke.ports.http, "GET", "/health")).json()).toEqual({ status: "ok" });
  const { text, headers } = await request(minke.ports.http, "GET", "/metrics");
  expect(headers["content-type"]).toContain("version=0.0.4");
  expect(text.split("\n")).toEqual(
    expect.arrayContaining([
      'minke_call_duration_seconds_count{service="rpc",method="Mutate"} 4',
      'minke_call_failures_total{service="rpc",method="Mutate"} 1',
      'minke_call_duration_seconds_count{service="rest",method="GET /:table/*"} 1',
      "minke_regions 1",
      expect.stringMatching(/^process_resident_memory_bytes \d+$/),
    ]),
  );
});

test("a call counts in each bucket whose bound it does not pass", async () => {
  const calls = new CallStats("rpc", SILENT);
  for (const durationMs of [0, 1, 1.001, 1e9]) calls.record("Get", durationMs, false);
  const text = await renderMetrics([calls], []);
  const upTo = (bound) => Number(text.split(`method="Get",le="${bound}"} `)[1].split("\n")[0]);
  expect(["0.000015625", "0.0005", "0.001", "0.002", "16.384", "+Inf"].map(upTo)).toEqual([1, 1, 2, 3, 3, 4]);
});

test("slow calls are logged, but not a flood of them", () => {
  const logged = [];
  const calls = new CallStats("rpc", { ...SILENT, warn: (details) => logged.push(details) }, 100);
  calls.record("Get", 99, false);
  for (let count = 0; count < 1000; count++) calls.record("Scan", 250.2, false);
  expect(logged[0]).toEqual({ service: "rpc", method: "Scan", durationMs: 250, failed: false });
  expect(logged.length).toBeLessThanOrEqual(20);
});

test("the charts add up the servers' calls", () => {
  const stepOf = (count, durationMs, failed) => {
    const calls = new CallStats("rpc", SILENT);
    for (let index = 0; index < count; index++) calls.record("Get", durationMs, failed);
    return { ...calls.byMethod.get("Get"), step: 999 };
  };
  const { points } = chartOf([stepOf(196, 0.75, false), stepOf(4, 100, true)], 1000);
  expect(points.at(-2)).toEqual({ rate: 0, failedRate: 0, p50: null, p99: null });
  expect(points.at(-1)).toEqual({ rate: 100, failedRate: 2, p50: expect.closeTo(0.75, 1), p99: 96 });
});

test("under TLS, a gateway that the console's lines start has a certificate, and is reached without one", () => {
  const addresses = { zookeeper: "db:2181", thrift: { host: "db", port: 9090 } };
  const lines = Object.fromEntries(snippetsFor(addresses, "t", true).map(({ title, code }) => [title, code]));
  expect(lines.Python).toMatch(/minke thrift -p 9091 .* --plain --tls-cert .*Connection\("localhost", 9091\)/s);
  expect(lines.REST).toMatch(/minke rest -p 8081 .* --plain --tls-cert .*'http:\/\/localhost:8081\//s);
});
