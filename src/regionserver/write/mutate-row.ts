import { compareBytes } from "../../model/bytes.ts";
import { badRequest } from "../../model/errors.ts";
import { compareInFamily, type KeyValue } from "../../model/key-value.ts";
import { type Condition, type Mutation, readsFirst } from "../../model/mutation.ts";
import { WHOLE_ROW } from "../../model/query.ts";
import { nonceKey, rowText } from "../../storage/keys.ts";
import { readRowNow } from "../read/get.ts";
import type { Region } from "../region.ts";
import { answerIn, recordNonce } from "./nonces.ts";
import { RowChange } from "./row-change.ts";
import { validateMutation } from "./validate.ts";

interface RowOutcome {
  /** False if the condition did not hold. */
  readonly applied: boolean;
  /** The cells that increments and appends made, in order. */
  readonly results: readonly KeyValue[];
}

/**
 * Changes one row all at once or not at all. There is no `await` between its reads and its write, so it needs no lock.
 * The outcome may be told only once `region.committed()` has resolved.
 */
export function mutateRow(
  region: Region,
  mutations: readonly Mutation[],
  condition: Condition | undefined,
  nonceGroup: bigint,
): RowOutcome {
  const row = checkOneRow(region, mutations, condition);
  const { store, families } = region;
  const text = rowText(row);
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
      const results = columns.length > 0 ? readRowNow(edit, families, text, { ...WHOLE_ROW, columns }, nowMs) : answer;
      return { applied: true, results };
    }

    const change = new RowChange(edit, families, text, nowMs, region.clock);
    if (condition && !change.check(condition)) return { applied: false, results: [] };
    for (const mutation of mutations) change.apply(mutation);
    const results = change.results.sort((a, b) => compareBytes(a.family, b.family) || compareInFamily(a, b));
    if (key !== undefined) recordNonce(edit, key, nowMs, results);

    store.commit(edit, families.wantsFsync || mutations.some((mutation) => mutation.durability === "FSYNC_WAL"));
    for (const untidy of change.untidy) region.untidy.add(untidy);
    if (families.keepsHistory) region.clock.noteWritten(text);
    region.writes++;
    return { applied: true, results };
  } catch (error) {
    throw region.explain(error);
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
    if (mutation.row !== row && !mutation.row.equals(row))
      throw badRequest("atomic mutations must all be for the same row");
    validateMutation(mutation, region.families);
  }
  return row;
}

function answeredColumns(mutations: readonly Mutation[]): { family: Buffer; qualifiers: Buffer[] }[] {
  return mutations
    .filter((mutation) => readsFirst(mutation.kind) && mutation.returnResults)
    .flatMap(({ cells }) => cells.map((cell) => ({ family: cell.family, qualifiers: [cell.qualifier] })));
}
