import { badRequest } from "../../model/errors.ts";
import type { Comparator, Comparison } from "../../model/filter.ts";
import { compileInSteps, DOTALL } from "../../model/java-regex.ts";
import { type Slice, type Steps, workOfBytes } from "../../model/slices.ts";
import {
  type BytesTest,
  type Compare,
  compileComparator,
  compileComparison,
  decoderOf,
  holds,
  type PlainComparator,
} from "./comparators.ts";
import { RemoteMatch } from "./remote-match.ts";
import { Suspension } from "./running-filter.ts";

/** One regular expression takes bounded time and memory, but a filter can hold any number. */
const MAX_COMPILE_MS = 2000;
// A search takes at most one step for each byte of the value and each instruction of the pattern, and most take far fewer.
/** With more steps than this a search waits for a slice of its own, and with more than the next it leaves the thread. */
const MAX_STEPS_AT_ONCE = 10_000;
const MAX_STEPS_ON_THREAD = 2_000_000;
/** To compare with a supplied value up to this long is no more work than to judge a cell. */
const SHORT_BYTES = 256;

/** Not the clock, which also runs while the process is paused. */
const cpuTimeMs = (): number => process.cpuUsage().user / 1000;

type RegexComparator = Extract<Comparator, { type: "RegexStringComparator" }>;

/** Compiles the comparisons of one filter. Those that can take long count their work, and throw a Suspension to pause. */
export class ComparisonCompiler {
  /** Regular expressions are compiled by `finish`. */
  private readonly unfinished: Steps<void>[] = [];
  private spentMs = 0;

  constructor(private readonly slice: Slice) {}

  /** Whether the comparisons can be used. */
  get isFinished(): boolean {
    return this.unfinished.length === 0;
  }

  *finish(): Steps<void> {
    for (const steps of this.unfinished) {
      for (let isDone = false; !isDone; ) {
        const startMs = cpuTimeMs();
        isDone = steps.next().done === true;
        this.spentMs += cpuTimeMs() - startMs;
        if (this.spentMs > MAX_COMPILE_MS) {
          throw badRequest(
            `the filter takes over ${MAX_COMPILE_MS} ms to compile; use fewer or smaller regular expressions`,
          );
        }
        if (this.slice.isOver) yield;
      }
    }
    this.unfinished.length = 0;
  }

  compile({ op, comparator }: Comparison): BytesTest {
    if (op === "NO_OP") return () => false;
    if (comparator.type !== "RegexStringComparator" && isQuick(comparator)) return compileComparison(op, comparator);
    const compare = this.comparator(comparator);
    return (block, start, end) => holds(op, -compare(block, start, end));
  }

  comparator(comparator: Comparator): Compare {
    if (comparator.type === "RegexStringComparator") return this.regex(comparator);
    const compare = compileComparator(comparator);
    const { slice } = this;
    return (block, start, end) => {
      if (slice.isOverAfter(0)) throw new Suspension();
      slice.spend(4 + 8 * workOfBytes(end - start));
      return compare(block, start, end);
    };
  }

  private regex(comparator: RegexComparator): Compare {
    const { slice } = this;
    const decode = decoderOf(comparator.charset ?? "UTF-8");
    let compare: Compare;
    let remote: RemoteMatch | undefined;
    function* compile(): Steps<void> {
      const regex = yield* compileInSteps(comparator.pattern, comparator.flags ?? DOTALL, slice);
      compare = (block, start, end) => {
        const steps = (end - start + 1) * regex.cost;
        if (slice.isOverAfter(0) || (steps > MAX_STEPS_AT_ONCE && !slice.isGranted)) throw new Suspension();
        if (steps <= MAX_STEPS_ON_THREAD) {
          slice.spend(steps);
          return regex.find(decode(block, start, end)) ? 0 : 1;
        }
        remote ??= new RemoteMatch(regex.program, () => decode(block, start, end));
        const outcome = remote.poll();
        if (outcome instanceof Promise) throw new Suspension(outcome);
        remote = undefined;
        return outcome ? 0 : 1;
      };
    }
    this.unfinished.push(compile());
    return (block, start, end) => compare(block, start, end);
  }
}

function isQuick(comparator: PlainComparator): boolean {
  if (comparator.type === "NullComparator") return true;
  return "value" in comparator && comparator.type !== "BigDecimalComparator" && comparator.value.length <= SHORT_BYTES;
}
