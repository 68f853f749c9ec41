import { compareBytes } from "../../model/bytes.ts";
import { isAllTime, type TimeRange } from "../../model/cell.ts";
import { badRequest } from "../../model/errors.ts";
import type { Scan, Selection } from "../../model/query.ts";
import { expiryCutoff } from "../expiry.ts";
import type { Families, Family } from "../families.ts";

/** What a read wants of one family. */
export interface FamilyPlan {
  readonly family: Family;
  readonly selection: Selection;
  readonly nowMs: number;
  /** Sorted and distinct. Undefined for every column. */
  readonly qualifiers: readonly Buffer[] | undefined;
  /** Undefined for all time. */
  readonly timeRange: TimeRange | undefined;
  readonly expiredBefore: bigint | undefined;
  /** How many versions of a column a filter is shown, and how many of those that pass are returned. */
  readonly versionsToJudge: number;
  readonly versionsToReturn: number;
  /** Going backwards HBase follows no hint within a row, which changes what the members of a list are shown. */
  readonly followsColumnHints: boolean;
  /** Whether a record of plain cells is, whole and as it stands, what the read selects before any filter. */
  readonly takesPlainRecords: boolean;
}

/** In the order of a row's cells. */
export function planRead(families: Families, selection: Selection, nowMs: number): FamilyPlan[] {
  if (selection.columns.length === 0) return families.all.map((family) => planFamily(family, [], selection, nowMs));
  const chosen = new Map<Family, readonly Buffer[]>();
  for (const { family, qualifiers } of selection.columns) {
    if (selection.raw && qualifiers.length > 0) throw badRequest("Cannot specify any column for a raw scan");
    const key = families.named(family);
    const earlier = chosen.get(key);
    const isWhole = qualifiers.length === 0 || earlier?.length === 0;
    chosen.set(key, isWhole ? [] : [...(earlier ?? []), ...qualifiers]);
  }
  return families.all.flatMap((family) => {
    const qualifiers = chosen.get(family);
    return qualifiers ? [planFamily(family, qualifiers, selection, nowMs)] : [];
  });
}

export function planFamily(family: Family, wanted: readonly Buffer[], selection: Selection, nowMs: number): FamilyPlan {
  const { raw, maxVersions, familyTimeRanges } = selection;
  const range = familyTimeRanges.find((each) => each.family.equals(family.name))?.timeRange ?? selection.timeRange;
  const timeRange = isAllTime(range) ? undefined : range;
  const qualifiers = wanted.length === 0 ? undefined : sortedDistinct(wanted);
  const expiredBefore = raw ? undefined : expiryCutoff(family, nowMs);
  const versionsKept = raw ? Number.POSITIVE_INFINITY : family.maxVersions;
  const versionsToReturn = Math.min(maxVersions, versionsKept);
  const isNarrowed = qualifiers || timeRange || selection.storeLimit !== undefined || selection.storeOffset > 0;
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
    takesPlainRecords: !isNarrowed && expiredBefore === undefined && versionsToReturn > 0,
  };
}

export const isReversed = (selection: Selection | Scan): boolean => "reversed" in selection && selection.reversed;

function sortedDistinct(keys: readonly Buffer[]): Buffer[] {
  return keys
    .toSorted(compareBytes)
    .filter((key, index, sorted) => index === 0 || !key.equals(sorted[index - 1] as Buffer));
}
