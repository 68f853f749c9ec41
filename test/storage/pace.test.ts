import { performance } from "node:perf_hooks";
import { afterEach, expect, test, vi } from "vitest";
import { Pace } from "../../src/storage/background/pace.ts";

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

test.each([
  { name: "rest while calls keep the server busy", utilization: 0.8, bytes: 100_000, rests: true },
  { name: "go on in an idle server", utilization: 0.1, bytes: 0, rests: false },
  { name: "keep up with a load", utilization: 0.8, bytes: 5_000_000, rests: false },
  { name: "catch up with files that pile up", utilization: 0.8, bytes: 0, isBehind: true, rests: false },
])("background jobs $name", ({ utilization, bytes, isBehind, rests }) => {
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  const use = { utilization, active: 100 * utilization, idle: 100 * (1 - utilization) };
  vi.spyOn(performance, "eventLoopUtilization").mockReturnValue(use);
  let written = 0;
  const pace = new Pace(() => written);
  pace.start();
  written += bytes;
  if (isBehind) pace.hurry();
  vi.advanceTimersByTime(100);
  expect(pace.flag[0]).toBe(Number(rests));
  pace.stop();
  expect(pace.flag[0]).toBe(0);
});
