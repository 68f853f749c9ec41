import { badRequest, HBaseError } from "../../model/errors.ts";
import type { Mutation } from "../../model/mutation.ts";
import type { Decoded, Encodable } from "../../model/protobuf.ts";
import { type Slice, UNKNOWN_WORK } from "../../model/slices.ts";
import { toJavaException } from "../../protocol/exceptions.ts";
import type * as pb from "../../protocol/messages/client.ts";
import { decodeCondition } from "../../protocol/mutation-codec.ts";
import type { Call } from "../../protocol/server/call.ts";
import type { ReadableRegion } from "../read/readable-region.ts";
import type { Caller } from "../read/scan-page.ts";
import type { Region } from "../region.ts";
import { mutateRow } from "../write/mutate-row.ts";
import { getResult, runGet } from "./get.ts";
import { inRunningOrder, Step } from "./multi-step.ts";
import type { RegionDirectory } from "./region-directory.ts";
import { blockResult, inlineResult } from "./results.ts";

type Request = Decoded<typeof pb.MultiRequest>;
type RegionAction = Decoded<typeof pb.RegionAction>;
type RegionResult = Encodable<typeof pb.RegionActionResult>;
type Answer = () => Promise<RegionResult> | RegionResult;

/** Past this much in one reply, a Java client is told to send its remaining gets and appends again. */
const MAX_RESULT_BYTES = 64 * 1024 * 1024;
/** Past this much they are refused, for the clients that cannot be told so. */
const MAX_UNSPLIT_RESULT_BYTES = 512 * 1024 * 1024;
// In the unit of `Slice`.
const WORK_PER_ACTION = 16;
const WORK_PER_ANSWER = 2;
/** A cold region is asked to fetch the rows of this many actions together. */
const ROWS_PREPARED_AT_ONCE = 1024;

function wireException(error: unknown): { name: string; value: Buffer } {
  const { className, text } = toJavaException(error);
  return { name: className, value: Buffer.from(text) };
}

export async function handleMulti(
  regions: RegionDirectory,
  request: Request,
  call: Call,
): Promise<Encodable<typeof pb.MultiResponse>> {
  const run = new MultiRun(regions, request, call);
  const stepsByRegion: Step[][] = [];
  for (const { action: actions } of request.regionAction) {
    const steps: Step[] = [];
    for (const action of actions) {
      steps.push(new Step(action, call.cells));
      if (call.slice.isOverAfter(1 + (action.mutation?.associatedCellCount ?? 0) / 8)) await run.pause();
    }
    stepsByRegion.push(steps);
    call.replyWork += WORK_PER_ANSWER * (1 + steps.length);
  }
  const answers: Answer[] = [];
  for (const [index, regionAction] of request.regionAction.entries()) {
    if (call.slice.isOverAfter(WORK_PER_ACTION)) await run.pause();
    answers.push(await run.runRegion(regionAction, stepsByRegion[index] as Step[]));
  }
  await Promise.all(run.commits);
  // Only now is it known which actions have cells for the reply.
  call.slice.restart();
  const regionActionResult: RegionResult[] = [];
  for (const answer of answers) {
    if (call.slice.isOverAfter(WORK_PER_ACTION)) await run.pause();
    regionActionResult.push(await answer());
  }
  return {
    regionActionResult,
    processed: regionActionResult.findLast((result) => result.processed !== undefined)?.processed,
  };
}

class MultiRun implements Caller {
  /** Never reject: a failure is noted on the steps that it concerns. */
  readonly commits: Promise<void>[] = [];
  private readonly nonceGroup: bigint;
  private resultBytes = 0;

  constructor(
    private readonly regions: RegionDirectory,
    private readonly request: Request,
    private readonly call: Call,
  ) {
    this.nonceGroup = request.nonceGroup ?? 0n;
  }

  get slice(): Slice {
    return this.call.slice;
  }

  checkWanted(resultBytes = 0): void {
    this.call.checkWanted(resultBytes > 0 ? this.resultBytes + resultBytes : 0);
  }

  async pause(): Promise<void> {
    await this.slice.next();
    this.checkWanted();
  }

  /** Returns how to answer once the commits are done. */
  async runRegion(regionAction: RegionAction, steps: Step[]): Promise<Answer> {
    try {
      const condition = regionAction.condition ?? this.request.condition;
      if (regionAction.atomic || condition) return await this.runAtomic(regionAction, steps, condition);
      await this.runBatch(regionAction, steps);
      return () => this.answerBatch(steps);
    } catch (error) {
      this.checkWanted();
      return () => ({ exception: wireException(error) });
    }
  }

  private async runAtomic(regionAction: RegionAction, steps: Step[], condition: Request["condition"]): Promise<Answer> {
    const mutations: Mutation[] = [];
    for (const step of steps) {
      const mutation = await step.takeMutation(this);
      mutations.push(mutation);
      if (this.slice.isOverAfter(WORK_PER_ACTION + mutation.cells.length)) await this.pause();
    }
    const hasResults = steps.some((step) => step.readsFirst);
    if (hasResults) this.checkRoom(false);
    const region = await this.regions.writable(regionAction.region);
    await region.admit(mutations.slice(0, 1).map(({ row }) => row));
    this.checkWanted();
    const outcome = mutateRow(region, mutations, condition && decodeCondition(condition), this.nonceGroup, this);
    const { applied, results } = outcome instanceof Promise ? await outcome : outcome;
    this.awaitCommit(region, steps.slice(0, 1));
    this.resultBytes += results.byteLength;
    return () => {
      const error = steps[0]?.error;
      if (error) return { exception: wireException(error) };
      // Java reads an entry without a result as "see `processed`".
      const result = applied && hasResults ? inlineResult(results, this.call) : undefined;
      return {
        processed: applied,
        resultOrException: steps.map((_, index) => ({ index, result: index === 0 ? result : undefined })),
      };
    };
  }

  private async runBatch(regionAction: RegionAction, given: Step[]): Promise<void> {
    const writable = given.some((step) => step.isWrite) ? await this.regions.writable(regionAction.region) : undefined;
    const region = writable ?? (await this.regions.readable(regionAction.region));
    const steps = inRunningOrder(given);
    const uncommitted: Step[] = [];
    const beforeWaiting = (): void => writable && this.awaitCommit(writable, uncommitted.splice(0));
    const waitFor = <T>(promise: Promise<T>): Promise<T> => {
      beforeWaiting();
      return promise;
    };
    let hasWritten = false;
    for (const [index, step] of steps.entries()) {
      // A get sees only what is committed.
      const readsOwnWrites = !step.isWrite && hasWritten;
      const startsGroup = index % ROWS_PREPARED_AT_ONCE === 0;
      const mustPause = readsOwnWrites || (index > 0 && this.slice.isOverAfter(WORK_PER_ACTION));
      if (mustPause || startsGroup) beforeWaiting();
      if (readsOwnWrites) await Promise.all(this.commits.splice(0));
      if (mustPause) await this.pause();
      if (mustPause || startsGroup) {
        const group = startsGroup ? steps.slice(index, index + ROWS_PREPARED_AT_ONCE) : [];
        try {
          await this.prepare(region, writable, group);
        } catch (error) {
          if (index === 0) throw error;
          for (const rest of steps.slice(index)) rest.error ??= error;
          return;
        }
      }
      if (step.error) continue;
      this.slice.beginAction();
      try {
        if (!step.isWrite || step.readsFirst) this.checkRoom(true);
        hasWritten = step.isWrite;
        if (step.isWrite && writable) {
          const taken = step.takeMutation(this);
          const mutation = taken instanceof Promise ? await waitFor(taken) : taken;
          const outcome = mutateRow(writable, [mutation], undefined, this.nonceGroup, this);
          const { results } = outcome instanceof Promise ? await waitFor(outcome) : outcome;
          if (results.count > 0) step.cells = results;
          uncommitted.push(step);
        } else {
          const cells = runGet(region, step.action.get as Decoded<typeof pb.Get>, this);
          step.cells = cells instanceof Promise ? await waitFor(cells) : cells;
        }
        this.resultBytes += step.cells?.byteLength ?? 0;
      } catch (error) {
        step.error = error;
        this.slice.spend(UNKNOWN_WORK);
      }
      this.slice.endAction();
    }
    beforeWaiting();
  }

  /** Waits until the region is ready for these steps, and for more writes. */
  private async prepare(region: ReadableRegion, writable: Region | undefined, steps: readonly Step[]): Promise<void> {
    const rows = steps.map((step) => step.row);
    if (rows.length > 0) await region.prepareRows(rows);
    await writable?.admit(rows);
    this.checkWanted();
  }

  /** Before an action that adds to the reply. One that is `isResent` is sent again by a Java client that is told to. */
  private checkRoom(isResent: boolean): void {
    if (this.resultBytes > MAX_RESULT_BYTES && isResent && this.call.peer.isAtLeast(1, 2)) {
      throw new HBaseError("MultiActionResultTooLarge", `the reply is over ${MAX_RESULT_BYTES} bytes`);
    }
    if (this.resultBytes > MAX_UNSPLIT_RESULT_BYTES) {
      throw badRequest(
        `the results of this batch are over the limit of ${MAX_UNSPLIT_RESULT_BYTES} bytes; send it in parts`,
      );
    }
    if (this.resultBytes > MAX_RESULT_BYTES) this.call.checkWanted(this.resultBytes);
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

  private async answerBatch(steps: readonly Step[]): Promise<RegionResult> {
    const resultOrException: Encodable<typeof pb.ResultOrException>[] = [];
    for (const step of steps) {
      const work = WORK_PER_ANSWER + (step.cells?.count ?? 0);
      resultOrException.push(this.answerStep(step));
      if (this.slice.isOverAfter(work)) await this.pause();
    }
    return { resultOrException };
  }

  private answerStep({ action, cells, error }: Step): Encodable<typeof pb.ResultOrException> {
    const index = action.index ?? 0;
    if (error) return { index, exception: wireException(error) };
    if (cells === undefined) return { index, result: {} };
    return {
      index,
      result: action.get ? getResult(action.get, cells, this.call, true) : blockResult(cells, this.call),
    };
  }
}
