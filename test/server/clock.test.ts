import { afterEach, expect, test, vi } from "vitest";
import { Clock } from "../../src/storage/clock.ts";
import { bytesIn, scratchFolder, serve } from "../support/scratch.ts";

afterEach(() => vi.restoreAllMocks());

const DAY_MS = 24 * 3_600_000;

function movableClock() {
  const now = Date.now;
  const clock = { addedMs: 0 };
  vi.spyOn(Date, "now").mockImplementation(() => now() + clock.addedMs);
  return clock;
}

test.each([
  { back: "90 s", ms: 90_000, restarts: false },
  { back: "a year", ms: 365 * DAY_MS, restarts: false },
  { back: "90 s over a restart", ms: 90_000, restarts: true },
])("writes take effect when the clock is set back $back", async ({ ms, restarts }) => {
  const [clock, data] = [movableClock(), scratchFolder()];
  let running = await serve({ data });
  await running.admin.createTable("t", [{ name: "f", attributes: { VERSIONS: 5 } }]);
  await running.client.table("t").put("r", { "f:q": "before", "f:gone": "x" });
  if (restarts) await running.close();
  clock.addedMs = -ms;
  if (restarts) running = await serve({ data });

  const table = running.client.table("t");
  for (const value of ["1", "2"]) await table.put("r", { "f:q": value });
  await table.delete("r", ["f:gone"]);
  expect((await table.get("r", { versions: 5 })).cells.map(({ value }) => String(value))).toEqual(["2", "1", "before"]);
});

test("a clock that is ahead says so once, runs slow, and meets the wall clock again", () => {
  const time = { wallMs: 100_000, monotonicMs: 0 };
  vi.spyOn(Date, "now").mockImplementation(() => time.wallMs);
  vi.spyOn(performance, "now").mockImplementation(() => time.monotonicMs);
  const onBehind = vi.fn();
  const clock = new Clock(onBehind);
  const times = [clock.now()];
  time.wallMs -= 10_000;
  for (let step = 0; step < 4; step++) {
    times.push(clock.now());
    time.wallMs += 8000;
    time.monotonicMs += 8000;
  }
  expect([times, onBehind.mock.calls]).toEqual([[100_000, 100_001, 104_001, 106_000, 114_000], [[10_000]]]);
});

test("expired cells are freed in a region that no one calls, on a schedule that outlives a restart", async () => {
  const [clock, data] = [movableClock(), scratchFolder()];
  const first = await serve({ data });
  await first.admin.createTable("t", [{ name: "f", attributes: { TTL: 3600 } }]);
  await first.client.table("t").put("small", { "f:q": "x" });
  await first.client.table("t").put("large", { "f:q": "x".repeat(100_000) });
  await first.close();
  expect(bytesIn(data, ".rows")).toBeGreaterThan(100_000);
  clock.addedMs = 2 * DAY_MS;
  await serve({ data });
  await expect.poll(() => bytesIn(data, ".rows")).toBe(0);
});
