import { EMPTY } from "../../model/bytes.ts";
import { CellRun } from "../../model/cell-run.ts";
import { type Get, type Selection, WHOLE_TABLE } from "../../model/query.ts";
import { runSteps, type Slice, type Steps, workOfBytes } from "../../model/slices.ts";
import { type RowText, rowKey, rowText } from "../../storage/keys.ts";
import { bodyEnd, kindOf, RecordKind, type RecordSource } from "../../storage/record.ts";
import { cellCountOf, cellsStart } from "../../storage/rows/page.ts";
import type { Families } from "../families.ts";
import { type FamilyPlan, planRead } from "./read-plan.ts";
import type { ReadableRegion, RegionSnapshot } from "./readable-region.ts";
import { MAX_WHOLE_ROW_BYTES, RowReader, RowState, rowTooBig } from "./row-reader.ts";
import type { Caller } from "./scan-page.ts";
import { Scanner } from "./scanner.ts";

const UNLIMITED = Number.POSITIVE_INFINITY;

/** A row's record in each family of a read. */
type Records = readonly (Buffer | undefined)[];

const recordsOf = (source: RecordSource, plans: readonly FamilyPlan[], row: RowText): Records =>
  plans.map((plan) => source.get(rowKey(plan.family.id, row)));

/** Reads on into `cells`, and says whether that has finished. */
function readSome(reader: RowReader, cells: CellRun, maxCount: number): boolean {
  const state = reader.read(cells, maxCount, MAX_WHOLE_ROW_BYTES);
  if (cells.byteLength >= MAX_WHOLE_ROW_BYTES) throw rowTooBig();
  return state !== RowState.Paused;
}

function* readRest(reader: RowReader, cells: CellRun, maxCount: number): Steps<CellRun> {
  do yield reader.awaited;
  while (!readSome(reader, cells, maxCount));
  return cells;
}

/** Reads a row for a write, which keeps it from changing meanwhile. */
export function* readRow(
  source: RecordSource,
  families: Families,
  row: RowText,
  selection: Selection,
  nowMs: number,
  slice: Slice,
  maxCount = UNLIMITED,
): Steps<CellRun> {
  const plans = planRead(families, selection, nowMs);
  const reader = new RowReader(plans, source, selection, slice);
  const cells = new CellRun();
  reader.begin(recordsOf(source, plans, row));
  return readSome(reader, cells, maxCount) ? cells : yield* readRest(reader, cells, maxCount);
}

/** Answers at once if it can within a slice. Otherwise it goes on in a snapshot of that same moment. */
export function getRow(region: ReadableRegion, get: Get, caller: Caller): CellRun | Promise<CellRun> {
  const plans = planRead(region.families, get, Date.now());
  try {
    const records = recordsOf(region.source, plans, rowText(get.row));
    region.reads++;
    return (
      (!get.filter && plainCells(plans, records, caller.slice)) || readRecords(region, get, plans, records, caller)
    );
  } catch (error) {
    throw region.explain(error);
  }
}

/** The fast path: records that are the answer as they stand. */
function plainCells(plans: readonly FamilyPlan[], records: Records, slice: Slice): CellRun | undefined {
  const cells = new CellRun();
  for (let index = 0; index < plans.length; index++) {
    const record = records[index];
    if (record === undefined) continue;
    if (!(plans[index] as FamilyPlan).takesPlainRecords || kindOf(record) !== RecordKind.PlainCells) return undefined;
    cells.addRange(record, cellsStart(record), bodyEnd(record), cellCountOf(record));
  }
  slice.spend(plans.length + workOfBytes(cells.byteLength));
  return cells;
}

function readRecords(
  region: ReadableRegion,
  get: Get,
  plans: readonly FamilyPlan[],
  records: Records,
  caller: Caller,
): CellRun | Promise<CellRun> {
  const maxCount = get.existenceOnly ? 1 : UNLIMITED;
  const cells = new CellRun();
  let snapshot: RegionSnapshot | undefined;
  const source: RecordSource = { get: (key) => (snapshot ?? region).source.get(key) };
  const reader = new RowReader(plans, source, get, caller.slice);
  reader.begin(records);
  if (readSome(reader, cells, maxCount)) return cells;
  if (records.some((record) => record && kindOf(record) !== RecordKind.PlainCells)) snapshot = region.snapshot();
  const check = (): void => {
    region.checkServing();
    caller.checkWanted(cells.byteLength);
  };
  return Promise.resolve(runSteps(readRest(reader, cells, maxCount), caller.slice, { check }))
    .catch((error: unknown) => Promise.reject(region.explain(error)))
    .finally(() => snapshot?.close());
}

/** How old clients search `hbase:meta`: the row itself, or else the nearest of its table before it. */
export async function getClosestRowBefore(region: ReadableRegion, get: Get, caller: Caller): Promise<CellRun> {
  const table = get.row.subarray(0, Math.max(get.row.indexOf(","), 0));
  const stopRow = table.length > 0 ? Buffer.concat([table, Buffer.from(",,")]) : EMPTY;
  const scanner = new Scanner(region, { ...WHOLE_TABLE, ...get, startRow: get.row, stopRow, reversed: true });
  try {
    const limits = { maxResults: 1, maxRows: 1, maxBytes: UNLIMITED, maySplitRows: false, isOverdue: () => false };
    return (await scanner.next(limits, caller)).cells;
  } finally {
    scanner.snapshot.close();
  }
}
