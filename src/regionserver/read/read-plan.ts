import { compareBytes } from "../../model/bytes.ts";
import { isAllTime, type TimeRange } from "../../model/cell.ts";
import { badRequest } from "../../model/errors.ts";
import type { Scan, Selection } from "../../model/query.ts";
import { type Slice, type Steps, sortInSteps } from "../../model/slices.ts";
import { expiryCutoff } from "../../storage/rows/expiry.ts";
import type { Families, Family } from "../families.ts";

/** A family with more named columns has them sorted in steps. */
const MAX_SORTED_AT_ONCE = 1024;

/** What a read wants of one family. */
export interface FamilyPlan {
  readonly family: Family;
  readonly selection: Selection;
  readonly nowMs: number;
  /** Undefined for every column. Sorted, though many are so only after `sortQualifiers`. */
  qualifiers: readonly Buffer[] | undefined;
  /** Undefined for all time. */
  readonly timeRange: TimeRange | undefined;
  readonly expiredBefore: bigint | undefined;
  /** How many versions of a column a filter is shown, and how many of those that pass are returned. */
  readonly versionsToJudge: number;
  readonly versionsToReturn: number;
  /** Going backwards HBase follows no hint within a row, which changes what the members of a list are shown. */
  readonly followsColumnHints: boolean;
  /** Whether the read selects every plain cell of the columns that it asks for. */
  readonly showsPlainCells: boolean;
  /** Whether a record of plain cells is, whole and as it stands, what the read selects before any filter. */
  readonly takesPlainRecords: boolean;
}

/** In the order of a row's cells. */
export function planRead(families: Families, selection: Selection, nowMs: number): FamilyPlan[] {
  if (selection.columns.length === 0) return families.all.map((family) => planFamily(family, [], selection, nowMs));
  const chosen = new Map<Family, (readonly Buffer[])[]>();
  for (const { family, qualifiers } of selection.columns) {
    if (selection.raw && qualifiers.length > 0) throw badRequest("Cannot specify any column for a raw scan");
    const key = families.named(family);
    if (!chosen.get(key)?.push(qualifiers)) chosen.set(key, [qualifiers]);
  }
  return families.all.flatMap((family) => {
    const lists = chosen.get(family);
    if (lists === undefined) return [];
    const qualifiers = lists.length === 1 ? (lists[0] as readonly Buffer[]) : lists.flat();
    return [planFamily(family, lists.some((list) => list.length === 0) ? [] : qualifiers, selection, nowMs)];
  });
}

export function planFamily(family: Family, wanted: readonly Buffer[], selection: Selection, nowMs: number): FamilyPlan {
  const { raw, maxVersions, familyTimeRanges } = selection;
  const range = familyTimeRanges.find((each) => each.family.equals(family.name))?.timeRange ?? selection.timeRange;
  const timeRange = isAllTime(range) ? undefined : range;
  const named = wanted.length > 1 && wanted.length <= MAX_SORTED_AT_ONCE ? wanted.toSorted(compareBytes) : wanted;
  const qualifiers = named.length === 0 ? undefined : named;
  const expiredBefore = raw ? undefined : expiryCutoff(family, nowMs);
  const versionsKept = raw ? Number.POSITIVE_INFINITY : family.maxVersions;
  const versionsToReturn = Math.min(maxVersions, versionsKept);
  const isNarrowed = timeRange || selection.storeLimit !== undefined || selection.storeOffset > 0;
  const showsPlainCells = !isNarrowed && expiredBefore === undefined && versionsToReturn > 0;
  return {
    family,
    selection,
    nowMs,
    qualifiers,
    timeRange,
    expiredBefore,
    versionsToJudge: selection.filter ? versionsKept : versionsToReturn,
    versionsToReturn,
    followsColumnHints: !(isReversed(selection) && selection.filter?.type === "FilterList"),
    showsPlainCells,
    takesPlainRecords: showsPlainCells && qualifiers === undefined,
  };
}

export const isReversed = (selection: Selection | Scan): boolean => "reversed" in selection && selection.reversed;

export const isUnsorted = ({ qualifiers }: FamilyPlan): boolean => (qualifiers?.length ?? 0) > MAX_SORTED_AT_ONCE;

export function* sortQualifiers(plan: FamilyPlan, slice: Slice): Steps<void> {
  plan.qualifiers = plan.qualifiers && (yield* sortInSteps(plan.qualifiers, compareBytes, slice));
}
