import { HBaseError, unsupported } from "../../model/errors.ts";
import type { Decoded } from "../../model/protobuf.ts";
import { encodedNameOf, encodedRegionName, META_ENCODED_NAME } from "../../model/region.ts";
import { META_TABLE } from "../../model/table-name.ts";
import type { RegionSpecifier } from "../../protocol/messages/common.ts";
import { decodeRegionInfo, decodeServerName, decodeTableName } from "../../protocol/schema-codec.ts";
import { type Catalog, isRecorded, type RegionRecord, tableNamed } from "../catalog.ts";
import { planBalance } from "../chore-plans.ts";
import type { Master } from "../master.ts";
import { awaitMoves, checkMovable, destinationFor } from "../moves.ts";
import { mapRegions } from "../region-calls.ts";
import { assignRegion, regionNamed, truncateRegion, unassignRegion } from "../region-changes.ts";
import { type ActiveMaster, type MasterHandlers, type Nonced, runProcedure } from "./procedure-call.ts";

type Specifier = Decoded<typeof RegionSpecifier>;

function checkNotMeta(region: string, doing: string): string {
  if (region === META_ENCODED_NAME)
    throw unsupported(`${doing} ${META_TABLE}, which is a view of the master's catalog`);
  return region;
}

/** How many regions move, or would. Undefined if the balancer cannot run now. */
async function balance(master: Master, isDryRun: boolean): Promise<number | undefined> {
  const catalog = master.catalog.current;
  if (isDryRun) return planBalance(catalog, master.assigner.placement)?.size;
  const moving = catalog.switches.balancer ? master.chores.balance() : undefined;
  if (moving !== undefined) await awaitMoves(master.assigner, moving);
  return moving?.length;
}

/** The earliest of these regions' times, or 0 if one has had none. The manifests know it, whoever serves them. */
async function lastMajorCompaction(master: Master, regions: readonly RegionRecord[]): Promise<{ timeMs: bigint }> {
  const folders = master.options.folder.regions;
  const times = await mapRegions(
    regions,
    async ({ name }) => (await folders.latest(name))?.manifest.majorCompactedAtMs,
  );
  return { timeMs: BigInt(times.reduce<number>((least, time) => Math.min(least, time ?? 0), times[0] ?? 0)) };
}

export function regionHandlers(active: ActiveMaster): MasterHandlers {
  function merge(request: Nonced, specifiers: Specifier[]): Promise<{ procId: bigint }> {
    const master = active();
    const catalog = master.catalog.current;
    const names = specifiers.map(({ value }) => encodedNameOf(value));
    // A retry finds the regions gone.
    const table = catalog.tables.find(({ regions }) => regions.some(({ name }) => name === names[0]))?.layout.schema
      .name;
    return runProcedure(master, request, { kind: "MergeTableRegions", table }, async (nonce) => {
      if (isRecorded(catalog, nonce)) return;
      if (names[0] === undefined) throw new HBaseError("MergeRegionException", "Cannot merge: no region is named");
      await master.operations.merge(regionNamed(catalog, names[0]).table, names, nonce);
    });
  }

  /** These calls have no nonce, so each change is one that may be made twice. */
  async function change(
    kind: string,
    region: string,
    apply: (catalog: Catalog, region: string) => Catalog,
  ): Promise<void> {
    const master = active();
    const { table } = regionNamed(master.catalog.current, region);
    await runProcedure(master, {}, { kind, table, isNeverPolled: true }, () =>
      master.operations.changeTable(table, (catalog) => apply(catalog, region)),
    );
  }

  return {
    SplitRegion: (request) => {
      const master = active();
      const region = decodeRegionInfo(request.regionInfo);
      const row = request.splitRow?.length ? Buffer.from(request.splitRow) : undefined;
      return runProcedure(master, request, { kind: "SplitTableRegion", table: region.table }, (nonce) =>
        master.operations.split(region.table, encodedRegionName(region), row, nonce),
      );
    },
    MergeTableRegions: (request) => merge(request, request.regions),
    DispatchMergingRegions: async ({ regionA, regionB }) => {
      await merge({}, [regionA, regionB]);
      return {};
    },
    TruncateRegion: (request) => {
      const master = active();
      const region = decodeRegionInfo(request.regionInfo);
      const name = checkNotMeta(encodedRegionName(region), "truncating");
      return runProcedure(master, request, { kind: "TruncateRegion", table: region.table }, (nonce) =>
        master.operations.changeTable(region.table, (catalog) => truncateRegion(catalog, name, Date.now()), nonce),
      );
    },
    AssignRegion: async ({ region }) => {
      const name = encodedNameOf(region.value);
      if (name !== META_ENCODED_NAME) await change("Assign", name, assignRegion);
      return {};
    },
    UnassignRegion: async ({ region }) => {
      await change("Unassign", checkNotMeta(encodedNameOf(region.value), "unassigning"), unassignRegion);
      return {};
    },
    MoveRegion: async ({ region, destination }) => {
      const { catalog, assigner } = active();
      const name = checkNotMeta(encodedNameOf(region.value), "moving");
      await assigner.complete();
      checkMovable(catalog.current, name);
      const server = destinationFor(assigner.placement, name, destination && decodeServerName(destination));
      if (server === undefined) return {};
      assigner.placement.destinations.set(name, server);
      await awaitMoves(assigner, [name]);
      return {};
    },
    Balance: async ({ dryRun = false }) => {
      const moves = await balance(active(), dryRun);
      const movesCalculated = moves ?? 0;
      return { balancerRan: moves !== undefined, movesCalculated, movesExecuted: dryRun ? 0 : movesCalculated };
    },
    getLastMajorCompactionTimestamp: ({ tableName }) => {
      const [master, table] = [active(), decodeTableName(tableName)];
      return lastMajorCompaction(master, table === META_TABLE ? [] : tableNamed(master.catalog.current, table).regions);
    },
    getLastMajorCompactionTimestampForRegion: ({ region }) => {
      const [master, name] = [active(), encodedNameOf(region.value)];
      return lastMajorCompaction(master, name === META_ENCODED_NAME ? [] : [regionNamed(master.catalog.current, name)]);
    },
  };
}
