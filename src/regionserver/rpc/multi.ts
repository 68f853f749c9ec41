import { CellRun } from "../../model/cell-run.ts";
import { HBaseError } from "../../model/errors.ts";
import type { Decoded, Encodable } from "../../model/protobuf.ts";
import { nextSlice, SLICE_MS } from "../../model/slices.ts";
import { toJavaException } from "../../protocol/exceptions.ts";
import type * as pb from "../../protocol/messages/client.ts";
import { decodeCondition } from "../../protocol/mutation-codec.ts";
import type { Call } from "../../protocol/server/call.ts";
import type { ReadableRegion } from "../read/readable-region.ts";
import type { Region } from "../region.ts";
import { mutateRow } from "../write/mutate-row.ts";
import { getResult, runGet } from "./get.ts";
import { inRunningOrder, Step } from "./multi-step.ts";
import type { RegionDirectory } from "./region-directory.ts";
import { blockResult, inlineResult } from "./results.ts";

type Request = Decoded<typeof pb.MultiRequest>;
type RegionAction = Decoded<typeof pb.RegionAction>;
type RegionResult = Encodable<typeof pb.RegionActionResult>;

/** Past this much in one reply, a Java client is told to send its remaining gets again. */
const MAX_RESULT_BYTES = 64 * 1024 * 1024;
const ACTIONS_BETWEEN_CLOCK_READS = 16;

function wireException(error: unknown): { name: string; value: Buffer } {
  const { className, text } = toJavaException(error);
  return { name: className, value: Buffer.from(text) };
}

export async function handleMulti(
  regions: RegionDirectory,
  request: Request,
  call: Call,
): Promise<Encodable<typeof pb.MultiResponse>> {
  const stepsByRegion = request.regionAction.map(({ action }) => action.map((each) => new Step(each, call.cells)));
  const run = new MultiRun(regions, request, call);
  const answers: (() => RegionResult)[] = [];
  for (const [index, regionAction] of request.regionAction.entries()) {
    answers.push(await run.runRegion(regionAction, stepsByRegion[index] as Step[]));
  }
  await Promise.all(run.commits);
  // Only now is it known which actions have cells for the reply.
  const regionActionResult = answers.map((answer) => answer());
  return {
    regionActionResult,
    processed: regionActionResult.findLast((result) => result.processed !== undefined)?.processed,
  };
}

class MultiRun {
  /** Never reject: a failure is noted on the steps that it concerns. */
  readonly commits: Promise<void>[] = [];
  private readonly nonceGroup: bigint;
  private resultBytes = 0;
  private sliceEndMs = performance.now() + SLICE_MS;

  constructor(
    private readonly regions: RegionDirectory,
    private readonly request: Request,
    private readonly call: Call,
  ) {
    this.nonceGroup = request.nonceGroup ?? 0n;
  }

  /** Returns how to answer once the commits are done. */
  async runRegion(regionAction: RegionAction, steps: Step[]): Promise<() => RegionResult> {
    try {
      const condition = regionAction.condition ?? this.request.condition;
      if (regionAction.atomic || condition) return await this.runAtomic(regionAction, steps, condition);
      await this.runBatch(regionAction, steps);
      return () => ({ resultOrException: steps.map((step) => this.answerStep(step)) });
    } catch (error) {
      return () => ({ exception: wireException(error) });
    }
  }

  private async runAtomic(
    regionAction: RegionAction,
    steps: Step[],
    condition: Request["condition"],
  ): Promise<() => RegionResult> {
    const mutations = steps.map((step) => step.takeMutation());
    const region = await this.regions.writable(regionAction.region);
    await region.admit(mutations.map(({ row }) => row));
    const { applied, results } = mutateRow(region, mutations, condition && decodeCondition(condition), this.nonceGroup);
    this.awaitCommit(region, steps);
    const hasResult = applied && steps.some((step) => step.readsFirst);
    return () => {
      const error = steps[0]?.error;
      if (error) return { exception: wireException(error) };
      // Java reads an entry without a result as "see `processed`".
      const result = hasResult ? inlineResult(CellRun.of(results)) : undefined;
      return {
        processed: applied,
        resultOrException: steps.map((_, index) => ({ index, result: index === 0 ? result : undefined })),
      };
    };
  }

  private async runBatch(regionAction: RegionAction, steps: Step[]): Promise<void> {
    const rows = steps.map((step) => step.row);
    const writable = steps.some((step) => step.isWrite) ? await this.regions.writable(regionAction.region) : undefined;
    const region = writable ?? (await this.regions.readable(regionAction.region));
    await region.prepareRows(rows);
    await writable?.admit(rows);

    const uncommitted: Step[] = [];
    let hasWritten = false;
    for (const [index, step] of inRunningOrder(steps).entries()) {
      if (step.error) continue;
      try {
        // A get sees only what is committed.
        const readsOwnWrites = !step.isWrite && hasWritten;
        const mayBeSlow = index % ACTIONS_BETWEEN_CLOCK_READS === 0 || step.action.get?.filter !== undefined;
        if (readsOwnWrites || (mayBeSlow && performance.now() > this.sliceEndMs)) {
          if (writable) this.awaitCommit(writable, uncommitted.splice(0));
          if (readsOwnWrites) await Promise.all(this.commits.splice(0));
          await this.yieldTurn(writable);
        }
        if (step.isWrite && writable) {
          const { results } = mutateRow(writable, [step.takeMutation()], undefined, this.nonceGroup);
          if (results.length > 0) step.cells = CellRun.of(results);
          uncommitted.push(step);
          hasWritten = true;
        } else {
          hasWritten = false;
          const cells = this.get(region, step);
          step.cells = cells instanceof Promise ? await cells : cells;
          this.resultBytes += step.cells.byteLength;
        }
      } catch (error) {
        step.error = error;
      }
    }
    if (writable) this.awaitCommit(writable, uncommitted);
  }

  private get(region: ReadableRegion, step: Step): CellRun | Promise<CellRun> {
    if (this.resultBytes > MAX_RESULT_BYTES && this.call.peer.isAtLeast(1, 2)) {
      throw new HBaseError("MultiActionResultTooLarge", `the reply is over ${MAX_RESULT_BYTES} bytes`);
    }
    return runGet(region, step.action.get as Decoded<typeof pb.Get>);
  }

  private async yieldTurn(writable: Region | undefined): Promise<void> {
    await nextSlice();
    await writable?.admit([]);
    this.sliceEndMs = performance.now() + SLICE_MS;
  }

  /** Call it in the turn in which the steps were applied, while their batch is the one that is being filled. */
  private awaitCommit(region: Region, steps: readonly Step[]): void {
    const committed = steps.length > 0 && region.committed();
    if (!committed) return;
    this.commits.push(
      committed.catch((error: unknown) => {
        for (const step of steps) step.error = error;
      }),
    );
  }

  private answerStep({ action, cells, error }: Step): Encodable<typeof pb.ResultOrException> {
    const index = action.index ?? 0;
    if (error) return { index, exception: wireException(error) };
    if (cells === undefined) return { index, result: {} };
    return { index, result: action.get ? getResult(action.get, cells, this.call) : blockResult(cells, this.call) };
  }
}
