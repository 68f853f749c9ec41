import { HBaseError, hasCode, messageOf } from "../model/errors.ts";
import { isSwitchedOff, isTrue, settingOf, wholeNumber } from "../model/schema.ts";
import { sumOf } from "../model/sum.ts";
import { TaskQueue } from "../model/task-queue.ts";
import { assignedRegions, findTable, type RegionRecord, type TableRecord } from "./catalog.ts";
import type { MasterContext } from "./context.ts";
import type { Operations } from "./operations.ts";
import type { Procedures } from "./procedures.ts";

const MIB = 1024 * 1024;
const DAY_MS = 24 * 3_600_000;
const MAX_REGIONS_PER_MERGE = 100;

const wantsNormalizing = ({ isEnabled, layout }: TableRecord): boolean =>
  isEnabled && isTrue(settingOf(layout.schema, "NORMALIZATION_ENABLED"));

/**
 * The regions to split and the runs of neighbours to merge, by HBase's rules and settings, which count in whole
 * mebibytes. `sizeMib` has every region that is open.
 */
export function planNormalization(
  { layout: { schema }, regions }: TableRecord,
  sizeMib: ReadonlyMap<string, number>,
  nowMs: number,
): { splits: string[]; merges: string[][] } {
  const setting = (key: string): number | undefined => wholeNumber(settingOf(schema, key));
  const positive = (key: string): number | undefined => Math.max(setting(key) ?? 0, 0) || undefined;
  const sizeOf = ({ name }: RegionRecord): number => sizeMib.get(name) ?? 0;
  const target =
    positive("NORMALIZER_TARGET_REGION_SIZE_MB") ??
    positive("NORMALIZER_TARGET_REGION_SIZE") ??
    sumOf(regions, sizeOf) / (positive("NORMALIZER_TARGET_REGION_COUNT") ?? regions.length);

  const maySplit = !isSwitchedOff(schema, "hbase.normalizer.split.enabled");
  const splits = regions.filter((region) => maySplit && sizeOf(region) > 2 * target).map(({ name }) => name);

  const minMib = setting("hbase.normalizer.merge.min_region_size.mb") ?? 1;
  const minAgeMs = (setting("hbase.normalizer.merge.min_region_age.days") ?? 3) * DAY_MS;
  const mayMerge =
    !isSwitchedOff(schema, "hbase.normalizer.merge.enabled") &&
    regions.length >= (setting("hbase.normalizer.merge.min.region.count") ?? 3) &&
    target >= minMib;
  const runs: RegionRecord[][] = [[]];
  for (const region of mayMerge ? regions : []) {
    const run = runs.at(-1) as RegionRecord[];
    const [own, joined] = [sizeOf(region), sumOf(run, sizeOf)];
    const isOldEnough = minAgeMs <= 0 || nowMs - region.id >= minAgeMs;
    // An empty region may join a neighbour of any size.
    const fits = own === 0 || (joined === 0 && run.length <= 1) || joined + own <= target;
    if (!sizeMib.has(region.name) || own < minMib || !isOldEnough || splits.includes(region.name)) runs.push([]);
    else if (fits && run.length < MAX_REGIONS_PER_MERGE) run.push(region);
    else runs.push([region]);
  }
  return { splits, merges: runs.filter((run) => run.length > 1).map((run) => run.map(({ name }) => name)) };
}

/** Evens out the sizes of the regions of the tables that ask for it. */
export class Normalizer {
  private readonly runs = new TaskQueue();

  constructor(
    private readonly context: MasterContext,
    private readonly operations: Operations,
    private readonly procedures: Procedures,
  ) {}

  run(tables: readonly string[]): Promise<void> {
    return this.runs.run(async () => {
      await this.context.assigner.complete();
      for (const table of tables) await this.normalize(table);
    });
  }

  private async normalize(table: string): Promise<void> {
    const { catalog, assigner } = this.context;
    const wanting = (): TableRecord | undefined => {
      const record = findTable(catalog.current, table);
      return record && catalog.current.switches.normalizer && wantsNormalizing(record) ? record : undefined;
    };
    if (wanting()) await assigner.refresh();
    const record = wanting();
    if (record === undefined) return;
    const sizeMib = new Map<string, number>();
    for (const { name } of assignedRegions(record)) {
      const { state, storedBytes, damage } = assigner.placement.stateOf(name) ?? {};
      // With one size unknown, the mean would be too low.
      if (state !== "open" || storedBytes === undefined || damage) return;
      sizeMib.set(name, Math.floor(storedBytes / MIB));
    }
    const { splits, merges } = planNormalization(record, sizeMib, Date.now());
    for (const region of splits)
      if (wanting()) await this.attempt("SplitTableRegion", table, () => this.operations.split(table, region));
    for (const regions of merges)
      if (wanting()) await this.attempt("MergeTableRegions", table, () => this.operations.merge(table, regions));
  }

  /** A switch or a setting may forbid the change, or another may have come first. */
  private async attempt(kind: string, table: string, operation: () => Promise<void>): Promise<void> {
    try {
      await this.procedures.run({ kind, table, isNeverPolled: true }, operation);
    } catch (error) {
      if (!(error instanceof HBaseError) || hasCode(error, "PleaseHoldException", "DoNotRetryIOException")) throw error;
      this.context.logger.debug({ table, cause: messageOf(error) }, "the normalizer passes over a region");
    }
  }
}
