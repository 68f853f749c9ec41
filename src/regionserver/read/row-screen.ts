import { CellType } from "../../model/cell.ts";
import type { Filter } from "../../model/filter.ts";
import { findColumn, KeyValue } from "../../model/key-value.ts";
import { type Slice, UNKNOWN_WORK, workOfBytes } from "../../model/slices.ts";
import { bodyEnd, bodyStart, keyOf, kindOf, RecordKind, type RecordSource } from "../../storage/record.ts";
import { cellsStart, readPage } from "../../storage/rows/page.ts";
import { findTag, TagType, ttlOf } from "../../storage/rows/tags.ts";
import { type BytesTest, compileComparison } from "../filters/comparators.ts";
import { FamilyReader } from "./family-reader.ts";
import type { FamilyPlan } from "./read-plan.ts";

/** More would be too much work for a step that cannot pause. */
const MAX_TESTS = 16;
const MAX_STEPS = 16;

interface ColumnTest {
  readonly planIndex: number;
  readonly qualifier: Buffer;
  /** How to read the column's newest version, if the filter judges only that. */
  readonly newest: FamilyPlan | undefined;
  readonly passes: BytesTest;
  readonly passesIfMissing: boolean;
}

/**
 * Turns rows down by a look at the columns that their filter tests, without showing it each cell. That is for the most
 * common filters of a scan, SingleColumnValueFilters that must all pass, which remember nothing from row to row.
 */
export class RowScreen {
  private constructor(private readonly tests: readonly ColumnTest[]) {}

  static of(filter: Filter, plans: readonly FamilyPlan[]): RowScreen | undefined {
    const tests: ColumnTest[] = [];
    return addTests(filter, plans, tests) ? new RowScreen(tests) : undefined;
  }

  /** False if the filter has to be asked. */
  rejects(records: readonly (Buffer | undefined)[], source: RecordSource, slice: Slice): boolean {
    for (const test of this.tests) {
      const record = records[test.planIndex];
      if (record === undefined) continue;
      const isWide = kindOf(record) === RecordKind.Branch;
      if (isWide ? failsInTree(test, record, source, slice) : failsInPage(test, record, source, slice)) return true;
    }
    return false;
  }
}

const fails = ({ passes, passesIfMissing }: ColumnTest, cell: KeyValue | undefined): boolean =>
  !(cell ? passes(cell.block, cell.valueStart, cell.valueEnd) : passesIfMissing);

function failsInPage(test: ColumnTest, record: Buffer, source: RecordSource, slice: Slice): boolean {
  const start = findColumn(record, cellsStart(record), bodyEnd(record), test.qualifier);
  const cell = start < 0 ? undefined : new KeyValue(record, start);
  if (cell === undefined || kindOf(record) === RecordKind.PlainCells) return fails(test, cell);
  const first = new KeyValue(record, cellsStart(record));
  const mayBeHidden = first.qualifierStart === first.qualifierEnd || cell.type !== CellType.Put;
  if (test.newest === undefined || mayBeHidden || ttlOf(cell) !== undefined) return false;
  const id = findTag(cell, TagType.LargeValue);
  if (id === undefined) return fails(test, cell);
  const value = readPage(source, keyOf(record), id);
  slice.spend(workOfBytes(value.length));
  return !test.passes(value, bodyStart(value), bodyEnd(value));
}

/** In a wide row it spares reading the other pages. */
function failsInTree(test: ColumnTest, record: Buffer, source: RecordSource, slice: Slice): boolean {
  if (test.newest === undefined) return false;
  const reader = new FamilyReader(test.newest, source, record, undefined);
  slice.spend(UNKNOWN_WORK);
  for (let steps = 0; steps < MAX_STEPS; steps++) {
    const cell = reader.step();
    if (cell || reader.isDone) return fails(test, cell);
  }
  return false;
}

/** False if the filter is of another kind. Comparators that can pause or fail are left to the filter too. */
function addTests(filter: Filter, plans: readonly FamilyPlan[], tests: ColumnTest[]): boolean {
  if (filter.type === "FilterList")
    return filter.operator === "MUST_PASS_ALL" && filter.filters.every((member) => addTests(member, plans, tests));
  if (filter.type !== "SingleColumnValueFilter") return false;
  const { family, qualifier, op, comparator, filterIfMissing } = filter;
  if (comparator.type !== "BinaryComparator" && comparator.type !== "BinaryPrefixComparator") return false;
  const planIndex = plans.findIndex((plan) => plan.family.name.equals(family));
  const plan = plans[planIndex];
  if (!plan?.showsPlainCells || tests.length === MAX_TESTS) return false;
  if (plan.qualifiers && !plan.qualifiers.some((each) => each.equals(qualifier))) return false;
  const judgesNewest = filter.latestVersionOnly !== false && !plan.selection.raw;
  const newest = judgesNewest ? { ...plan, qualifiers: [qualifier], takesPlainRecords: false } : undefined;
  const passes = compileComparison(op, comparator);
  tests.push({ planIndex, qualifier, newest, passes, passesIfMissing: !filterIfMissing });
  return true;
}
