import { badRequest } from "../../model/errors.ts";
import type { Comparison } from "../../model/filter.ts";
import { type BytesTest, compileComparison } from "./comparators.ts";

/** One regular expression compiles in bounded time, but a filter can hold any number, and they hold up the thread. */
const MAX_COMPILE_MS = 2000;

/** Not the clock, which also runs while the process is paused. */
const cpuTimeMs = (): number => process.cpuUsage().user / 1000;

/** Compiles the comparisons of one filter, within one allowance of time. */
export class ComparisonCompiler {
  private deadlineMs: number | undefined;

  compile(comparison: Comparison): BytesTest {
    // Reading the time is a system call, which a get with a plain filter should not pay for.
    if (comparison.comparator.type === "RegexStringComparator") this.checkTime();
    return compileComparison(comparison);
  }

  private checkTime(): void {
    const nowMs = cpuTimeMs();
    this.deadlineMs ??= nowMs + MAX_COMPILE_MS;
    if (nowMs > this.deadlineMs) {
      throw badRequest(
        `the filter takes over ${MAX_COMPILE_MS} ms to compile; use fewer or smaller regular expressions`,
      );
    }
  }
}
