import { compareBytes } from "../../model/bytes.ts";
import { CellRun } from "../../model/cell-run.ts";
import { badRequest } from "../../model/errors.ts";
import { compareInRow } from "../../model/key-value.ts";
import { type Condition, type Mutation, readsFirst } from "../../model/mutation.ts";
import { WHOLE_ROW } from "../../model/query.ts";
import { type Pauses, runSteps, type Slice, type Steps, sortInSteps } from "../../model/slices.ts";
import type { Edit } from "../../storage/edit.ts";
import { nonceKey, type RowText, rowText } from "../../storage/keys.ts";
import { answerIn, recordNonce } from "../../storage/rows/nonces.ts";
import { readRow } from "../read/get.ts";
import type { Caller } from "../read/scan-page.ts";
import type { Region } from "../region.ts";
import { isOnePiece, isSmallPut, piecesOf } from "./pieces.ts";
import { RowChange } from "./row-change.ts";
import { validateMutation } from "./validate.ts";

interface RowOutcome {
  /** False if the condition did not hold. */
  readonly applied: boolean;
  /** The cells that increments and appends made, in order. */
  readonly results: CellRun;
}

/** Shared, which is safe since only a run with cells is ever passed on. */
const NO_RESULTS: RowOutcome = { applied: true, results: new CellRun() };

/** Locks the row if its change has to pause. */
class RowTurn implements Pauses {
  unlock: (() => void) | undefined;
  private failure: unknown;

  constructor(
    private readonly region: Region,
    private readonly row: RowText,
    private readonly caller: Caller,
  ) {}

  /** The change may rest on writes that are not in the journal yet, and must fail if they do. */
  first(): void {
    this.unlock = this.region.locks.lock(this.row);
    this.region.committed()?.catch((error: unknown) => {
      this.failure = error;
    });
  }

  check(): void {
    if (this.failure) throw this.failure;
    this.region.checkServing();
    this.caller.checkWanted();
  }
}

/**
 * Changes one row all at once or not at all. Mostly there is no pause between its reads and its write, so that it needs
 * no lock and returns no promise. The outcome may be told only once `region.committed()` has resolved.
 */
export function mutateRow(
  region: Region,
  mutations: readonly Mutation[],
  condition: Condition | undefined,
  nonceGroup: bigint,
  caller: Caller,
): RowOutcome | Promise<RowOutcome> {
  const text = rowText(checkOneRow(region, mutations, condition));
  const locked = region.locks.whenFree(text);
  if (locked) {
    return locked.then(() => {
      caller.checkWanted();
      return region.locks.afterWaiting(caller.slice, () => mutateRow(region, mutations, condition, nonceGroup, caller));
    });
  }
  const [first] = mutations as [Mutation];
  if (mutations.length === 1 && condition === undefined && isSmallPut(first) && first.nonce === undefined)
    return putAtOnce(region, text, first, caller.slice);
  const turn = new RowTurn(region, text, caller);
  const outcome = runSteps(changeRow(region, text, mutations, condition, nonceGroup, caller.slice), caller.slice, turn);
  return outcome instanceof Promise ? outcome.finally(turn.unlock) : outcome;
}

/** What `changeRow` comes to for the most common write of all. */
function putAtOnce(region: Region, text: RowText, put: Mutation, slice: Slice): RowOutcome {
  validateMutation(put, region.families);
  try {
    const edit = region.store.edit();
    const change = new RowChange(edit, region.families, text, region.clock.now(), region.clock, slice);
    change.applySmallPut(put);
    commit(region, text, edit, change, put.durability === "FSYNC_WAL");
    return NO_RESULTS;
  } catch (error) {
    throw region.explain(error);
  }
}

function commit(region: Region, text: RowText, edit: Edit, change: RowChange, asksForSync: boolean): void {
  const { families } = region;
  region.store.commit(edit, families.wantsFsync || asksForSync);
  for (const untidy of change.untidy) region.untidy.add(untidy);
  if (families.keepsHistory) region.freshTime.noteWritten(text);
  region.writes++;
}

function* changeRow(
  region: Region,
  text: RowText,
  mutations: readonly Mutation[],
  condition: Condition | undefined,
  nonceGroup: bigint,
  slice: Slice,
): Steps<RowOutcome> {
  const { store, families } = region;
  for (const mutation of mutations) {
    if (mutations.length === 1 && isOnePiece(mutation.cells)) validateMutation(mutation, families);
    else yield* validateInSteps(mutation, region, slice);
  }
  // Stock clients give nonces only to increments and appends. Ours gives them to every write that is unsafe to repeat.
  const nonce = mutations.find(
    ({ kind, nonce }) => nonce !== undefined && (nonceGroup !== 0n || readsFirst(kind)),
  )?.nonce;
  const key = nonce === undefined ? undefined : nonceKey(nonceGroup, nonce, text);
  try {
    const nowMs = region.clock.now();
    const edit = store.edit();
    const earlier = key === undefined ? undefined : edit.get(key);
    if (earlier) {
      const answer = answerIn(earlier);
      const columns = answer.length > 0 ? [] : answeredColumns(mutations);
      if (columns.length === 0) return { applied: true, results: CellRun.of(answer) };
      return { applied: true, results: yield* readRow(edit, families, text, { ...WHOLE_ROW, columns }, nowMs, slice) };
    }

    const change = new RowChange(edit, families, text, nowMs, region.clock, slice);
    if (condition && !(yield* change.check(condition))) return { applied: false, results: new CellRun() };
    for (const mutation of mutations) {
      if (mutation !== mutations[0] && slice.isOverAfter(0)) yield;
      if (isSmallPut(mutation)) change.applySmallPut(mutation);
      else yield* change.apply(mutation);
    }
    const results =
      change.results.length > 1 ? yield* sortInSteps(change.results, compareInRow, slice) : change.results;
    if (key !== undefined) recordNonce(edit, key, nowMs, results);

    const asksForSync = mutations.some((mutation) => mutation.durability === "FSYNC_WAL");
    commit(region, text, edit, change, asksForSync);
    return { applied: true, results: CellRun.of(results) };
  } catch (error) {
    throw region.explain(error);
  }
}

function* validateInSteps(mutation: Mutation, { families }: Region, slice: Slice): Steps<void> {
  if (mutation.cells.length === 0) validateMutation(mutation, families);
  for (const cells of piecesOf(mutation.cells)) {
    validateMutation({ ...mutation, cells }, families);
    if (slice.isOverAfter(cells.length)) yield;
  }
}

function checkOneRow(region: Region, mutations: readonly Mutation[], condition: Condition | undefined): Buffer {
  const row = mutations[0]?.row;
  if (row === undefined) throw badRequest("there is no mutation to apply");
  region.checkServing();
  if (region.families.isReadOnly)
    throw badRequest(`region is read only: table '${region.info.table}' has READONLY set`);
  region.checkRow(row);
  if (condition && !condition.row.equals(row))
    throw badRequest("a mutation and its condition must be for the same row");
  for (const mutation of mutations) {
    if (mutation.row !== row && compareBytes(mutation.row, row) !== 0)
      throw badRequest("atomic mutations must all be for the same row");
  }
  return row;
}

function answeredColumns(mutations: readonly Mutation[]): { family: Buffer; qualifiers: Buffer[] }[] {
  return mutations
    .filter((mutation) => readsFirst(mutation.kind) && mutation.returnResults)
    .flatMap(({ cells }) => cells.map((cell) => ({ family: cell.family, qualifiers: [cell.qualifier] })));
}
